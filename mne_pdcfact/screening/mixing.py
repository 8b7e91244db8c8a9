"""Name the likely cause of zero-lag dependence, and what to do about it."""

import re

import numpy as np

from ..core.arrays import Array
from ..notices import Caution

# The innovations of clean channels correlate under 0.05. A leak of a tenth gives 0.2.
STRONG = 0.15
_OTHER_WAYS = "bipolar pairs of separate contacts, groups, or source space"


def explain_mixing(
    correlation: Array,
    names: list[str],
    n_doubtful: int,
    unmixed: bool,
    grouped: bool,
    part: str,
) -> Caution:
    """Word the warning, from the innovations' correlation between different nodes.

    The links are those of one ``part``, if the call fits each "window" or "condition".
    """
    pairs = np.column_stack(np.triu_indices(len(names), 1))
    values = correlation[*pairs.T]
    ranked = pairs[np.argsort(-np.abs(values))[:3]]
    strongest = [(i, j) for i, j in ranked if abs(correlation[i, j]) > STRONG]
    named = ", ".join(f"'{names[i]}' and '{names[j]}'" for i, j in strongest)
    # A reference correlates the weakest pairs too, and leakage mainly the neighbours.
    common = len(names) > 2 and (
        np.quantile(values, 0.1) > values.max() / 3 > 0 or _has_one_factor(correlation)
    )
    if any(correlation[i, j] < 0 and _share_a_contact(names[i], names[j]) for i, j in strongest):
        cause, remedy = f"bipolar pairs that share a contact: {named}", "leakage"
    elif common:
        cause, remedy = f"a common reference, perhaps with leakage between {named}", "both"
    else:
        cause, remedy = f"leakage between {named}", "leakage"
    stake = f"could explain {n_doubtful} of the significant links" + f" of one {part}" * bool(part)
    what = (
        "The channels are mixed: what is new in them correlates without delay, at up to "
        f"{np.abs(values).max():.2f}, and that {stake if n_doubtful else 'can misplace links'}. "
        f"The likely cause is {cause}."
    )
    ways = _OTHER_WAYS.replace(", groups,", "") if grouped else _OTHER_WAYS
    # Where channels are near copies of each other, no source belongs to one of them.
    hopeless = unmixed or grouped or len(names) < 4 or np.linalg.eigvalsh(correlation)[0] < -0.97
    if part == "condition":  # a comparison has no guard by reversal
        ways = ways if hopeless else f"unmix={remedy!r} with stats='analytic', {ways}"
        return Caution(what, "A difference may be one in the mixing.", f"Use {ways}.")
    done = "get_links() marks those links." * bool(n_doubtful)
    if not hopeless:
        rest = " to take it out, or time_reversal=True to drop what it alone can make."
        return Caution(what, done, f"{rest} On the scalp, prefer {ways}.", {"unmix": remedy})
    if n_doubtful < 2:
        return Caution(what, done, f"This is beyond unmix and time_reversal. Use {ways}.")
    rest = f" to drop what mixing alone can make. The rest calls for {ways}."
    return Caution(what, done, rest, {"time_reversal": True})


def _has_one_factor(correlation: Array) -> bool:
    """Tell whether each correlation is within a third of a product ``a_i a_j``."""
    size = len(correlation)
    if (filled := correlation + np.eye(size)).min() <= 0:
        return False
    logs = np.log(filled)
    own = (logs.sum(axis=1) - logs.sum() / (2 * size - 2)) / (size - 2)
    return bool(np.abs((logs - own[:, None] - own) * (1 - np.eye(size))).max() < np.log(4 / 3))


def _share_a_contact(first: str, second: str) -> bool:
    """Tell names such as ``A1-A2`` and ``A2-A3``, or ``L_0_1`` and ``L_1_2``."""
    ends = [re.findall(r"[^-_:/ ]+", name) for name in (first, second)]
    if min(map(len, ends)) < 2:
        return False
    contacts = [[re.sub(r"^\D+(?=\d)", "", part) for part in each[-2:]] for each in ends]
    return contacts[0][1] == contacts[1][0] or contacts[1][1] == contacts[0][0]


def doubt_unmixing(leakage: Array | None, share_found: float, n_channels: int) -> Caution | None:
    """Say which assumption of ``unmix`` fails; ``leakage`` is between sources of one size."""
    if (
        leakage is not None
        and (leaked := (leakage**2).sum(axis=1) / np.diagonal(leakage) ** 2).max() > 4
    ):
        what = (
            f"The mixing is too strong to give each channel a source of its own: one keeps only "
            f"{1 / leaked.max():.0%} of its own, as happens on the scalp."
        )
    elif n_channels < 4:
        what = f"{n_channels} channels are too few to tell mixing from links."
    elif share_found > 0.5:
        what = f"unmix needs a sparse network, and {share_found:.0%} of the links remain."
    else:
        return None
    return Caution(
        what, "The result may still hold links of the electrodes.", f"Use {_OTHER_WAYS}."
    )
