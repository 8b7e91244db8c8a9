"""From a fit to the dominance and the delay of each returned link."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..inference.delay import estimate_delays, from_lag, link_coefficients
from ..inference.significance import NullTest
from ..mixing.verdict import Verdict
from ..options import Options
from ..results.link_arrays import LinkArrays
from .selection import Selection

# A result keeps this many of a link's coefficients, of which at least a quarter follow its delay.
_KEPT_LAGS = 64


def with_leads(
    arrays: LinkArrays, test: NullTest, verdict: Verdict, selection: Selection, options: Options
) -> LinkArrays:
    """Add each link's dominance, and the delays of those that can be significant.

    Differences have neither.
    """
    if options.conditions is not None:
        return arrays
    test = test.smooth
    dominance = verdict.dominance(test, options.alpha)
    # Users may choose another level afterwards, but hardly one above 0.05.
    wanted = arrays.link_pvalues <= max(options.alpha, 0.05)
    coefficients = link_coefficients(test, _entries(test, selection)[wanted].astype(int))
    delays = estimate_delays(coefficients, longest=test.n_fft)

    def of_all_links(values: Array) -> Array:
        """Turn ``(n_wanted[, n_lags])`` into ``(n_links[, n_lags], ...)``."""
        filled = np.full((*wanted.shape, *values.shape[1:]), np.nan, values.dtype)
        filled[wanted] = values
        return np.moveaxis(filled, -1, 1) if values.ndim > 1 else filled

    arrays = replace(
        arrays,
        link_net_strengths=selection.links(dominance.net_strengths),
        link_dominance_pvalues=selection.links(dominance.pvalues),
        link_delays=of_all_links(delays.estimate / selection.tested_sfreq),
        link_delay_lows=of_all_links(delays.low / selection.tested_sfreq),
        link_delay_highs=of_all_links(delays.high / selection.tested_sfreq),
    )
    if options.duration is not None:  # each window's coefficients would outweigh all else
        return arrays
    first_lags = np.maximum(1, delays.estimate - 3 * _KEPT_LAGS // 4 + 1)
    return replace(
        arrays,
        link_first_lags=of_all_links(first_lags),
        lag_coefficients=of_all_links(from_lag(coefficients, first_lags.astype(int), _KEPT_LAGS)),
    )


def _entries(test: NullTest, selection: Selection) -> Array:
    """Give each link's place in a raveled matrix; between groups, that of its strongest entry."""
    shape = test.row_covariance.shape
    places = np.arange(np.prod(shape), dtype=float).reshape(shape)
    if not selection.grouped:
        return selection.links(places)
    strengths = test.scores[1:].mean(axis=0)
    strongest = np.empty((len(selection.blocks), len(selection.blocks)))
    for target, source in np.ndindex(strongest.shape):
        block = np.ix_(selection.blocks[target], selection.blocks[source])
        strongest[target, source] = places[block].flat[strengths[block].argmax()]
    return selection.links(strongest)
