"""How a fit went."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.variance import effective_segments
from .fit import Fit


@dataclass(frozen=True)
class FitSummary:
    """The figures of one fit that decide its warnings, or go into ``diagnostics``."""

    converged: bool
    residual: float
    wraparound: float
    n_iter: int
    effective_segments: float
    pilot_order: int
    shared_filter_order: int
    pilot_tail: float
    amplitude_inflation: float
    pilot_samples: int

    @classmethod
    def of(cls, fitted: Fit, converged: bool) -> "FitSummary":
        """Summarize a fit; ``converged`` covers the further factorizations of a method."""
        inflation = fitted.sampling.shared_amplitude
        return cls(
            bool(converged),
            fitted.factorization.residual,
            fitted.factorization.wraparound,
            fitted.factorization.n_iter,
            effective_segments(fitted.sampling.lag_variances),
            fitted.pilot.order,
            len(fitted.pilot.shared) - 1,
            fitted.pilot.tail,
            float(np.median(inflation[~np.eye(len(inflation), dtype=bool)])),
            fitted.pilot.var.n_samples,
        )

    @classmethod
    def worst(cls, summaries: Sequence["FitSummary"]) -> "FitSummary":
        """Take the least favourable of each figure."""
        least = ("converged", "effective_segments", "pilot_samples")
        columns = {name: [vars(each)[name] for each in summaries] for name in vars(summaries[0])}
        return cls(**{n: min(v) if n in least else max(v) for n, v in columns.items()})
