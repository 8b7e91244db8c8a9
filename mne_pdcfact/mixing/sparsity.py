"""How sparse a model is, which is what every fit of the mixing goes by.

A link's *size* is its squared information PDC, averaged over frequency.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..core.arrays import Array, power
from ..core.linalg import multiply
from ..core.model import Model
from ..core.transforms import regrid
from ..inference.nulls import whitening_unit_variance
from ..spectra.fit import SmoothFit

# A fit begins as if chance were this large, which gives all links about the same weight and leaves
# one minimum. The value is halved at each step (graduated non-convexity).
_FIRST_CHANCE = 0.1
# A rhythmic reference has a sharper spectrum than its model's few lags suggest.
_FEWEST_POINTS = 128


@dataclass(frozen=True)
class Sparsity:
    """What it takes to tell the links of a model from its sampling error.

    Attributes
    ----------
    chance
        The size that sampling error alone gives an absent link.
    n_lags
        The number of lags that hold that error.
    """

    chance: float
    n_lags: int

    @classmethod
    def of(cls, fit: SmoothFit) -> "Sparsity":
        """Take the sampling error from a fit."""
        n_lags = min(fit.factor.n_lags, fit.n_fft // 2)
        variances = fit.residuals.corrected_lag_variances[1 : n_lags + 1]
        return cls(float(variances.sum() * np.median(fit.inflation)), n_lags)

    @property
    def easing(self) -> list[float]:
        """The values of ``chance`` through which a fit goes before it takes the true one."""
        n_halvings = max(0, int(np.ceil(np.log2(_FIRST_CHANCE / self.chance))))
        return [_FIRST_CHANCE / 2**count for count in range(n_halvings)]


def link_sizes(model: Model) -> Array:
    """Give the sizes as ``[target, source]``."""
    return np.asarray((power(model.whitening) / whitening_unit_variance(model)).mean(axis=0))


def off_diagonal(size: int) -> Array:
    """Flag the pairs of different channels."""
    return ~np.eye(size, dtype=bool)


def on_ample_grid(model: Model, n_lags: int) -> Model:
    """Move a model of so many lags to a grid that holds its inverse spectrum twice over."""
    return on_grid(model, max(2 * fft.next_fast_len(2 * n_lags, real=True), _FEWEST_POINTS))


def on_grid(model: Model, n_grid: int) -> Model:
    """Move a model to the frequencies ``rfftfreq(n_grid)``."""
    return replace(model, whitening=regrid(model.whitening, model.n_fft, n_grid), n_fft=n_grid)


def unmixed(model: Model, leakage: Array) -> Model:
    """Give the sources' model: ``M^-1 F M``, with the innovations' covariance ``M^-1 Σ M^-T``."""
    unmixing = np.linalg.inv(leakage)
    whitening = multiply(unmixing[None], model.whitening) @ leakage
    return replace(model, whitening=whitening, noise_cov=unmixing @ model.noise_cov @ unmixing.T)
