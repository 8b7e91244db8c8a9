"""From ``fmin`` and ``fmax`` to bins, for an analysis and for a figure."""

import numpy as np

from ..core.arrays import Array
from ..keywords import Edges


def band_edges(fmin: Edges, fmax: Edges) -> Array:
    """Give the lower and upper edge of each band in Hz, shape ``(n_bands, 2)``."""
    try:
        lows = np.array(0.0 if fmin is None else fmin, float, ndmin=1)
        highs = np.array(np.inf if fmax is None else fmax, float, ndmin=1)
        paired = fmin is None or fmax is None or lows.size == highs.size
        if paired and lows.ndim == highs.ndim == 1 and lows.size and highs.size:
            return np.column_stack(np.broadcast_arrays(lows, highs))
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"fmin and fmax must be numbers, or tuples of one length, got {fmin!r} and {fmax!r}."
    )


def bins_between(low: float, high: float, freqs: Array) -> Array:
    """List the bins of a band, both edges included."""
    rounding = 1e-6 * freqs[1]
    bins = np.flatnonzero((freqs >= low - rounding) & (freqs <= high + rounding))
    if not len(bins):
        raise ValueError(
            f"No frequency lies between fmin={low:g} and fmax={high:g}. The frequencies run from "
            f"0 to {freqs[-1]:g} Hz in steps of {freqs[1]:.4g}: widen the band, or raise n_fft, "
            "for which the epochs or the windows' duration must be long enough."
        )
    return bins
