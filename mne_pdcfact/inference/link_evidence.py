"""Each link's estimate as a function of lag, which is what the tests of whole links work on.

A link is a filter from the source's past to the target. Its estimate has one value per frequency
bin, and neighbouring bins share their errors. Over lags, a coupling stands out in a few places, and
the covariance of the errors is known.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core.arrays import Array, power
from ..spectra.coincidences import poisson_shrinkage


@dataclass(frozen=True)
class LinkEstimate:
    """An estimated matrix at the tested bins, and how its error is correlated between them.

    The error is a sum of independent noise terms, and ``loadings`` are their weights at each
    frequency. Up to each entry's own scale, the error of source ``j`` at frequency ``f`` is
    ``sum_m D_m(f) loadings[f, m, j] + sum_m z_m dc_gain_error[f, m, j]``. Each ``D_m`` is the
    response of an independent random filter, and each ``z_m`` an independent standard normal.
    For the whitening filter ``F``, ``D_m`` is the chance correlation of the target's residuals with
    the past of the ``m``-th decorrelated residual, and the loadings are ``Σ^-1/2 F``.

    In all shapes, ``...`` is empty, except that it lists the pairs of a pairwise analysis.

    Attributes
    ----------
    values, variance : shape (n_bins, ..., n_targets, n_sources)
        The estimate, which is zero where there is no link, and its variance.
    loadings, dc_gain_error : shape (n_bins, ..., n_error_terms, n_sources)
        As in the formula above. The second part comes from the uncertain gain at 0 Hz.
    lag_shares : shape (n_fft,)
        The variance of each lag of the ``D_m``. They sum to 1.
    n_estimated_lags
        The number of lags that the estimate has.
    transposed
        Whether ``values`` and ``variance`` have sources and targets swapped, for a matrix whose
        error has the above form in its rows.
    aliasing
        The part of ``values`` that downsampling may have made, if any.
    skewness : shape (..., n_targets, n_sources)
        That of the estimate at one lag, if any channel is a sparse spike train.
    """

    values: Array
    variance: Array
    loadings: Array
    dc_gain_error: Array
    lag_shares: Array
    n_estimated_lags: int
    transposed: bool = False
    aliasing: Array | None = None
    skewness: Array | None = None


@dataclass(frozen=True)
class LinkEvidence:
    """What each test of whole links is given.

    It may hold only some of the sources, so a test must treat each source on its own. The diagonal,
    where source and target are one channel, is computed like any entry and discarded later.

    Attributes
    ----------
    by_lag : shape (n_sources, n_targets, n_fft)
        ``by_lag[j, i, k]`` is the evidence that source ``j`` reaches target ``i`` after ``k``
        samples: the estimate's correlation with that pure delay (a matched filter), for ``k`` from
        1 to ``n_estimated_lags``. Its sign is that of ``F``, so a positive coupling is negative
        here. Without a link it is Gaussian with mean 0, and has the ``variances`` and
        ``covariance`` below, which are the same for all targets of a source.
    bin_pvalues : shape (n_sources, n_targets, n_bins)
        The p-value of each tested bin. No other field ever comes from a bootstrap.
    delay_response : shape (n_sources, n_fft)
        A coupling at lag ``k`` also shows at lags near it, as the band is limited and its bins are
        weighted. It adds ``delay_response[j, d]`` to ``by_lag`` at the lags ``k ± d``.
    loadings, dc_gain_error : shape (n_sources, n_error_terms, n_fft)
        Those of the ``LinkEstimate``, weighted and transformed as ``by_lag`` is.
    skewness : shape (n_sources, n_targets, 1)
        That of ``by_lag``, which is 0 except between sparse spike trains.
    lag_shares, n_estimated_lags
        As in the ``LinkEstimate``.
    """

    by_lag: Array
    bin_pvalues: Array
    delay_response: Array
    loadings: Array
    dc_gain_error: Array
    skewness: Array
    lag_shares: Array
    n_estimated_lags: int

    @classmethod
    def of(cls, estimate: LinkEstimate, bin_pvalues: Array, bins: Array) -> "LinkEvidence":
        """Turn an estimate at some bins of the frequency grid into evidence by lag."""
        assert estimate.skewness is not None
        n_fft = len(estimate.lag_shares)

        def to_lags(at_bins: Array) -> Array:
            on_grid = np.zeros((*at_bins.shape[:2], n_fft // 2 + 1), complex)
            on_grid[..., bins] = at_bins
            return fft.irfft(on_grid, n_fft)

        z_scores = _sources_first(estimate.values) / np.sqrt(_sources_first(estimate.variance))
        loadings = _sources_first(estimate.loadings)
        # A coupling of a given size has a smaller z-score in a bin where the source's estimate is
        # noisier. The matched filter weights each bin by that factor, which is 1 in the best bin.
        noise = power(loadings).sum(axis=1, keepdims=True)
        weights = np.sqrt(noise.min(axis=2, keepdims=True) / noise)
        # The error terms become those of the z-scores, and are then weighted alike.
        error_weights = weights / np.sqrt(noise)
        return cls(
            by_lag=to_lags(weights * z_scores),
            bin_pvalues=_sources_first(bin_pvalues),
            delay_response=to_lags(weights**2)[:, 0],
            loadings=to_lags(error_weights * loadings),
            dc_gain_error=to_lags(error_weights * _sources_first(estimate.dc_gain_error)),
            skewness=_sources_first(estimate.skewness[None]),
            lag_shares=estimate.lag_shares,
            n_estimated_lags=estimate.n_estimated_lags,
        )

    def gaussian_squares(self, values: Array, variances: Array) -> Array:
        """Square ``values[source, target, lag]``, whose variances are ``[source, lag]``.

        The squares are not divided by the variances. Between sparse spike trains they are shrunk,
        so that a χ² tail holds there too. Every test of lags should square its values here.
        """
        squares = values**2
        if self.skewness.any():
            squares *= poisson_shrinkage(squares / variances[:, None], self.skewness)
        return squares

    def variances(self) -> Array:
        """Give the variance of ``by_lag`` without a link, shape ``(n_sources, n_fft)``."""
        energy = np.einsum("jmk,jmk->jk", self.loadings, self.loadings)
        convolved = fft.irfft(fft.rfft(energy) * fft.rfft(self.lag_shares), len(self.lag_shares))
        return convolved + (self.dc_gain_error**2).sum(axis=1)

    def covariance(self, lags: range) -> Array:
        """Give its covariance between the ``n`` lags of a range, shape ``(n_sources, n, n)``.

        For lags ``a`` and ``b`` it is ``sum_k lag_shares[k] loadings[a - k] · loadings[b - k]``,
        plus that of the 0 Hz gain. The products of loadings depend only on the position ``a - k``
        and the distance ``b - a``, so each is computed once.
        """
        n_fft = len(self.lag_shares)
        longest = np.flatnonzero(self.lag_shares)[-1]
        extent = lags[-1] - lags[0] + 1
        positions = np.arange(lags[0] - longest, lags[-1] + 1)

        k = np.array(lags)[:, None] - positions
        shares = np.where((k >= 0) & (k <= longest), self.lag_shares[k % n_fft], 0)  # [a, position]

        needed = np.arange(positions[0], positions[-1] + extent) % n_fft
        loadings = self.loadings.mT[:, needed].copy()  # [source, position, error term]
        at_position = loadings[:, : len(positions), None]
        at_distances = sliding_window_view(loadings, extent, axis=1)[..., :: lags.step]
        products = (at_position @ at_distances)[:, :, 0]  # [source, position, distance]
        by_distance = shares @ products  # [source, a, distance]

        index = np.arange(len(lags))
        earlier, distance = np.minimum.outer(index, index), np.abs(index[:, None] - index)
        dc_gain = self.dc_gain_error[..., lags]
        return by_distance[:, earlier, distance] + dc_gain.mT @ dc_gain


def _sources_first(array: Array) -> Array:
    """Turn ``(n_bins, ..., n_rows, n_sources)`` into ``(sources of all pairs, n_rows, n_bins)``."""
    moved = np.moveaxis(array.mT, 0, -1)
    return moved.reshape(np.prod(moved.shape[:-2]), *moved.shape[-2:]).copy()
