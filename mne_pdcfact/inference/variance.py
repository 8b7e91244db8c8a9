"""The factor's sampling variance in closed form, and the tests that follow.

A test gives a *score*, ``-ln p``: exponential with mean 1 where its null holds.
Renormalized PDC is the score of ``F_ij(f) = 0``. ``doc/variance.rst`` derives it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..core.arrays import Array, adjoint, diagonal, leading, power, real_bins
from ..core.model import Model
from ..core.products import multiply
from ..core.slices import by_slices
from ..core.transforms import frequency_response, interpolate_spectrum, regrid

# From this non-circularity on, the error across the line is too small to be known.
LINE = 0.98


@dataclass(frozen=True)
class Covariance:
    """``E[δ_j conj(δ_l)]`` and ``E[δ_j δ_l]`` of a row ``δ``, as ``[frequency, ..., j, l]``."""

    hermitian: Array
    pseudo: Array

    def of_columns(self, matrices: Array | None) -> tuple[Array, Array]:
        """Give both moments of each entry of ``δ @ matrices``; None is the identity."""
        if matrices is None:
            return diagonal(self.hermitian), np.einsum("...jj->...j", self.pseudo)
        variance = (matrices * multiply(self.hermitian, matrices.conj())).real.sum(axis=-2)
        return variance, (matrices * multiply(self.pseudo, matrices)).sum(axis=-2)

    def refined(self, n_grid: int, n_new: int) -> "Covariance":
        """Move both to a finer grid, from one that holds all their lags."""
        hermitian = interpolate_spectrum(self.hermitian, n_grid, n_new)
        return Covariance(hermitian, regrid(self.pseudo, n_grid, n_new))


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
    pilot
        The error of a row of the pilot ``δB``, over ``Σ_ii``.
    absorbed
        That part of the residual's error ``δF H`` which the pilot has absorbed: at every bin,
        or for a tapered estimate at the lowest.
    n_grid
        The grid of those two: as coarse a part of the model's as holds their products with ``F``.
    pilot_order
        The number of lags in the pilot's VAR.
    n_samples
        The number of samples that the pilot predicted.
    shared_amplitude
        ``κ[frequency, ..., target, source]``: the inflation by amplitudes that change together.
    n_factored
        The number of lags that were factored, while any others were added to first order.
    """

    lag_variances: Array
    demeaning_loss: Array
    lag_window: Array
    pilot: Covariance
    absorbed: Covariance
    n_grid: int
    pilot_order: int
    n_samples: int
    shared_amplitude: Array
    n_factored: int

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
    def at_doubled_lags(self) -> Array:
        """``c_k`` at lag ``2 k``, whose response is the error's non-circular part."""
        lags = np.zeros(2 * len(self.lag_variances))
        lags[2::2] = self.lag_variances[1:]
        return lags

    @property
    def passed(self) -> Array:
        """The weight of each lag from 0 in the estimate, whose pilot passes its own in full."""
        passed = np.pad(self.lag_window, (0, self.pilot_order))
        passed[: self.pilot_order + 1] = 1
        return passed

    @property
    def few_segments(self) -> float:
        """The mean of iPDC² over ``C`` for white noise, from the Marchenko-Pastur law."""
        total = self.kernel[: max(self.n_factored, self.pilot_order) + 1].sum()
        load = min(2 * total * self.shared_amplitude.shape[-1], 0.99)
        geometric_mean = np.exp(-1 - (1 - load) / load * np.log1p(-load))
        return float((1 - (1 - load) / geometric_mean) / (load / 2) * (1 - total))


@dataclass(frozen=True)
class Error:
    """A complex estimate's variance ``V`` and non-circularity ``E[δ²] / V``."""

    variance: Array
    noncircularity: Array


def _source_error(
    sampling: Sampling, model: Model, level: Array, phase: Array, right: Array | None
) -> Error:
    """Give the error of ``δF @ right`` per frequency and column; None is the identity.

    ``level`` is the variance per unit of ``c_k``, and ``phase`` its non-circularity.
    """
    lags = sampling.at_doubled_lags
    own = lags.sum()
    own_pseudo = leading(frequency_response(lags, model.n_fft), phase.ndim) * phase
    pilot, pilot_pseudo, absorbed, absorbed_pseudo = _pilot_moments(sampling, model, right)
    added, added_pseudo = np.empty(level.shape), np.empty(level.shape, complex)
    low = slice(len(absorbed))
    if low.stop < len(level):
        reach = sampling.n_samples * pilot / level
        added, added_pseudo = _restored_lags(sampling, model.n_fft, reach)
        added_pseudo = added_pseudo * phase

    # Next to 0 Hz a steep spectrum leaks, and the pilot's share must be worked out in full.
    at_most_all = 1 / np.maximum(1, absorbed / (own * level[low]))
    added[low] = (pilot[low] - at_most_all * absorbed) / level[low]
    added_pseudo[low] = (pilot_pseudo[low] - at_most_all * absorbed_pseudo) / level[low]

    inflation = sampling.few_segments * leading(sampling.demeaning_loss, level.ndim)
    return Error(inflation * level * (own + added), (own_pseudo + added_pseudo) / (own + added))


def _pilot_moments(sampling: Sampling, model: Model, right: Array | None) -> list[Array]:
    """Give both moments of the pilot's error in ``δF @ right``, and then of its absorbed part."""
    grids, pilot, absorbed = (sampling.n_grid, model.n_fft), sampling.pilot, sampling.absorbed
    if right is not None:
        pilot, absorbed = pilot.refined(*grids), absorbed.refined(*grids)
        low = slice(len(absorbed.pseudo))
        return [*pilot.of_columns(right), *absorbed.of_columns(model.whitening[low] @ right[low])]
    # These have so few lags that they are taken on the coarse grid, and only then refined.
    columns = regrid(model.whitening, model.n_fft, sampling.n_grid)[: len(absorbed.pseudo)]
    own, taken = (
        Covariance(*moments).refined(*grids)
        for moments in (pilot.of_columns(None), absorbed.of_columns(columns))
    )
    return [own.hermitian.real, own.pseudo, taken.hermitian.real, taken.pseudo]


def _restored_lags(sampling: Sampling, n_fft: int, reach: Array) -> tuple[Array, Array]:
    """Give what a pilot adds to ``sum c_k`` and to its non-circular twin.

    ``reach`` is the number of lags that the pilot in effect estimates at each
    frequency. It restores what the tapers take from each of them.
    """
    n_lags = int(min(np.ceil(reach.max()), 4 * sampling.pilot_order + 1))
    turns = np.exp(-4j * np.pi * np.outer(np.fft.rfftfreq(n_fft), np.arange(n_lags + 1)))
    whole = np.clip(reach.astype(int), 0, n_lags)
    bins = leading(np.arange(len(turns)), whole.ndim)
    pseudo = np.cumsum(sampling.restored(n_lags) * turns, axis=1)[bins, whole]
    far = np.arange(len(sampling.lag_window) + 1)
    variance = np.interp(reach, far, np.cumsum(sampling.restored(far[-1])))
    return variance + np.maximum(reach - far[-1], 0) / sampling.n_samples, pseudo


def column_error(model: Model, sampling: Sampling) -> Error:
    """Give ``E[δF_ij conj(δF_kj)] / Σ_ik`` as ``[frequency, ..., j]``."""
    return _source_error(sampling, model, model.inverse_power, model.column_phase, None)


def column_covariance(model: Model, sampling: Sampling) -> Covariance:
    """Give the covariance of a row of a smoothed ``δF``, over ``Σ_ii`` and before inflation."""
    lags = sampling.at_doubled_lags
    whitening, precision = model.whitening, model.noise_precision
    pilot, absorbed = (
        each.refined(sampling.n_grid, model.n_fft) for each in (sampling.pilot, sampling.absorbed)
    )
    hermitian = lags.sum() * precision - absorbed.hermitian
    pseudo = frequency_response(lags, model.n_fft)[:, None, None] * precision - absorbed.pseudo
    # A pilot cannot absorb more than there is.
    variances, axes = np.linalg.eigh(hermitian)
    hermitian = (axes * np.maximum(variances, 0)[:, None, :]) @ adjoint(axes)
    return Covariance(
        whitening.mT @ hermitian @ whitening.conj() + pilot.hermitian,
        whitening.mT @ pseudo @ whitening + pilot.pseudo,
    )


def whitening_error(model: Model, sampling: Sampling) -> Error:
    """Give the error of each ``F_ij(f)``."""
    column = column_error(model, sampling)
    variance = model.noise_variance[..., None] * column.variance[..., None, :]
    variance *= sampling.shared_amplitude
    return Error(variance, column.noncircularity[..., None, :])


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
    phase = model.column_phase
    # Positive lags come from the error in column j, negative ones from column i.
    half = column.variance / level + lag_zero / 2
    pseudo_half = column.noncircularity * column.variance / level + phase * lag_zero / 2
    pseudo = phase.conj()[:, :, None] * pseudo_half[:, None, :]
    relative = half[:, :, None] + half[:, None, :]
    shared = (sampling.shared_amplitude + sampling.shared_amplitude.mT) / 2
    return Error(
        level[:, :, None] * level[:, None, :] * relative * shared,
        (pseudo + pseudo.conj().swapaxes(1, 2)) / relative,
    )


def wald_score(estimate: Array, error: Error, n_fft: int) -> Array:
    """Test each entry against zero: half the Wald statistic, which is ``-ln p``.

    At 0 Hz and Nyquist, and within the resolution's reach of them, the error lies along one
    line. The statistic then has one degree of freedom, not two, and is mapped to the same
    scale, so that one threshold serves every bin.
    """
    rho = error.noncircularity.copy()
    rho[real_bins(n_fft)] = 1
    return by_slices(_score, estimate, error.variance, rho)


def _score(estimate: Array, variance: Array, rho: Array) -> Array:
    squared, along = power(estimate), (rho.conj() * estimate**2).real
    with np.errstate(divide="ignore", invalid="ignore"):
        score = (squared - along) / (variance * (1 - power(rho)))
    on_a_line = np.broadcast_to(power(rho) > LINE**2, estimate.shape)
    modulus = np.abs(np.broadcast_to(rho, estimate.shape)[on_a_line])
    squared = np.maximum(squared[on_a_line] + along[on_a_line] / modulus, 0)
    deviate = np.sqrt(squared / (variance[on_a_line] * (1 + np.minimum(modulus, 1))))
    score[on_a_line] = -special.log_ndtr(-deviate) - np.log(2)
    return np.maximum(score, 0, out=score)


def studentized(score: Array, n_replicates: int, n_fft: int) -> Array:
    """Allow for a variance taken from few replicates: F's tail, and Student's at real bins."""
    if not 0 < n_replicates < 100:  # the variance's own noise then no longer fattens the tails
        return score
    spare, edges = n_replicates - 1, real_bins(n_fft)
    corrected = spare * np.log1p(score / spare)
    tail = special.stdtr(spare, special.ndtri_exp(-score[edges] - np.log(2)))
    corrected[edges] = -np.log(np.clip(2 * tail, np.finfo(float).tiny, 1))
    return corrected
