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
class Covariance:
    """``E[δ_j conj(δ_l)]`` and ``E[δ_j δ_l]`` of a row ``δ``, as ``[frequency, j, l]``."""

    hermitian: Array
    pseudo: Array

    def of_columns(self, matrices: Array) -> tuple[Array, Array]:
        """Give both moments of each entry of ``δ @ matrices``, as ``[frequency, j]``."""
        variance = (matrices * (self.hermitian @ matrices.conj())).real.sum(axis=1)
        return variance, (matrices * (self.pseudo @ matrices)).sum(axis=1)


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
    low_pilot, low_absorbed
        At the lowest bins, the same error in full, and that part of the residual's
        error ``δF H`` which the pilot has absorbed.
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
    low_pilot: Covariance
    low_absorbed: Covariance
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
        total = self.kernel.sum()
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


def _source_error(
    sampling: Sampling, model: Model, level: Array, phase: Array, right: Array | None
) -> Error:
    """Give the error of ``δF @ right`` per frequency and column; None is the identity.

    ``level`` is the variance per unit of ``c_k``, and ``phase`` its non-circularity.
    """
    lags = np.zeros(2 * len(sampling.lag_variances))
    lags[2::2] = sampling.lag_variances[1:]
    own, own_pseudo = lags.sum(), frequency_response(lags, model.n_fft)[:, None] * phase
    pilot = diagonal(sampling.pilot_cov)
    if right is not None:
        pilot = (right * (sampling.pilot_cov @ right.conj())).real.sum(axis=1)
    added, added_pseudo = _restored_lags(sampling, model.n_fft, sampling.n_samples * pilot / level)
    added_pseudo = added_pseudo * phase

    # Next to 0 Hz a steep spectrum leaks, and the pilot's share must be worked out in full.
    low = slice(len(sampling.low_pilot.pseudo))
    low_right = np.eye(model.n_channels) if right is None else right[low]
    pilot, pilot_pseudo = sampling.low_pilot.of_columns(
        np.broadcast_to(low_right, sampling.low_pilot.pseudo.shape)
    )
    absorbed, absorbed_pseudo = sampling.low_absorbed.of_columns(model.whitening[low] @ low_right)
    at_most_all = 1 / np.maximum(1, absorbed / (own * level[low]))
    added[low] = (pilot - at_most_all * absorbed) / level[low]
    added_pseudo[low] = (pilot_pseudo - at_most_all * absorbed_pseudo) / level[low]

    inflation = sampling.few_segments * sampling.demeaning_loss[:, None]
    return Error(inflation * level * (own + added), (own_pseudo + added_pseudo) / (own + added))


def _restored_lags(sampling: Sampling, n_fft: int, reach: Array) -> tuple[Array, Array]:
    """Give what a pilot adds to ``sum c_k`` and to its non-circular twin.

    ``reach`` is the number of lags that the pilot in effect estimates at each
    frequency. It restores what the tapers take from each of them.
    """
    n_lags = int(min(np.ceil(reach.max()), 4 * sampling.pilot_order + 1))
    turns = np.exp(-4j * np.pi * np.outer(np.fft.rfftfreq(n_fft), np.arange(n_lags + 1)))
    whole = np.clip(reach.astype(int), 0, n_lags)
    pseudo = np.take_along_axis(np.cumsum(sampling.restored(n_lags) * turns, axis=1), whole, axis=1)
    far = np.arange(len(sampling.lag_window) + 1)
    variance = np.interp(reach, far, np.cumsum(sampling.restored(far[-1])))
    return variance + np.maximum(reach - far[-1], 0) / sampling.n_samples, pseudo


def _column_phase(model: Model) -> Array:
    """``[F^T W F]_jj / [F^H W F]_jj``."""
    return np.einsum("fij,fij->fj", model.whitening, model.weighted_whitening) / model.inverse_power


def column_error(model: Model, sampling: Sampling) -> Error:
    """Give ``E[δF_ij conj(δF_kj)] / Σ_ik`` as ``[frequency, j]``."""
    return _source_error(sampling, model, model.inverse_power, _column_phase(model), None)


def whitening_error(model: Model, sampling: Sampling) -> Error:
    """Give the error of each ``F_ij(f)``."""
    column = column_error(model, sampling)
    by_link = model.noise_variance[:, None] * sampling.shared_amplitude
    return Error(by_link * column.variance[:, None, :], column.noncircularity[:, None, :])


def transfer_error(model: Model, sampling: Sampling) -> Error:
    """Give the error of each ``H_ij(f)``, from ``δH = -H δF H``."""
    transfer = model.transfer
    level = np.broadcast_to(diagonal(model.noise_precision), transfer.shape[:2])
    column = _source_error(sampling, model, level, np.ones(level.shape), transfer)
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


def studentized(score: Array, n_replicates: int, n_fft: int) -> Array:
    """Allow for a variance taken from few replicates: F's tail, and Student's at real bins."""
    spare, edges = n_replicates - 1, real_bins(n_fft)
    corrected = spare * np.log1p(score / spare)
    tail = special.stdtr(spare, special.ndtri_exp(-score[edges] - np.log(2)))
    corrected[edges] = -np.log(np.clip(2 * tail, np.finfo(float).tiny, 1))
    return corrected
