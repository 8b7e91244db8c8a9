"""One p-value for a whole link, whatever the length of its coupling.

No single test suits every coupling, so each test in ``LINK_TESTS`` looks for one kind, and the
Cauchy combination joins their p-values. To add a test, write a function from ``LinkEvidence`` to
p-values of shape ``(n_sources, n_targets)``, and give it a share of the level in that table.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from ..core.arrays import Array, diagonal, power
from ..core.linalg import invert_triangular
from ..core.threads import in_slices
from .cauchy import allow_for_correlation, cauchy_combination
from .coincidences import poisson_shrinkage

_MOST_LAGS_TOGETHER = 64  # a bound on cost; longer couplings are left to the other tests


@dataclass(frozen=True)
class LinkEstimate:
    """An estimated matrix at the tested bins, and how its error is correlated between them.

    Up to each entry's own scale, the error of source ``j`` at frequency ``f`` is
    ``sum_m D_m(f) loadings[f, m, j] + sum_m z_m drift_error[f, m, j]``. Each ``D_m`` is the
    response of an independent random filter, and each ``z_m`` an independent standard normal.

    Attributes
    ----------
    values, variance : shape (n_bins, ..., n_targets, n_sources)
        The estimate, which is zero where there is no link, and its variance.
    loadings, drift_error : shape (n_bins, ..., n, n_sources)
        As in the formula above. The second part comes from the uncertain gain at 0 Hz.
    lag_shares : shape (n_fft,)
        The variance of each lag of the ``D_m``. They sum to 1.
    n_lags
        The number of lags that the estimate has.
    order
        That of the prewhitening VAR: the likeliest length of a coupling.
    transposed
        Whether ``values`` and ``variance`` have sources and targets swapped, for a matrix whose
        error has the above form in its rows.
    aliasing
        The part of ``values`` that downsampling may have made, if any.
    skewness : shape (..., n_targets, n_sources)
        That of the estimate at one lag, if any channel is sparse.
    """

    values: Array
    variance: Array
    loadings: Array
    drift_error: Array
    lag_shares: Array
    n_lags: int
    order: int
    transposed: bool = False
    aliasing: Array | None = None
    skewness: Array | None = None


@dataclass(frozen=True)
class LinkEvidence:
    """What the tests of ``LINK_TESTS`` work on.

    Attributes
    ----------
    by_lag : shape (n_sources, n_targets, n_fft)
        For each lag, the estimate's correlation with a pure delay of that lag, with every bin
        weighted by its inverse variance (a matched filter). Without a link it is Gaussian with
        mean 0, and has the ``variances`` and ``covariance`` below.
    bin_pvalues : shape (n_sources, n_targets, n_bins)
        The p-value of each tested bin.
    overlap : shape (n_sources, n_fft)
        What a unit coefficient adds to ``by_lag`` at each distance from its own lag.
    loadings, drift_error : shape (n_sources, n, n_fft)
        Those of the ``LinkEstimate``, weighted and transformed as ``by_lag`` is.
    skewness : shape (n_sources, n_targets, 1)
        That of ``by_lag``, which is 0 but between sparse channels.
    lag_shares, n_lags, order
        As in the ``LinkEstimate``.
    """

    by_lag: Array
    bin_pvalues: Array
    overlap: Array
    loadings: Array
    drift_error: Array
    skewness: Array
    lag_shares: Array
    n_lags: int
    order: int

    def gaussian_squares(self, values: Array, variances: Array) -> Array:
        """Square values at single lags, and shrink them as far as their skewness asks."""
        squares = values**2
        if self.skewness.any():
            squares *= poisson_shrinkage(squares / variances[:, None], self.skewness)
        return squares

    def variances(self) -> Array:
        """Give the variance of ``by_lag`` without a link, shape ``(n_sources, n_fft)``."""
        energy = np.einsum("jmk,jmk->jk", self.loadings, self.loadings)
        convolved = fft.irfft(fft.rfft(energy) * fft.rfft(self.lag_shares), len(self.lag_shares))
        return convolved + (self.drift_error**2).sum(axis=1)

    def covariance(self, lags: Array) -> Array:
        """Give its covariance between evenly spaced lags, shape ``(n_sources, n, n)``.

        For lags ``a`` and ``b`` it is ``sum_k lag_shares[k] loadings[a - k] · loadings[b - k]``.
        """
        n_fft, last = len(self.lag_shares), np.flatnonzero(self.lag_shares)[-1]
        stride = lags[1] - lags[0] if len(lags) > 1 else 1
        extent = lags[-1] - lags[0] + 1
        # Each value that a - k takes, and its weight for each a.
        positions = np.arange(lags[0] - last, lags[-1] + 1)
        k = lags[:, None] - positions
        weights = np.where((k >= 0) & (k <= last), self.lag_shares[k % n_fft], 0)
        # The products of the loadings at each position with those b - a further on.
        nearby = self.loadings.mT[:, np.arange(positions[0], positions[-1] + extent) % n_fft].copy()
        further = sliding_window_view(nearby, extent, axis=1)[..., ::stride]
        products = (nearby[:, : len(positions), None] @ further)[:, :, 0]
        by_distance = weights @ products
        steps = np.arange(len(lags))
        covariance = by_distance[:, np.minimum.outer(steps, steps), np.abs(steps[:, None] - steps)]
        return covariance + self.drift_error[..., lags].mT @ self.drift_error[..., lags]


def first_lags_test(evidence: LinkEvidence) -> Array:
    """Fit a coupling of the first 1, 2, 4, ... lags, and test what each fit explains."""
    n_fft, n_bins = len(evidence.lag_shares), evidence.bin_pvalues.shape[-1]
    stride = max(1, n_fft // (3 * n_bins))  # a narrow band tells fewer lags apart
    lags = np.arange(1, evidence.n_lags + 1, stride)[:_MOST_LAGS_TOGETHER]
    gram = evidence.overlap[:, np.abs(lags[:, None] - lags)]
    gram += 1e-6 * gram[:, :1, :1] * np.eye(len(lags))  # a band may not span them all
    # Made orthonormal in order, each lag adds its square to what the earlier ones explain.
    orthonormal = invert_triangular(np.linalg.cholesky(gram))
    covariance = orthonormal @ evidence.covariance(lags) @ orthonormal.mT
    added = evidence.by_lag[..., lags] @ orthonormal.mT
    explained = np.cumsum(evidence.gaussian_squares(added, diagonal(covariance)), axis=2)

    powers_of_two = 2 ** np.arange(len(lags).bit_length() + 1)
    likeliest = np.clip(np.searchsorted(lags, evidence.order), 1, len(lags))
    lengths = [*np.unique(np.minimum(powers_of_two, len(lags))), likeliest]
    weights = [1] * (len(lengths) - 1) + [2]
    pvalues = [_quadratic_form_tail(explained[..., n - 1], covariance[:, :n, :n]) for n in lengths]
    return cauchy_combination(np.array(pvalues), weights=weights)


def single_delay_test(evidence: LinkEvidence) -> Array:
    """Test each lag as the coupling's only one, with equal weight for each octave of delay."""
    lags = np.arange(1, evidence.n_lags + 1)
    variances = evidence.variances()[:, lags]
    squares = evidence.gaussian_squares(evidence.by_lag[..., lags], variances)
    pvalues = 2 * special.ndtr(-np.sqrt(squares / variances[:, None]))
    return cauchy_combination(pvalues, axis=2, weights=1 / lags)


def single_frequency_test(evidence: LinkEvidence) -> Array:
    """Test for a coupling that shows in one bin."""
    return cauchy_combination(evidence.bin_pvalues, axis=2)


# Each test's share of the level. Short couplings are the most common, and get most of it.
LINK_TESTS: dict[Callable[[LinkEvidence], Array], float] = {
    first_lags_test: 0.6,
    single_delay_test: 0.25,
    single_frequency_test: 0.15,
}


def link_pvalues(estimate: LinkEstimate, bin_pvalues: Array, bins: Array) -> Array:
    """Test each entry against zero over ``bins``: ``(n_bins, ..., p, p) -> (..., p, p)``."""
    skewness = estimate.skewness
    if skewness is None:
        skewness = np.zeros(estimate.values.shape[1:])
    pvalues = _test_each_source(
        estimate.values,
        estimate.variance,
        bin_pvalues.mT if estimate.transposed else bin_pvalues,
        estimate.loadings,
        estimate.drift_error,
        skewness[None],
        estimate=estimate,
        bins=bins,
    )
    return pvalues.mT if estimate.transposed else pvalues


@in_slices(axis=-1)
def _test_each_source(*arrays: Array, estimate: LinkEstimate, bins: Array) -> Array:
    shape = arrays[0].mT.shape[1:]
    values, variance, bin_pvalues, loadings, drift_error, skewness = map(_sources_first, arrays)
    n_fft = len(estimate.lag_shares)

    def to_lags(spectrum: Array) -> Array:
        on_grid = np.zeros((*spectrum.shape[:2], n_fft // 2 + 1), complex)
        on_grid[..., bins] = spectrum
        return fft.irfft(on_grid, n_fft)

    # Each source's variance over frequency, and from it the weight of each bin's z-score.
    profile = power(loadings).sum(axis=1, keepdims=True)
    weights = np.sqrt(profile.min(axis=2, keepdims=True) / profile)
    evidence = LinkEvidence(
        by_lag=to_lags(values * (weights / np.sqrt(variance))),
        bin_pvalues=bin_pvalues,
        overlap=to_lags(weights**2)[:, 0],
        loadings=to_lags(loadings * (weights / np.sqrt(profile))),
        drift_error=to_lags(drift_error * (weights / np.sqrt(profile))),
        skewness=skewness,
        lag_shares=estimate.lag_shares,
        n_lags=estimate.n_lags,
        order=estimate.order,
    )
    pvalues = np.array([test(evidence) for test in LINK_TESTS])
    combined = cauchy_combination(pvalues, weights=list(LINK_TESTS.values()))
    return allow_for_correlation(combined).reshape(shape).mT


def _sources_first(array: Array) -> Array:
    """Turn ``(n_bins, ..., n, n_sources)`` into ``(all sources of the batch, n, n_bins)``."""
    moved = np.moveaxis(array.mT, 0, -1)
    return moved.reshape(np.prod(moved.shape[:-2]), *moved.shape[-2:]).copy()


def _quadratic_form_tail(observed: Array, covariance: Array) -> Array:
    """Give ``P(|z|² > observed[j, i])`` for ``z ~ N(0, covariance[j])``.

    This is Pearson's approximation: the shifted and scaled χ² that has the same three moments.
    """
    square = covariance @ covariance
    trace = np.einsum("jaa->j", covariance)[:, None]
    trace_of_square = np.einsum("jaa->j", square)[:, None]
    trace_of_cube = np.einsum("jab,jab->j", square, covariance)[:, None]
    dof = trace_of_square**3 / trace_of_cube**2
    chi_square = (observed - trace) * trace_of_square / trace_of_cube + dof
    return special.chdtrc(dof, np.maximum(chi_square, 0))
