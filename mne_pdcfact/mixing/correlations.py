"""The innovations' correlation at lag zero, which is the plainest sign of mixing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, diagonal, outer
from ..core.blocks import Blocks
from ..spectra.fit import Fit

# The innovations of clean channels correlate under 0.05. A leak of a tenth gives 0.2.
STRONG = 0.15


def zero_lag_correlation(noise_cov: Array) -> Array:
    """Turn a covariance into a correlation."""
    return noise_cov * outer(diagonal(noise_cov) ** -0.5)


def node_of_rows(blocks: Blocks) -> Array:
    """Give the node to which each row belongs."""
    return np.repeat(np.arange(len(blocks)), [len(rows) for rows in blocks])


def strongest_between(values: Array, blocks: Blocks) -> Array:
    """Take the largest value between the rows of each two nodes; 0 within a node."""
    firsts = [rows[0] for rows in blocks]
    values = np.maximum.reduceat(np.maximum.reduceat(values, firsts, axis=0), firsts, axis=1)
    np.fill_diagonal(values, 0)
    return values


@dataclass(frozen=True)
class Correlations:
    """The size of the correlation between nodes, and its standard error where there is none."""

    values: Array
    standard_error: float

    @classmethod
    def of(cls, fit: Fit, blocks: Blocks) -> "Correlations":
        """Take the strongest correlation between two groups' components as theirs."""
        values = strongest_between(np.abs(zero_lag_correlation(fit.model.noise_cov)), blocks)
        variance = fit.residuals.corrected_lag_variances[1] * np.median(fit.inflation)
        return cls(values, float(np.sqrt(variance)))

    @property
    def is_mixed(self) -> Array:
        """Flag the nodes that correlate with another, beyond chance among a million pairs."""
        return np.asarray(self.values.max(axis=1) > 5 * self.standard_error)

    @staticmethod
    def clearest(of_fits: Sequence["Correlations"]) -> "Correlations":
        """Take the fit whose correlation stands out most."""
        return max(of_fits, key=lambda each: each.values.max() / each.standard_error)
