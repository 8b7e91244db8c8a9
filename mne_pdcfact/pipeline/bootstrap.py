"""Amblard's parametric bootstrap: simulate from the factor, and rerun the stages."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from ..arguments import spawn_seeds
from ..core.arrays import Array, power
from ..core.filtering import filter_by_blocks
from ..core.methods import Null
from ..inference.nulls import HYPOTHESES
from ..options import Options
from ..samples.nuisance import MEAN
from ..samples.signal import Signal
from ..spectra.estimator import white_gain
from ..spectra.fit import Fit, SmoothFit, fit_filter
from .workers import map_in_workers

# The share of the simulating filter's energy that may be cut off: a 1% error in amplitude.
_NEGLIGIBLE_TAIL = 1e-4


def bootstrap_variances(
    observed: Fit, nulls: Sequence[Null], options: Options, show_progress: bool
) -> dict[Null, Array]:
    """Estimate the variance of each null's matrix, from running moments."""
    count = options.n_bootstraps
    layout, share = _replicate_layout(observed)
    task = partial(_moments, observed, layout, _impulse_response(observed), nulls)
    sums: Array | float = 0.0
    squares: Array | float = 0.0
    seeds = spawn_seeds(options.rng, count)
    label = "Bootstrap" if show_progress else None
    for batch_sums, batch_squares in map_in_workers(task, seeds, 5, options.n_jobs, label):
        sums, squares = sums + batch_sums, squares + batch_squares
    variances = share * (squares - power(np.asarray(sums)) / count) / (count - 1)
    return dict(zip(nulls, variances, strict=True))


def _replicate_layout(observed: Fit) -> tuple[Signal, float]:
    """Give the spans to simulate, without samples, and their share of the observed segments.

    A smoothed fit's variance falls in proportion to the data once there are 200 samples per
    coefficient, to within half a percent. So its replicates need be no longer than that.
    """
    residuals, order = observed.residuals, observed.var.order
    # The model leaves out the common filter, and so the samples that this used up.
    spans = residuals.signal.predicted_spans(residuals.prewhitener.history)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if residuals.signal.n_past is None:
        layout = Signal(np.empty(0), spans - np.array([order, 0]))
    else:
        n_spare = max(0, residuals.signal.n_past - residuals.prewhitener.history)
        layout = Signal(np.empty(0), spans, order + n_spare)
    if not isinstance(observed, SmoothFit):
        return layout, 1.0

    segments = residuals.segments
    n_coefficients = observed.model.n_channels * observed.factor.n_lags
    n_needed = max(200 * n_coefficients, 64 * segments.length) // segments.hop
    if 2 * n_needed > len(segments.starts):
        return layout, 1.0
    end = segments.starts[n_needed]
    spans = layout.spans[layout.spans[:, 0] < end]
    if spans[-1, 1] > end + 16 * segments.length:  # epochs stay whole
        spans[-1, 1] = end + 8 * segments.length
    layout = replace(layout, spans=spans)
    fewer = layout.segments(residuals.estimator.length, residuals.estimator.hop, order)
    return layout, len(fewer.starts) * fewer.length / (len(segments.starts) * segments.length)


def _impulse_response(observed: Fit) -> Array:
    """Give the filter ``[lag, channel, innovation]`` that colours unit white noise."""
    tapers = observed.residuals.tapers
    root = np.linalg.cholesky(observed.model.noise_cov)
    for n_grid in (observed.model.n_fft * refinement for refinement in (2, 4, 8, 16)):
        response = observed.effect_model_on(n_grid).transfer @ root
        if not isinstance(observed, SmoothFit):
            # Each replicate loses its own means, so the dent that this left must go first.
            response /= np.sqrt(np.maximum(white_gain(tapers, MEAN, n_grid), 0.05))[:, None, None]
        lags = np.roll(fft.irfft(response, n_grid, axis=0), n_grid // 4, axis=0)
        energy = (lags**2).sum(axis=2)
        if (energy[-n_grid // 8 :].sum(axis=0) < _NEGLIGIBLE_TAIL * energy.sum(axis=0)).all():
            break
    return lags


def _simulate(response: Array, n_times: int, seed: np.random.SeedSequence) -> Array:
    """Filter white noise; ``response`` is on twice the filter's length."""
    step, n_channels = len(response) - 1, response.shape[1]
    shape = (n_channels, step * (1 - (-n_times // step)))
    return filter_by_blocks(response, step, np.random.default_rng(seed).standard_normal(shape))


def _moments(
    observed: Fit,
    layout: Signal,
    lags: Array,
    nulls: Sequence[Null],
    seeds: Sequence[np.random.SeedSequence],
) -> tuple[Array, Array]:
    """Sum the replicates' deviations from the observed matrices, and their squares."""
    response = fft.rfft(lags, 2 * len(lags), axis=0)
    matrices = [HYPOTHESES[null].matrix for null in nulls]
    centre = np.stack([matrix(observed.model) for matrix in matrices])
    sums, squares = np.zeros_like(centre), np.zeros(centre.shape)
    n_lags = observed.factor.n_lags if isinstance(observed, SmoothFit) else None
    settings = replace(observed.settings, order=observed.var.order, n_lags=n_lags)
    for seed in seeds:
        samples = _simulate(response, int(layout.spans.max()), seed)
        replicate = fit_filter(replace(layout, samples=samples), settings)
        deviation = np.stack([matrix(replicate.model) for matrix in matrices]) - centre
        sums += deviation
        squares += power(deviation)
    return sums, squares
