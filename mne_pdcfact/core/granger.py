"""Geweke's spectral Granger causality, as ``[frequency, target, source]`` in nats."""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from .arrays import Array, power
from .blocks import Blocks
from .model import Model
from .newton import Tolerance, factorize

# The causality is then right to about 1e-5, far below its sampling error.
_TOLERANCE = Tolerance(residual=1e-5, wraparound=2e-3, max_refinements=4)


def bivariate_granger(model: Model) -> Array:
    """``ln(S_ii Σ_ii / |(H Σ)_ii|²)`` for a model of two channels."""
    intrinsic = power(np.einsum("...ii->...i", model.transfer @ model.noise_cov))
    causality = np.log(model.power * model.noise_variance / intrinsic)
    return np.maximum(causality, 0)[..., None] * np.array([[np.nan, 1], [1, np.nan]])


def between_two_groups(model: Model, blocks: Blocks) -> Array:
    """``ln(|S_II| |Σ_II| / |(H Σ)_II|²)``, in determinants, for a model of two groups."""
    response, causality = model.transfer @ model.noise_cov, []
    for rows in blocks:
        total = _log_det(model.spectrum, rows) + _log_det(model.noise_cov, rows)
        causality.append(np.maximum(total - 2 * _log_det(response, rows), 0))
    return np.column_stack(causality)[:, :, None] * np.array([[np.nan, 1], [1, np.nan]])


def _log_det(matrices: Array, rows: Array) -> Array:
    return np.linalg.slogdet(matrices[..., rows[:, None], rows])[1]


def conditional_granger(
    model_on: Callable[[int], Model],
    n_fft: int,
    sources: Iterable[int],
    tolerance: Tolerance = _TOLERANCE,
    blocks: Blocks | None = None,
) -> tuple[Array, bool]:
    """``ln(|Σ^R_II| |Σ_II| / |(F^R H Σ)_II|²)``, with ``R`` the process without the source.

    The nodes are channels, or the groups ``blocks``. Each ``R`` is a factorization of part of
    the one fitted spectrum, so the full and the reduced model cannot contradict each other.
    Also tells whether all converged.
    """
    model = model_on(n_fft)
    spectrum_on = cache(lambda n_grid: model_on(n_grid).spectrum)
    nodes = list(np.arange(model.n_channels)[:, None] if blocks is None else blocks)
    response = model.transfer @ model.noise_cov
    causality = np.full((len(response), len(nodes), len(nodes)), np.nan)
    converged = True
    for source in sources:
        rest = np.delete(np.arange(model.n_channels), nodes[source])

        def without_source(n_grid: int, rest: Array = rest) -> Array:
            return spectrum_on(n_grid)[:, rest[:, None], rest]

        reduced = factorize(without_source, 2 * n_fft, tolerance)
        whitening = reduced.whitening[:: reduced.n_grid // n_fft]
        intrinsic = whitening @ response[:, rest[:, None], rest]
        for target in np.delete(np.arange(len(nodes)), source):
            rows = np.searchsorted(rest, nodes[target])
            total = _log_det(reduced.noise_cov, rows) + _log_det(model.noise_cov, nodes[target])
            causality[:, target, source] = np.maximum(total - 2 * _log_det(intrinsic, rows), 0)
        converged &= reduced.converged
    return causality, converged
