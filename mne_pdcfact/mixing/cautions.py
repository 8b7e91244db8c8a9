"""The warnings about the electrodes: volume conduction, a shared reference and sampling skew."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..notices import Caution
from ..options import Options
from ..samples.recording import Recording
from .average import FEWEST_CHANNELS
from .correlations import STRONG, Correlations
from .model import Mixing

_USE_AUTO = {"unmix": "auto"}


class Doubts(NamedTuple):
    """How many links pass their own test, and the two ends of those that mixing explains."""

    n_links: int
    ends: Array


def mixing_cautions(
    doubts: Doubts | None,
    correlations: Correlations,
    mixing: Mixing,
    recording: Recording,
    options: Options,
) -> Iterator[Caution]:
    """Warn of what was unmixed, and of the links that mixing may have made."""
    of_unmixing = _of_unmixing(mixing, recording)
    if of_unmixing is not None:
        yield of_unmixing
    if doubts is not None and (of_unmixing is None or options.drops_mixed_links):
        of_links = _of_links(doubts, correlations, mixing, recording, options)
        if of_links is not None:
            yield of_links
    yield from _of_a_reference_left_in(mixing, recording, options)


def _of_unmixing(mixing: Mixing, recording: Recording) -> Caution | None:
    """Warn where what was taken out cannot be trusted."""
    n_rows = len(recording.kept)
    if n_rows < FEWEST_CHANNELS and mixing.noise_cov is not None:
        what = f"{n_rows} channels are too few to tell mixing from links."
        return Caution(what, arguments=_USE_AUTO)
    if mixing.leakage is None:
        return None
    own_shares = 1 / (mixing.leakage**2).sum(axis=1)
    if own_shares.min() < 0.25:
        (name,) = recording.names_of([int(own_shares.argmin())])
        what = (
            f"The channels are too alike to give each a source of its own: '{name}' keeps only "
            f"{own_shares.min():.0%} of its own. Links may lie on the wrong channels."
        )
    elif not mixing.converged:
        what = "The estimate of the leakage did not converge. Links may be the electrodes'."
    else:
        return None
    return Caution(what, remedy="Pick fewer and more distant channels, or use source space.")


def _of_links(
    doubts: Doubts,
    correlations: Correlations,
    mixing: Mixing,
    recording: Recording,
    options: Options,
) -> Caution | None:
    """Warn if mixing is likely to have made links of a result, or has cost it most of them."""
    n_doubtful = doubts.ends.shape[1]
    sign = _sign(doubts, correlations, mixing, recording)
    # Chance alone makes a link in one run of twenty, and a weak true link can fail the test too.
    if sign is None or n_doubtful < (1 if doubts.n_links == 1 else 2):
        return None
    share = "the one link" if doubts.n_links == 1 else f"{n_doubtful} of the {doubts.n_links} links"
    what = f"{sign.cause} could explain {share} ({sign.evidence})."
    if not options.drops_mixed_links:
        return Caution(what, arguments=_USE_AUTO)
    done = "Such links are discarded, so a missing link says little here."
    if options.unmix != "auto" and len(recording.kept) >= FEWEST_CHANNELS:
        return Caution(what, f"{done} Copies of true links may remain.", arguments=_USE_AUTO)
    if 2 * n_doubtful <= doubts.n_links:
        return None
    remedy = "See the column discarded_as_mixing. Fewer and more distant channels mix less."
    return Caution(what, done, remedy)


class _Sign(NamedTuple):
    cause: str
    evidence: str


def _sign(
    doubts: Doubts,
    correlations: Correlations,
    mixing: Mixing,
    recording: Recording,
) -> _Sign | None:
    """Word what shows that the doubtful links' channels are mixed, if anything does."""
    if recording.skew is not None:
        span = np.ptp(recording.skew) * recording.original_sfreq
        evidence = f"the channels seem to be sampled up to {span:.2f} of a sample apart"
        return _Sign("Volume conduction and sampling skew", evidence)
    if np.isin(np.unique(recording.kept)[correlations.is_mixed], doubts.ends).any():
        evidence = f"zero-lag residual correlation up to {correlations.values.max():.2f}"
        return _Sign("Volume conduction or a shared reference", evidence)
    if mixing.leakage is not None:  # undoing it has left no correlation to see
        largest = np.abs(mixing.leakage - np.eye(len(mixing.leakage))).max()
        if largest > STRONG:
            return _Sign(
                "Volume conduction that is left", f"leakage up to {largest:.2f} was undone"
            )
    return None


def _of_a_reference_left_in(
    mixing: Mixing, recording: Recording, options: Options
) -> Iterator[Caution]:
    if mixing.reference is None:
        return
    what = "The channels share a reference, which stays in the values"
    if not mixing.removes_reference:
        yield Caution(
            f"{what}, since these settings' tests cannot allow for its removal.",
            "The links that it could explain are discarded.",
            "Leave out smoothing=False, prewhiten=False and stats='bootstrap'.",
        )
    for method in options.methods:
        if method.by_pairs and len(recording.blocks) > 2:
            yield Caution(
                f"{what} and links of {method.name!r}: two channels at a time are too few to tell "
                "it from a link.",
                remedy="Use 'gc_conditional'.",
            )
