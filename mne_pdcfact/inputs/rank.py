"""Flat and linearly dependent channels, among which no link can be identified."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..notices import Notices, listing
from .nuisance import MEAN, project_out
from .signal import Chunks, Signal, cut
from .spans import usual_length

_ENOUGH_SAMPLES = 2**14
_FLAT_VARIANCE = 1e-22
# Shares of the variance of a combination of channels' sample-to-sample changes.
_DEPENDENT = 1e-7
_NEARLY_DEPENDENT = 1e-4
_ABOUT_AS_GOOD = 0.37  # no simple fraction, on which rounding would decide between copies
_BETTER_REMEDIES = (
    "use a bipolar or single-electrode reference instead of the average, analyse ICA "
    "components or fewer regions, or pick fewer channels"
)


def independent_channels(
    signals: list[Signal], names: list[str], steps: Array, must_be_full: bool, notices: Notices
) -> Array:
    """Choose the most channels that have full rank in every signal, and warn of the others.

    The signals are standardized, and each has a row of quantization ``steps``.
    """
    covariances = [_covariances(signal) for signal in signals]
    flat = np.any([np.diagonal(changes) < _FLAT_VARIANCE for _, changes in covariances], axis=0)
    kept = np.flatnonzero(~flat)
    for (levels, changes), step in zip(covariances, steps, strict=True):
        # Twice the variance of rounding; the cap spares channels of a few distinct values.
        rounding = np.clip(step**2 / 6, 1e-12 * np.diagonal(levels), 1e-3 * np.diagonal(levels))
        # Changes are blind to drift, which can make independent channels look alike.
        for covariance, floor in ((levels, rounding), (changes, _DEPENDENT * np.diagonal(changes))):
            kept = kept[_best_to_keep(_directions_below(covariance, floor, kept))]
    if len(kept) < len(names):
        dependent = sorted(set(np.flatnonzero(~flat)) - set(kept))
        faults = [
            f"{kind}: {listing([names[row] for row in rows], most=64)}"
            for kind, rows in (("flat", np.flatnonzero(flat)), ("mixes of the others", dependent))
            if len(rows)
        ]
        finding = f"The {len(names)} channels have rank {len(kept)} ({'; '.join(faults)})."
        remedy = "Mark flat channels as bad."
        if dependent:
            remedy = (
                "Links among dependent channels cannot be identified, and those among the rest "
                f"carry the same mixing. Better: {_BETTER_REMEDIES}."
            )
        if must_be_full or len(kept) < 2:
            raise ValueError(f"{finding} {remedy}")
        notices.warn(f"{finding} The named channels are left out, with NaN links. {remedy}")
    near = np.hstack(
        [
            _directions_below(changes, _NEARLY_DEPENDENT * np.diagonal(changes), kept)
            for _, changes in covariances
        ]
    )
    if near.size:
        weights = (near**2).sum(axis=1)
        involved = [names[row] for row in kept[weights > 0.1 * weights.max()]]
        notices.warn(
            f"Channels {listing(involved)} are nearly dependent: a mix of them keeps under "
            f"{_NEARLY_DEPENDENT:.2%} of their variance, so links among them may reflect only "
            f"noise. Check for bridged electrodes, {_BETTER_REMEDIES}."
        )
    return kept


def _covariances(signal: Signal) -> tuple[Array, Array]:
    """Give the covariance of the samples within short blocks, and of their changes."""
    # Blocks must fit in most of the data, or too few are left to show the rank.
    length = min(256, usual_length(signal.lengths))
    blocks = cut(signal.spans, length, length)
    spare = len(blocks.starts) * length // max(_ENOUGH_SAMPLES, 200 * signal.n_channels)
    blocks = replace(blocks, starts=blocks.starts[:: max(1, spare)])

    def products(chunk: Array) -> Array:
        parts = (project_out(part, MEAN).reshape(len(part), -1) for part in (np.diff(chunk), chunk))
        return np.stack([part @ part.T for part in parts])

    changes, levels = Chunks(signal, blocks).sum(products) / (len(blocks.starts) * length)
    return levels, changes


def _directions_below(covariance: Array, floor: Array, rows: Array) -> Array:
    """Span the mixes of ``rows`` with less variance than independent noise of ``floor``."""
    scale = np.sqrt(floor[rows])
    variances, vectors = np.linalg.eigh(covariance[np.ix_(rows, rows)] / np.outer(scale, scale))
    mixes = vectors[:, variances < 1] * (np.sqrt(np.diagonal(covariance)[rows]) / scale)[:, None]
    return np.linalg.qr(mixes)[0] if mixes.size else mixes


def _best_to_keep(null_space: Array) -> Array:
    """Keep, one by one, the first of the channels that add about the most to those kept.

    Merely dropping the last ones would keep neighbours, which are nearly dependent.
    """
    size, nullity = null_space.shape
    if not nullity:
        return np.arange(size)
    unexplained, rows = np.eye(size) - null_space @ null_space.T, []
    for _ in range(size - nullity):
        shares = np.diagonal(unexplained)
        rows.append(row := int(np.argmax(shares > _ABOUT_AS_GOOD * shares.max())))
        unexplained = unexplained - np.outer(unexplained[row], unexplained[row] / shares[row])
    return np.sort(np.array(rows, int))
