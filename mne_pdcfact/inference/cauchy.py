"""The Cauchy combination of p-values (Liu and Xie, 2020).

Each p-value is mapped to a standard Cauchy deviate. Far in its tail, a weighted mean of those is
standard Cauchy too, however the tests depend on each other.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array

# The combination is exact far in its tail, and errs by a share that grows with the p-value: at 5%,
# correlated tests reject in about 6% of simulated runs. After adding a test, check the column "Link
# test" that tests/benchmarks/calibration.py --tables simulated prints.
_EXCESS_AT_5_PERCENT = 0.2


def to_cauchy(pvalues: Array) -> Array:
    """Map to Cauchy deviates; the upper bound keeps one p-value near 1 from vetoing the rest."""
    return 1 / np.tan(np.pi * np.clip(pvalues, 1e-305, 0.99))


def cauchy_tail(deviates: Array) -> Array:
    """Map Cauchy deviates back to p-values."""
    return np.arctan2(1, deviates) / np.pi


def cauchy_combination(pvalues: Array, axis: int = 0, weights: ArrayLike | None = None) -> Array:
    """Combine the p-values along an axis, by default with equal weights."""
    shares = np.ones(pvalues.shape[axis]) if weights is None else np.asarray(weights, float)
    return cauchy_tail(np.moveaxis(to_cauchy(pvalues), axis, -1) @ (shares / shares.sum()))


def allow_for_correlation(combined: Array) -> Array:
    """Make a final combined p-value hold its level at 5% too, by Šidák's correction."""
    n_tests = 1 + _EXCESS_AT_5_PERCENT * np.minimum(np.sqrt(combined / 0.05), 1)
    return np.asarray(-np.expm1(n_tests * np.log1p(-combined)))
