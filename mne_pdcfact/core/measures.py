"""Effect sizes. Each maps a model to ``[frequency, target, source]``, unsquared."""

from enum import Enum, auto

import numpy as np

from .arrays import Array, power
from .model import Model


class Weighting(Enum):
    """What weighs the targets in the norm of a column of ``F``."""

    UNITS = auto()
    VARIANCES = auto()
    COVARIANCE = auto()


def _share(weights: Array, axis: int | tuple[int, ...]) -> Array:
    return np.sqrt(weights / weights.sum(axis=axis, keepdims=True))


def pdc(model: Model) -> Array:
    """``|F_ij| / sqrt(sum_k |F_kj|²)``, in the channels' own units."""
    return _share(power(model.whitening) * model.scales[:, None] ** 2, axis=1)


def gpdc(model: Model) -> Array:
    """``|F_ij| / sqrt(Σ_ii sum_k |F_kj|² / Σ_kk)``."""
    return _share(power(model.whitening) / model.noise_variance[:, None], axis=1)


def ipdc(model: Model) -> Array:
    """``|F_ij| / sqrt(Σ_ii [S^-1]_jj)``."""
    scale = model.noise_variance[:, None] * model.inverse_power[:, None, :]
    return np.sqrt(power(model.whitening) / scale)


def icoh(model: Model) -> Array:
    """``|F_ij| / sqrt(|F_ij|² + |F_jj|² Σ_ii / Σ_jj)``: gPDC as if the link were the only one."""
    gains = power(model.whitening) / model.noise_variance[:, None]
    return np.sqrt(gains / (gains + np.einsum("fjj->fj", gains)[:, None, :]))


def dtf(model: Model) -> Array:
    """``|H_ij| / sqrt(sum_k |H_ik|²)``, in the channels' own units."""
    return _share(power(model.transfer) / model.scales**2, axis=2)


def dc(model: Model) -> Array:
    """``|H_ij| sqrt(Σ_jj / sum_k Σ_kk |H_ik|²)``."""
    return _share(power(model.transfer) * model.noise_variance, axis=2)


def ffdtf(model: Model) -> Array:
    """``|H_ij(f)| / sqrt(sum_f' sum_k |H_ik(f')|²)``, ``f'`` from 0 Hz to Nyquist."""
    return _share(power(model.transfer) / model.scales**2, axis=(0, 2))


def pcoh(model: Model) -> Array:
    """``|[S^-1]_ij| / sqrt([S^-1]_ii [S^-1]_jj)``."""
    scale = model.inverse_power[:, :, None] * model.inverse_power[:, None, :]
    return np.sqrt(power(model.inverse_spectrum) / scale)


def ddtf(model: Model) -> Array:
    """Full-frequency DTF times partial coherence."""
    return ffdtf(model) * pcoh(model)
