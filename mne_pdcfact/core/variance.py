"""The factor's sampling variance in closed form, and the tests that follow.

A test gives a *score*, ``-ln p``: exponential with mean 1 where its null holds.
Renormalized PDC is the score of ``F_ij(f) = 0``. ``doc/variance.rst`` derives it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .arrays import Array, diagonal, frequency_response, power
from .model import Model


@dataclass(frozen=True)
class Sampling:
    """What the estimator and the data contribute to the variance.

    Attributes
    ----------
    lag_variances
        ``c_k`` from lag 0: the variance of white noise's estimated correlation.
    demeaning_loss
        Per frequency, the inflation by the loss of each segment's mean.
    lag_window
        ``w_k`` from lag 0: the factor by which the tapers scale each lag.
    pilot_cov
        ``E[δB_ij conj(δB_il)] / Σ_ii`` as ``[frequency, j, l]``.
    pilot_order
        The number of lags in the pilot's VAR.
    n_samples
        The number of samples that the pilot predicted.
    shared_amplitude
        ``κ[target, source]``: the inflation by amplitudes that change together.
    """

    lag_variances: Array
    demeaning_loss: Array
    lag_window: Array
    pilot_cov: Array
    pilot_order: int
    n_samples: int
    shared_amplitude: Array

    def restored(self, n_lags: int) -> Array:
        """Give the variance that a pilot puts back at lags ``0 .. n_lags``."""
        window = np.pad(self.lag_window, (0, n_lags))[: n_lags + 1]
        return np.maximum(1 - window**2, 0) / self.n_samples

    @cached_property
    def kernel(self) -> Array:
        """The variance of each lag of ``δF H``, pilot included; lag 0 is fixed."""
        kernel = np.pad(self.lag_variances, (0, self.pilot_order))
        kernel[: self.pilot_order + 1] += self.restored(self.pilot_order)
        kernel[0] = 0
        return kernel

    @property
    def few_segments(self) -> float:
        """The mean of iPDC² over ``C`` for white noise, from the Marchenko-Pastur law."""
        total = self.lag_variances[1:].sum()
        load = min(2 * total * len(self.shared_amplitude), 0.99)
        geometric_mean = np.exp(-1 - (1 - load) / load * np.log1p(-load))
        return float((1 - (1 - load) / geometric_mean) / (load / 2) * (1 - total))


@dataclass(frozen=True)
class Error:
    """A complex estimate's variance ``V`` and non-circularity ``E[δ²] / V``."""

    variance: Array
    noncircularity: Array


def effective_segments(lag_variances: Array) -> float:
    """``ν = 1 / (2 sum_{k>=1} c_k)``."""
    return float(0.5 / lag_variances[1:].sum())


def _source_error(sampling: Sampling, n_fft: int, level: Array, pilot: Array) -> Error:
    """Add the pilot's error to the tapers', per frequency and source.

    ``level`` is the variance per unit of ``c_k``. The pilot's variance, in those
    units, says how many lags it estimates here; it restores what the tapers take
    from each of them.
    """
    reach = sampling.n_samples * pilot / level
    n_lags = int(min(np.ceil(reach.max()), 4 * sampling.pilot_order + 1))
    restored, lags = sampling.restored(n_lags), np.arange(n_lags + 1)
    turns = np.exp(-4j * np.pi * np.outer(np.fft.rfftfreq(n_fft), lags))
    whole = np.clip(reach.astype(int), 0, n_lags)
    pseudo = np.take_along_axis(np.cumsum(restored * turns, axis=1), whole, axis=1)
    own = np.zeros(2 * len(sampling.lag_variances))
    own[2::2] = sampling.lag_variances[1:]
    pseudo += frequency_response(own, n_fft)[:, None]
    far = np.arange(len(sampling.lag_window) + 1)
    variance = own.sum() + np.interp(reach, far, np.cumsum(sampling.restored(far[-1])))
    variance += np.maximum(reach - far[-1], 0) / sampling.n_samples
    inflation = sampling.few_segments * sampling.demeaning_loss[:, None]
    return Error(inflation * level * variance, pseudo / variance)


def _column_phase(model: Model) -> Array:
    """``[F^T W F]_jj / [F^H W F]_jj``."""
    return np.einsum("fij,fij->fj", model.whitening, model.weighted_whitening) / model.inverse_power


def column_error(model: Model, sampling: Sampling) -> Error:
    """Give ``E[δF_ij conj(δF_kj)] / Σ_ik`` as ``[frequency, j]``."""
    error = _source_error(sampling, model.n_fft, model.inverse_power, diagonal(sampling.pilot_cov))
    return Error(error.variance, error.noncircularity * _column_phase(model))


def whitening_error(model: Model, sampling: Sampling) -> Error:
    """Give the error of each ``F_ij(f)``."""
    column = column_error(model, sampling)
    by_link = model.noise_variance[:, None] * sampling.shared_amplitude
    return Error(by_link * column.variance[:, None, :], column.noncircularity[:, None, :])


def transfer_error(model: Model, sampling: Sampling) -> Error:
    """Give the error of each ``H_ij(f)``, from ``δH = -H δF H``."""
    transfer = model.transfer
    pilot = (transfer * (sampling.pilot_cov @ transfer.conj())).real.sum(axis=1)
    column = _source_error(sampling, model.n_fft, diagonal(model.noise_precision), pilot)
    row_phase = ((transfer @ model.noise_cov) * transfer).sum(axis=2) / model.power
    return Error(
        model.power[:, :, None] * column.variance[:, None, :] * sampling.shared_amplitude,
        row_phase[:, :, None] * column.noncircularity[:, None, :],
    )


def inverse_spectrum_error(model: Model, sampling: Sampling) -> Error:
    """Give the error of each ``[S^-1]_ij(f)``, where it is zero."""
    level, lag_zero = model.inverse_power, sampling.lag_variances[0]
    column = column_error(model, sampling)
    phase = _column_phase(model)
    # Positive lags come from the error in column j, negative ones from column i.
    half = column.variance / level + lag_zero / 2
    pseudo_half = column.noncircularity * column.variance / level + phase * lag_zero / 2
    pseudo = phase.conj()[:, :, None] * pseudo_half[:, None, :]
    relative = half[:, :, None] + half[:, None, :]
    shared = (sampling.shared_amplitude + sampling.shared_amplitude.T) / 2
    return Error(
        level[:, :, None] * level[:, None, :] * relative * shared,
        (pseudo + pseudo.conj().swapaxes(1, 2)) / relative,
    )


def real_bins(n_fft: int) -> list[int]:
    """List the bins at which a real filter's response is real."""
    return [0] if n_fft % 2 else [0, n_fft // 2]


def wald_score(estimate: Array, error: Error, n_fft: int) -> Array:
    """Test each entry against zero: half the Wald statistic, which is ``-ln p``.

    At 0 Hz and Nyquist the statistic has one degree of freedom, not two, and is
    mapped to the same scale, so that one threshold serves every bin.
    """
    modulus = np.abs(error.noncircularity)
    rho = error.noncircularity * np.minimum(1, 0.99 / np.maximum(modulus, 0.99))
    score = power(estimate) - (rho.conj() * estimate**2).real
    score /= error.variance * (1 - power(rho))
    edges = real_bins(n_fft)
    deviate = np.abs(estimate[edges]) / np.sqrt(error.variance[edges])
    score[edges] = -special.log_ndtr(-deviate) - np.log(2)
    return np.maximum(score, 0, out=score)
