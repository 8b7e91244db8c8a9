"""Flat and linearly dependent channels, among which no link can be identified.

A *mix* is a weighted sum of the channels. They are dependent if some mix holds no signal.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, linalg
from scipy.signal import get_window

from ..core.arrays import Array, power
from ..notices import Caution, Notices, listing
from ..options import Options
from ..samples.recording import Recording
from ..samples.signal import Signal, level_and_change, sample_blocks, usual_length

NEARLY_DEPENDENT = "are nearly dependent"

_FLAT = 1e9 * np.finfo(float).eps ** 2  # the variance of a standardized channel's changes
# Shares of the variance of a mix's sample-to-sample changes: what single precision leaves of an
# exact dependence, and what bridged electrodes leave.
_DEPENDENT, _BRIDGED = 1e-7, 1e-4
# The share of a mix's variance that rounding can explain, with steps of a tenth of a deviation.
_MOST_ROUNDING = 1e-3
# The factor in power between the empty mixes and all others. In real recordings of full rank, no
# gap exceeds 4; once they are average-referenced and rounded, it is 50 to 100,000.
_GAP = 40
_BETTER_REMEDIES = (
    "use a bipolar or single-electrode reference instead of the average, analyse ICA "
    "components or fewer regions, or pick fewer channels"
)
_OF_AVERAGE = "If the cause is an average reference, use unmix='auto'."


def check_rank(recording: Recording, options: Options, notices: Notices) -> Recording:
    """Keep the most channels that have full rank in every condition."""
    has_spikes = bool(recording.spike_counts)
    covariances = [level_and_change(each, in_full=has_spikes) for each in recording.conditions]
    levels, changes = zip(*covariances, strict=True)
    flat = np.any([np.diagonal(change) < _FLAT for change in changes], axis=0)
    kept = np.flatnonzero(~flat)
    steps = recording.rounding / recording.scales
    for signal, level, change in zip(recording.conditions, levels, changes, strict=True):
        variances = np.diagonal(level)
        # Twice the variance of rounding; the cap spares channels of a few distinct values.
        rounding = np.clip(steps**2 / 6, 1e-12 * variances, _MOST_ROUNDING * variances)
        kept = kept[_best_to_keep(_mixes_below(level, rounding, kept))]
        # Changes are blind to drift, which can make independent channels look alike.
        kept = kept[_best_to_keep(_mixes_below(change, _DEPENDENT * np.diagonal(change), kept))]
        kept = _without_rounded_dependence(signal, level, recording.scales, kept)

    if len(kept) < len(flat):
        if recording.group_members is None:
            caution = _low_rank_caution(recording, flat, kept, changes[0])
        else:
            caution = _dependent_groups_caution(recording, kept)
        if not options.unmix and len(kept) == (~flat).sum() - 1 >= 3:
            caution = replace(caution, remedy=f"{caution.remedy} {_OF_AVERAGE}")
        if options.on_rank_deficient == "raise" or len(np.unique(recording.kept[kept])) < 2:
            raise ValueError(str(replace(caution, done="")))
        notices.warn(caution)
    bridged = np.hstack([_mixes_below(c, _BRIDGED * np.diagonal(c), kept) for c in changes])
    if bridged.size:
        weights = (bridged**2).sum(axis=1)
        involved = recording.names_of(kept[weights > 0.1 * weights.max()])
        what = (
            f"Channels {listing(involved)} {NEARLY_DEPENDENT}: a weighted sum of them keeps less "
            f"than {_BRIDGED:.2%} of their variance, so links among them may be only noise."
        )
        notices.warn(Caution(what, remedy=f"Check for bridged electrodes, {_BETTER_REMEDIES}."))
    return recording.with_rows(kept)


def _mixes_below(covariance: Array, floor: Array, rows: Array) -> Array:
    """Span the mixes of ``rows`` with less variance than independent noise of ``floor``.

    The columns of the result are orthonormal, and weigh channels of unit variance.
    """
    noise = np.sqrt(floor[rows])
    variances, vectors = np.linalg.eigh(covariance[np.ix_(rows, rows)] / np.outer(noise, noise))
    deviations = np.sqrt(np.diagonal(covariance)[rows])
    mixes = vectors[:, variances < 1] * (deviations / noise)[:, None]
    return np.linalg.qr(mixes)[0] if mixes.size else mixes


def _without_rounded_dependence(
    signal: Signal, covariance: Array, scales: Array, rows: Array
) -> Array:
    """Drop the rows that were exact mixes until the data was rounded, and perhaps filtered.

    A filter hides the size of the rounding steps. But similar contacts cancel only what they
    share, and leave each one's own noise, while arithmetic cancels that too. So the empty mixes
    are few, and lie far below all others at every frequency.
    """
    if len(rows) < 2:
        return rows
    deviations = np.sqrt(np.diagonal(covariance)[rows])
    correlation = covariance[np.ix_(rows, rows)] / np.outer(deviations, deviations)
    variances, mixes = np.linalg.eigh(correlation)
    if variances[0] > _MOST_ROUNDING:
        return rows
    blocks = sample_blocks(signal, min(256, usual_length(signal.lengths)), most_values=2**18)[rows]
    blocks -= blocks.mean(axis=2, keepdims=True)
    transforms = fft.rfft(blocks / deviations[:, None, None] * get_window("hann", blocks.shape[2]))

    powers = _typical_power(np.tensordot(mixes.T, transforms, 1))
    most = min(int(np.sum(variances < _MOST_ROUNDING)), (len(rows) - 1) // 2)
    gaps = [n for n in range(1, most + 1) if powers[n:].min() > _GAP * powers[:n].max()]
    empty = mixes[:, : max(gaps, default=0)]
    if not gaps:
        # On a dense probe the gap closes, but an average reference is known by its weights.
        total = scales[rows] * deviations
        total /= np.linalg.norm(total)
        uncancelled = total**2 @ _typical_power(transforms)
        is_faint = _GAP * _typical_power(np.tensordot(total, transforms, 1)) < uncancelled
        if not (is_faint and total @ correlation @ total < _MOST_ROUNDING):
            return rows
        empty = total[:, None]

    # Bridged contacts stay: two of them alone cancel as well as any mix does.
    leftover = np.diagonal(empty.T @ correlation @ empty).max()
    nearest = np.abs(correlation - np.eye(len(rows))).max(axis=1)
    has_twin = 1 - nearest < 2 * leftover
    return rows[np.union1d(_best_to_keep(empty), np.flatnonzero(has_twin))]


def _typical_power(transforms: Array) -> Array:
    """Take the geometric mean over time and octaves, which no line or artefact dominates."""
    levels = np.log(power(transforms[..., 1:]) + 1e-30).mean(axis=-2)
    return np.exp(np.average(levels, axis=-1, weights=1 / np.arange(1, transforms.shape[-1])))


def _best_to_keep(null_space: Array) -> Array:
    """Drop the channels that are made of the others, and keep the most distinct of the rest."""
    rows = np.arange(len(null_space))
    # An interpolated channel, or a copy, is half of the mix that cancels; in an average
    # reference each channel is a small part.
    while null_space.shape[1]:
        shares = (null_space**2).sum(axis=1)
        if shares.max() <= 0.45:
            break
        row = np.flatnonzero(shares > 0.999 * shares.max())[-1]
        without_row = null_space @ linalg.null_space(null_space[row : row + 1])
        null_space = np.delete(without_row, row, axis=0)
        rows = np.delete(rows, row)
    n_rows, n_dependent = null_space.shape
    if not n_dependent:
        return rows

    # Pivoted Cholesky: one by one, keep the first channel that adds about as much as any. Merely
    # dropping the last ones would keep neighbours, which are nearly dependent.
    about_as_much = 0.37  # no simple fraction, on which rounding would decide between copies
    unexplained = np.eye(n_rows) - null_space @ null_space.T
    kept = []
    for _ in range(n_rows - n_dependent):
        shares = np.diagonal(unexplained)
        row = np.argmax(shares > about_as_much * shares.max())
        kept.append(row)
        unexplained = unexplained - np.outer(unexplained[row], unexplained[row] / shares[row])
    return rows[np.sort(np.array(kept, int))]


def _dependent_groups_caution(recording: Recording, kept: Array) -> Caution:
    """Say which groups lose components, since the others hold them already."""
    before = np.bincount(recording.kept, minlength=len(recording.names))
    after = np.bincount(recording.kept[kept], minlength=len(recording.names))
    losses = [
        f"'{recording.names[node]}' keeps {after[node]} of its {before[node]}"
        for node in np.flatnonzero(after < before)
    ]
    done = f"Of the components, {' and '.join(losses)}."
    if (after[before > 0] == 0).any():
        done += " A group without any is left out, with NaN links."
    return Caution(
        f"The groups' {len(recording.kept)} components have rank {len(kept)}: some are mixes of "
        "other groups'.",
        done,
        "The groups are still mixed with each other, which can make false links. "
        f"Better: {_BETTER_REMEDIES}.",
    )


def _low_rank_caution(recording: Recording, flat: Array, kept: Array, covariance: Array) -> Caution:
    """Name the channels that are left out, as flat ones, copies and other mixes."""
    faults = []
    if flat.any():
        faults.append(f"flat: {listing(recording.names_of(np.flatnonzero(flat)), most=64)}")
    deviations = np.sqrt(np.diagonal(covariance))
    mixes = []
    for row in np.setdiff1d(np.flatnonzero(~flat), kept):
        correlations = np.abs(covariance[row, kept]) / (deviations[row] * deviations[kept])
        if correlations.max(initial=0) > 1 - _BRIDGED:
            copy, original = recording.names_of([row, kept[correlations.argmax()]])
            faults.append(f"'{copy}' is a copy of '{original}'")
        else:
            mixes.append(row)
    remedy = "Mark them as bad."
    if mixes:
        faults.append(f"mixes of the others: {listing(recording.names_of(mixes), most=64)}")
        remedy = (
            "If they were interpolated, leave them marked as bad instead. Otherwise the remaining "
            "channels are still mixed with each other, which can make false links. "
            f"Better: {_BETTER_REMEDIES}."
        )
    return Caution(
        f"The {len(flat)} channels have rank {len(kept)} ({'; '.join(faults)}).",
        "The named channels are left out, with NaN links.",
        remedy,
    )
