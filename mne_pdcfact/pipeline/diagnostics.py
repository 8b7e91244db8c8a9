"""How a fit went."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core import blocks, measures
from ..core.newton import has_failed
from ..inference.significance import NullTest
from ..spectra.estimator import effective_segments
from ..spectra.fit import Fit
from .selection import Selection


@dataclass(frozen=True)
class FitSummary:
    """The figures of one fit that decide its warnings, or go into ``diagnostics``.

    ``pilot_order`` and ``shared_filter_order`` belong to the prewhitener's VAR and common filter.
    ``n_lags`` is the number of lags that, at full weight, give the fit's resolution, and
    ``aliased`` has the ``(source, target)`` rows of the links with a clear tail of aliasing.
    """

    converged: bool
    residual: float
    wraparound: float
    n_iter: int
    effective_segments: float
    pilot_order: int
    shared_filter_order: int
    amplitude_inflation: float
    n_lags: int
    aliased: frozenset[tuple[int, int]]

    @classmethod
    def of(cls, fit: Fit, direct: NullTest, converged: bool) -> "FitSummary":
        """Summarize a fit; ``converged`` is for the further factorizations of a measure."""
        inflation = fit.inflation
        factorization = fit.convergence
        aliased = np.argwhere(direct.found_aliasing.certain)
        return cls(
            converged=bool(converged and factorization.converged),
            residual=factorization.residual,
            wraparound=factorization.wraparound,
            n_iter=factorization.n_iter,
            effective_segments=effective_segments(fit.residuals.lag_variances),
            pilot_order=fit.var.order,
            shared_filter_order=len(fit.prewhitener.common_filter) - 1,
            amplitude_inflation=float(np.median(inflation[~np.eye(len(inflation), dtype=bool)])),
            n_lags=max(1, round(np.sum(direct.terms.lag_weights[1:] ** 2))),
            aliased=frozenset((int(j), int(i)) for i, j in aliased),
        )

    @property
    def failed(self) -> bool:
        """Whether nothing in the fit can be tested."""
        return has_failed(self.residual)

    @classmethod
    def worst(cls, summaries: Sequence["FitSummary"]) -> "FitSummary":
        """Take the least favourable of each figure."""
        worst: dict[str, Any] = {
            "aliased": frozenset().union(*(each.aliased for each in summaries))
        }
        for name in vars(summaries[0]).keys() - worst.keys():
            pick = min if name in ("converged", "effective_segments") else max
            worst[name] = pick(getattr(each, name) for each in summaries)
        return replace(summaries[0], **worst)


def halves_correlation(fit: Fit, selection: Selection) -> float | None:
    """Correlate the gPDC of the two halves of the data, over all links and the tested bins."""
    bins, smooth = selection.tested_bins, fit.smooth
    if len(bins) == 0 or len(smooth.residuals.segments.starts) < 4:
        return None
    stride = max(1, smooth.n_fft // max(64, 4 * smooth.factor.n_lags))  # closer bins repeat
    sizes = [
        blocks.gpdc(half, selection.blocks) if selection.grouped else measures.gpdc(half)
        for half in smooth.halves(bins[::stride])
    ]
    between = ~np.eye(len(selection.blocks), dtype=bool)
    with np.errstate(all="ignore"):
        correlation = np.corrcoef([each[:, between].ravel() for each in sizes])[0, 1]
    return float(correlation) if np.isfinite(correlation) else None
