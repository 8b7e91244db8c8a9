"""What the segments, the prewhitening VAR and the data's amplitude contribute to the variance.

The fitted filter is the residuals' factor times the VAR ``B``, and both have an error. But the VAR
was fitted to the same samples, so it has *absorbed* part of the residuals' error. Hence

    variance = that of the residuals' factor + that of the VAR - the absorbed part

``variance.py`` adds these up, and ``doc/variance.rst`` derives them. ``H`` is the inverse of ``B``.

Two sequences over the lags ``k`` describe an estimator. It scales lag ``k`` by a weight ``w_k``
and gives it the variance ``c_k``. ``lag_window`` and ``lag_variances`` are those of the residuals'
factor alone; ``lag_weights`` and ``total_lag_variances`` those of the whole filter, with the VAR.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array, adjoint, diagonal
from ..core.linalg import multiply
from ..core.transforms import frequency_response, interpolate_spectrum, regrid
from ..spectra.autoregression import Autoregression
from ..spectra.cross_spectrum import Residuals
from ..spectra.estimator import demeaning_loss, lag_window, nuisance_overlap, projected_lag_window
from ..spectra.fit import Fit, SmoothFit


@dataclass(frozen=True)
class Covariance:
    """``E[δ_j conj(δ_l)]`` and ``E[δ_j δ_l]`` of a complex row ``δ``: ``(n_freqs, ..., p, p)``."""

    hermitian: Array
    pseudo: Array

    def diagonals(self, right: Array | None = None) -> tuple[Array, Array]:
        """Give the variance and pseudo-variance of each entry of ``δ``, or of ``δ @ right``."""
        if right is None:
            return diagonal(self.hermitian), np.einsum("...jj->...j", self.pseudo)
        variance = (right * multiply(self.hermitian, right.conj())).real.sum(axis=-2)
        pseudo_variance = (right * multiply(self.pseudo, right)).sum(axis=-2)
        return variance, pseudo_variance

    def refined(self, n_grid: int, n_new: int) -> "Covariance":
        """Move both to a finer grid, from one that holds all their lags."""
        hermitian = interpolate_spectrum(self.hermitian, n_grid, n_new)
        return Covariance(hermitian, regrid(self.pseudo, n_grid, n_new))


@dataclass(frozen=True)
class VarianceTerms:
    """The ingredients of one fit's variance.

    Attributes
    ----------
    lag_variances : shape (n_lags,)
        ``c_k`` from lag 0: the variance of white noise's estimated correlation at each lag.
    lag_window : shape (n_lags,)
        ``w_k`` from lag 0: the factor by which the estimate of the residuals scales each lag.
    demeaning_loss : shape (n_freqs,)
        The factor on the variance from removing each segment's mean.
    inflation : shape (n_freqs, ..., n_targets, n_sources)
        The factor on the variance from amplitudes that change together, and from repeated samples.
    var_error
        The covariance of a row ``i`` of the VAR's error ``δB``, over ``Σ_ii``.
    absorbed
        That of the part of the residuals' error which the VAR has absorbed: at every bin, or for a
        tapered fit at the lowest few.
    n_var_grid, n_absorbed_grid
        The grids of those two. They are as coarse as their lags allow, to save memory.
    var_order, n_samples
        The VAR's number of lags, and of predicted samples.
    n_factored
        The number of lags that were factored exactly.
    """

    lag_variances: Array
    lag_window: Array
    demeaning_loss: Array
    inflation: Array
    var_error: Covariance
    absorbed: Covariance
    n_var_grid: int
    n_absorbed_grid: int
    var_order: int
    n_samples: int
    n_factored: int

    def added_by_var(self, n_lags: int) -> Array:
        """Give what a VAR adds to ``c_k`` at lags ``0 .. n_lags``, by estimating them untapered."""
        window = np.pad(self.lag_window, (0, n_lags))[: n_lags + 1]
        return np.maximum(1 - window**2, 0) / self.n_samples

    @cached_property
    def total_lag_variances(self) -> Array:
        """``c_k`` with what the VAR adds. It is 0 at lag 0, where ``F`` is fixed."""
        total = np.pad(self.lag_variances, (0, self.var_order))
        total[: self.var_order + 1] += self.added_by_var(self.var_order)
        total[0] = 0
        return total

    @property
    def lag_weights(self) -> Array:
        """``w_k`` of the whole estimate, in which the VAR's lags have full weight."""
        weights = np.pad(self.lag_window, (0, self.var_order))
        weights[: self.var_order + 1] = 1
        return weights

    @cached_property
    def small_sample_factor(self) -> float:
        """The factor on the variance where segments are few for the number of channels.

        An estimated inverse spectrum is then too large. This is the excess that the
        Marchenko-Pastur law gives for white noise, about ``1 + p / (2 ν)``.
        """
        total = self.total_lag_variances[: max(self.n_factored, self.var_order) + 1].sum()
        channels_per_segment = min(2 * total * self.inflation.shape[-1], 0.99)
        spare = 1 - channels_per_segment
        geometric_mean = np.exp(-1 - spare / channels_per_segment * np.log(spare))
        return float((1 - spare / geometric_mean) / (channels_per_segment / 2) * (1 - total))

    def pseudo_variance(self, n_fft: int) -> Array:
        """Give ``sum_k c_k exp(-4πi f k)`` over ``k >= 1``, shape ``(n_freqs,)``."""
        at_doubled_lags = np.zeros(2 * len(self.lag_variances))
        at_doubled_lags[2::2] = self.lag_variances[1:]
        return frequency_response(at_doubled_lags, n_fft)


def variance_terms(fit: Fit) -> VarianceTerms:
    """Collect the ingredients of the variance of a fit's ``model``."""
    residuals, var, n_fft = fit.residuals, fit.var, fit.n_fft
    if isinstance(fit, SmoothFit):
        n_lags, n_factored = fit.factor.n_tested, fit.factor.n_factored
        window = np.ones(n_lags + 1)
        lag_variances = residuals.corrected_lag_variances[: n_lags + 1]
        loss = np.ones(n_fft // 2 + 1)  # that dent was filled
        n_absorbed_grid = min(2 * n_lags + 2, n_fft)
        absorbed = _absorbed_of_first_lags(residuals, n_lags, n_absorbed_grid)
    else:
        window = lag_window(residuals.tapers)
        n_factored, n_absorbed_grid = len(window), n_fft
        lag_variances = residuals.lag_variances
        loss = demeaning_loss(residuals.tapers, n_fft)
        absorbed = _absorbed_of_tapers(residuals, window)
    n_var_grid = min(2 * var.order + 2, n_fft)
    return VarianceTerms(
        lag_variances=lag_variances,
        lag_window=window,
        demeaning_loss=loss,
        inflation=np.broadcast_to(fit.inflation, (n_fft // 2 + 1, *fit.inflation.shape)),
        var_error=_var_error(var, n_var_grid),
        absorbed=absorbed,
        n_var_grid=n_var_grid,
        n_absorbed_grid=n_absorbed_grid,
        var_order=var.order,
        n_samples=var.n_samples,
        n_factored=n_factored,
    )


def _var_error(var: Autoregression, n_grid: int) -> Covariance:
    """Give ``sum_kl gram_inverse[k, l] exp(-2πi f (k ∓ l))``."""
    by_lags = np.moveaxis(var.gram_inverse, (-2, -4), (0, 1))
    order = var.order
    by_difference = np.zeros((order + 1, *var.noise_cov.shape))
    by_sum = np.zeros((2 * order + 1, *var.noise_cov.shape))
    for lag, column in enumerate(by_lags):
        by_difference[: order - lag] += column[lag:]
        by_sum[lag + 2 : lag + 2 + order] += column
    by_difference[0] /= 2
    one_sided = frequency_response(by_difference, n_grid)
    return Covariance(one_sided + adjoint(one_sided), frequency_response(by_sum, n_grid))


def _absorbed_of_first_lags(residuals: Residuals, n_lags: int, n_grid: int) -> Covariance:
    """Give the covariance of the first lags of ``δB H``: the part that a smooth fit sees."""
    var = residuals.prewhitener.var
    if var.order == 0:
        return Covariance(*np.zeros((2, n_grid // 2 + 1, *var.noise_cov.shape)))
    # What each estimated lag sees of each true one, once the nuisance has taken its share.
    length = residuals.segments.length
    lost = nuisance_overlap(residuals.estimator.nuisance, length) / length
    true_lags = np.arange(1, var.order + len(var.impulse_response))
    distances = np.abs(np.arange(n_lags + 1)[:, None] - true_lags)
    weights = (distances == 0) - lost.take(distances, mode="clip")
    weights[0] = 0
    return _covariance_of_weighted_lags(var, frequency_response(weights, n_grid))


def _absorbed_of_tapers(residuals: Residuals, window: Array) -> Covariance:
    """Give the covariance of ``δB H`` as the tapers see it, within their bandwidth of 0 Hz."""
    var, estimator = residuals.prewhitener.var, residuals.estimator
    if var.order == 0 or np.isinf(var.memory):
        return Covariance(*np.zeros((2, 0, *var.noise_cov.shape)))
    bandwidth_in_bins = estimator.n_fft / (window @ window)
    n_bins = int(np.clip(np.round(0.75 * bandwidth_in_bins), 6, 32))
    freqs = np.fft.rfftfreq(estimator.n_fft)[:n_bins]
    weights = projected_lag_window(residuals.tapers, estimator.nuisance, freqs)[:, 1:]
    padding = [(0, 0), (0, var.order + len(var.impulse_response))]
    return _covariance_of_weighted_lags(var, np.pad(weights, padding))


def _covariance_of_weighted_lags(var: Autoregression, weights: Array) -> Covariance:
    """Give the covariance of a row of ``sum_k weights[frequency, k - 1] (δB H)_k``."""
    *batch, order, n_channels = var.gram_inverse.shape[:-2]
    gram_inverse = var.gram_inverse.reshape(*batch, order * n_channels, -1)
    # That sum is linear in the VAR's coefficients, with these factors.
    by_lag = sliding_window_view(weights, len(var.impulse_response), axis=1)[:, :order]
    real, imaginary = np.tensordot(np.stack([by_lag.real, by_lag.imag]), var.impulse_response, 1)
    factors = np.moveaxis(real + 1j * imaginary, 1, -3)
    factors = factors.reshape(len(weights), *batch, -1, n_channels)
    weighted = multiply(gram_inverse[None], factors)
    return Covariance(multiply(factors.mT, weighted.conj()), multiply(factors.mT, weighted))
