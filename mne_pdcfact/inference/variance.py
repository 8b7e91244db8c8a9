"""The sampling error of ``F``, ``H`` and ``S^-1``, in closed form.

To first order, the error of the whitening filter has

    E|δF_ij(f)|² = Σ_ii [S^-1]_jj(f) sum_k c_k
    E δF_ij(f)²  = Σ_ii [F^T Σ^-1 F]_jj(f) sum_k c_k exp(-4πi f k)

where ``c_k`` depends on the estimator alone. ``variance_terms.py`` has that and the corrections for
finite data, and ``doc/variance.rst`` the derivation.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, adjoint, diagonal, leading
from ..core.model import Model
from ..core.transforms import regrid
from .variance_terms import Covariance, VarianceTerms


@dataclass(frozen=True)
class Error:
    """A complex estimate's variance ``E|δ|²``, and its non-circularity ``E δ² / E|δ|²``."""

    variance: Array
    noncircularity: Array


def whitening_error(model: Model, terms: VarianceTerms) -> Error:
    """Give the error of each ``F_ij(f)``, shape ``(n_freqs, ..., n_targets, n_sources)``."""
    column = column_error(model, terms)
    variance = model.noise_variance[..., None] * column.variance[..., None, :]
    variance *= terms.inflation
    return Error(variance, column.noncircularity[..., None, :])


def transfer_error(model: Model, terms: VarianceTerms) -> Error:
    """Give the error of each ``H_ij(f)``, from ``δH = -H δF H``."""
    transfer = model.transfer
    unit_variance = np.broadcast_to(diagonal(model.noise_precision), transfer.shape[:2])
    column = _column_error(model, terms, unit_variance, np.ones(unit_variance.shape), transfer)
    row_phase = ((transfer @ model.noise_cov) * transfer).sum(axis=2) / model.power
    return Error(
        model.power[:, :, None] * column.variance[:, None, :] * terms.inflation,
        row_phase[:, :, None] * column.noncircularity[:, None, :],
    )


def inverse_spectrum_error(model: Model, terms: VarianceTerms) -> Error:
    """Give the error of each ``[S^-1]_ij(f)``, where it is zero."""
    inverse_power, phase = model.inverse_power, model.column_phase
    column = column_error(model, terms)
    # Positive lags come from the error in column j, negative ones from column i, and each side
    # has half of lag 0.
    half_of_lag_zero = terms.lag_variances[0] / 2
    one_side = column.variance / inverse_power + half_of_lag_zero
    one_side_pseudo = column.noncircularity * column.variance / inverse_power
    one_side_pseudo += phase * half_of_lag_zero
    both_sides = one_side[:, :, None] + one_side[:, None, :]
    pseudo = phase.conj()[:, :, None] * one_side_pseudo[:, None, :]
    inflation = (terms.inflation + terms.inflation.mT) / 2
    return Error(
        inverse_power[:, :, None] * inverse_power[:, None, :] * both_sides * inflation,
        (pseudo + adjoint(pseudo)) / both_sides,
    )


def column_error(model: Model, terms: VarianceTerms) -> Error:
    """Give the error of ``F_ij`` over ``Σ_ii``, before inflation: ``(n_freqs, ..., n_sources)``."""
    return _column_error(model, terms, model.inverse_power, model.column_phase, None)


def column_covariance(model: Model, terms: VarianceTerms) -> Covariance:
    """Give the same for a smooth fit, with the covariances between the sources."""
    whitening, precision = model.whitening, model.noise_precision
    var_error = terms.var_error.refined(terms.n_var_grid, model.n_fft)
    absorbed = terms.absorbed.refined(terms.n_absorbed_grid, model.n_fft)
    hermitian = terms.lag_variances[1:].sum() * precision - absorbed.hermitian
    pseudo = terms.pseudo_variance(model.n_fft)[:, None, None] * precision - absorbed.pseudo
    # The VAR cannot absorb more than there is.
    variances, directions = np.linalg.eigh(hermitian)
    hermitian = (directions * np.maximum(variances, 0)[:, None, :]) @ adjoint(directions)
    return Covariance(
        whitening.mT @ hermitian @ whitening.conj() + var_error.hermitian,
        whitening.mT @ pseudo @ whitening + var_error.pseudo,
    )


def _column_error(
    model: Model, terms: VarianceTerms, unit_variance: Array, phase: Array, right: Array | None
) -> Error:
    """Give the error of each column of ``δF``, or of ``δF @ right``.

    ``unit_variance`` is what it would be if the ``c_k`` summed to 1, and ``phase`` that variance's
    non-circularity. The sums below are in its units.
    """
    own_variance = terms.lag_variances[1:].sum()  # that of the residuals' factor
    own_pseudo = leading(terms.pseudo_variance(model.n_fft), phase.ndim) * phase
    var_variance, var_pseudo, absorbed, absorbed_pseudo = _var_moments(model, terms, right)

    # The VAR adds its own error, less the part that it absorbed, which is at most all there is.
    bins = slice(len(absorbed))
    absorbable = 1 / np.maximum(1, absorbed / (own_variance * unit_variance[bins]))
    added = (var_variance[bins] - absorbable * absorbed) / unit_variance[bins]
    added_pseudo = (var_pseudo[bins] - absorbable * absorbed_pseudo) / unit_variance[bins]
    # A tapered fit has the absorbed part only near 0 Hz, where a steep spectrum leaks. Its higher
    # bins follow a simpler rule.
    if len(added) < len(unit_variance):
        n_var_lags = terms.n_samples * var_variance / unit_variance
        higher, higher_pseudo = _added_by_lags(terms, model.n_fft, n_var_lags)
        added = np.concatenate([added, higher[bins.stop :]])
        added_pseudo = np.concatenate([added_pseudo, (higher_pseudo * phase)[bins.stop :]])

    total = own_variance + added
    factor = terms.small_sample_factor * leading(terms.demeaning_loss, unit_variance.ndim)
    return Error(factor * unit_variance * total, (own_pseudo + added_pseudo) / total)


def _var_moments(model: Model, terms: VarianceTerms, right: Array | None) -> list[Array]:
    """Give the variance and pseudo-variance of the VAR's error, and then of the absorbed part."""
    n_fft = model.n_fft
    if right is not None:
        var_error = terms.var_error.refined(terms.n_var_grid, n_fft)
        absorbed = terms.absorbed.refined(terms.n_absorbed_grid, n_fft)
        known = slice(len(absorbed.pseudo))
        return [
            *var_error.diagonals(right),
            *absorbed.diagonals(model.whitening[known] @ right[known]),
        ]
    var_error = Covariance(*terms.var_error.diagonals()).refined(terms.n_var_grid, n_fft)
    # The products with F are taken on the coarsest part of the fit's grid that holds their lags.
    n_needed = min(n_fft, 2 * terms.n_absorbed_grid + 2 * terms.var_order - 1)
    n_grid = next(size for size in range(n_needed, n_fft + 1) if n_fft % size == 0)
    absorbed = terms.absorbed.refined(terms.n_absorbed_grid, n_grid)
    whitening = regrid(model.whitening, n_fft, n_grid)[: len(absorbed.pseudo)]
    absorbed = Covariance(*absorbed.diagonals(whitening)).refined(n_grid, n_fft)
    return [var_error.hermitian.real, var_error.pseudo, absorbed.hermitian.real, absorbed.pseudo]


def _added_by_lags(terms: VarianceTerms, n_fft: int, n_var_lags: Array) -> tuple[Array, Array]:
    """Give what the VAR adds to the variance and pseudo-variance of a tapered fit.

    ``n_var_lags`` is the number of lags that the VAR in effect estimates at each frequency. At each
    of them it puts back the variance that the tapers took.
    """
    lags = np.arange(len(terms.lag_window) + 1)
    variance = np.interp(n_var_lags, lags, np.cumsum(terms.added_by_var(lags[-1])))
    variance += np.maximum(n_var_lags - lags[-1], 0) / terms.n_samples

    most = int(min(np.ceil(n_var_lags.max()), 4 * terms.var_order + 1))
    phases = np.exp(-4j * np.pi * np.outer(np.fft.rfftfreq(n_fft), np.arange(most + 1)))
    up_to_each_lag = np.cumsum(terms.added_by_var(most) * phases, axis=1)
    bins = leading(np.arange(len(phases)), n_var_lags.ndim)
    return variance, up_to_each_lag[bins, np.clip(n_var_lags.astype(int), 0, most)]
