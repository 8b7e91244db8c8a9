"""Flat and linearly dependent channels, among which no link can be identified."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..core.arrays import Array
from ..notices import Caution, Notices, listing
from ..options import Options
from ..samples.recording import Recording
from ..samples.signal import level_and_change

# Shares of the variance of a combination of channels' sample-to-sample changes: what
# single precision leaves of an exact mix, and what bridged electrodes leave.
_DEPENDENT = 1e-7
_NEARLY_DEPENDENT = 1e-4
_ABOUT_AS_GOOD = 0.37  # no simple fraction, on which rounding would decide between copies
_BETTER_REMEDIES = (
    "use a bipolar or single-electrode reference instead of the average, analyse ICA "
    "components or fewer regions, or pick fewer channels"
)


def check_rank(recording: Recording, options: Options, notices: Notices) -> Recording:
    """Keep the most channels that have full rank in every condition."""
    covariances = [level_and_change(signal) for signal in recording.conditions]
    rounding = np.finfo(float).eps ** 2 * 1e9
    flat = np.any([np.diagonal(changes) < rounding for _, changes in covariances], axis=0)
    kept, step = np.flatnonzero(~flat), recording.rounding / recording.scales
    for levels, changes in covariances:
        # Twice the variance of rounding; the cap spares channels of a few distinct values.
        floor = np.clip(step**2 / 6, 1e-12 * np.diagonal(levels), 1e-3 * np.diagonal(levels))
        # Changes are blind to drift, which can make independent channels look alike.
        for covariance, least in ((levels, floor), (changes, _DEPENDENT * np.diagonal(changes))):
            kept = kept[_best_to_keep(_directions_below(covariance, least, kept))]
    near = np.hstack(
        [
            _directions_below(changes, _NEARLY_DEPENDENT * np.diagonal(changes), kept)
            for _, changes in covariances
        ]
    )
    if len(kept) < len(flat):
        caution = _of_low_rank(recording, flat, kept, covariances[0][1])
        if options.on_rank_deficient == "raise" or len(kept) < 2:
            raise ValueError(str(replace(caution, done="")))
        notices.warn(caution)
    if near.size:
        weights = (near**2).sum(axis=1)
        involved = recording.names_of(kept[weights > 0.1 * weights.max()])
        what = (
            f"Channels {listing(involved)} are nearly dependent: a mix of them keeps under "
            f"{_NEARLY_DEPENDENT:.2%} of their variance, so links among them may be "
            "only noise."
        )
        notices.warn(Caution(what, remedy=f"Check for bridged electrodes, {_BETTER_REMEDIES}."))
    return recording.with_rows(kept)


def _of_low_rank(recording: Recording, flat: Array, kept: Array, covariance: Array) -> Caution:
    dependent, faults = np.setdiff1d(np.flatnonzero(~flat), kept), []
    if flat.any():
        faults.append(f"flat: {listing(recording.names_of(np.flatnonzero(flat)), most=64)}")
    deviations = np.sqrt(np.diagonal(covariance))
    likeness = np.abs(covariance[np.ix_(dependent, kept)]) / deviations[kept]
    is_copy = likeness.max(axis=1, initial=0) > (1 - _NEARLY_DEPENDENT) * deviations[dependent]
    for row, to_kept in zip(dependent[is_copy], likeness[is_copy], strict=True):
        faults.append(
            "'{}' is a copy of '{}'".format(*recording.names_of([row, kept[to_kept.argmax()]]))
        )
    remedy = "Mark them as bad."
    if not is_copy.all():
        mixes = listing(recording.names_of(dependent[~is_copy]), most=64)
        faults.append(f"mixes of the others: {mixes}")
        remedy = (
            "If they were interpolated, leave them marked as bad instead. Otherwise the links "
            f"among the rest carry the same mixing. Better: {_BETTER_REMEDIES}."
        )
    return Caution(
        f"The {len(flat)} channels have rank {len(kept)} ({'; '.join(faults)}).",
        "The named channels are left out, with NaN links.",
        remedy,
    )


def _directions_below(covariance: Array, floor: Array, rows: Array) -> Array:
    """Span the mixes of ``rows`` with less variance than independent noise of ``floor``."""
    scale = np.sqrt(floor[rows])
    variances, vectors = np.linalg.eigh(covariance[np.ix_(rows, rows)] / np.outer(scale, scale))
    mixes = vectors[:, variances < 1] * (np.sqrt(np.diagonal(covariance)[rows]) / scale)[:, None]
    return np.linalg.qr(mixes)[0] if mixes.size else mixes


def _best_to_keep(null_space: Array) -> Array:
    """Drop the channels that are made of the others, and keep the most distinct of the rest."""
    rows = np.arange(len(null_space))
    # An interpolated channel, or a copy, is half of the mix that cancels; in an average
    # reference each channel is a small part.
    while null_space.shape[1] and (shares := (null_space**2).sum(axis=1)).max() > 0.45:
        row = np.flatnonzero(shares > 0.999 * shares.max())[-1]
        others = linalg.null_space(null_space[row : row + 1])
        rows, null_space = np.delete(rows, row), np.delete(null_space @ others, row, axis=0)
    size, nullity = null_space.shape
    if not nullity:
        return rows
    # One by one, the first of those that add about the most. Merely dropping the last ones
    # would keep neighbours, which are nearly dependent.
    unexplained, kept = np.eye(size) - null_space @ null_space.T, []
    for _ in range(size - nullity):
        shares = np.diagonal(unexplained)
        kept.append(row := int(np.argmax(shares > _ABOUT_AS_GOOD * shares.max())))
        unexplained = unexplained - np.outer(unexplained[row], unexplained[row] / shares[row])
    return rows[np.sort(np.array(kept, int))]
