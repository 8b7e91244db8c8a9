"""From ``fmin`` and ``fmax`` to bins."""

from typing import Any

import numpy as np

from ..core.arrays import Array


def band_edges(fmin: Any, fmax: Any) -> Array:
    """Give each band's lower and upper edge, shape ``(n_bands, 2)``."""
    try:
        lows, highs = np.broadcast_arrays(
            np.array(0.0 if fmin is None else fmin, float, ndmin=1),
            np.array(np.inf if fmax is None else fmax, float, ndmin=1),
        )
        valid = lows.ndim == 1 and lows.size > 0
        valid &= fmin is None or fmax is None or np.size(fmin) == np.size(fmax)
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise ValueError(
            f"fmin and fmax must be numbers, or tuples of one length, got {fmin!r} and {fmax!r}."
        )
    return np.column_stack([lows, highs])


def band_bins(edges: Array, freqs: Array) -> list[Array]:
    """List the bins of each band, both edges included."""
    slack, bands = 1e-6 * freqs[1], []
    for low, high in edges:
        bands.append(np.flatnonzero((freqs >= low - slack) & (freqs <= high + slack)))
        if not len(bands[-1]):
            raise ValueError(
                f"No frequency lies between fmin={low:g} and fmax={high:g}. The bins run from 0 "
                f"to {freqs[-1]:g} Hz in steps of {freqs[1]:.4g}: widen the band, or raise n_fft, "
                "for which the epochs or the windows' duration must be long enough."
            )
    return bands
