"""The one warning about the electrodes: volume conduction, a shared reference and sampling skew."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from ..core.arrays import Array
from ..notices import Caution

# The innovations of clean channels correlate under 0.05. A leak of a tenth gives 0.2.
STRONG = 0.15
# With fewer, there are too few absent links to tell mixing from those that are present.
FEWEST_CHANNELS = 4
_USE_AUTO = {"unmix": "auto"}


@dataclass(frozen=True)
class Unmixing:
    """What ``unmix`` did.

    Attributes
    ----------
    leakage
        The leakage ``[channel, source]`` that was undone, between standardized channels.
    reference
        Whether a common reference is taken out.
    converged
        Whether the fit of the leakage converged.
    mixed_noise_cov
        If ``"auto"`` took out either of them, the innovations' covariance before that.
    skipped
        If ``"auto"`` could do neither, the reason as a clause.
    """

    leakage: Array | None = None
    reference: bool = False
    converged: bool = True
    mixed_noise_cov: Array | None = None
    skipped: str | None = None

    @property
    def largest_leak(self) -> float:
        """The largest weight that a source had on another channel than its own."""
        if self.leakage is None:
            return 0.0
        return float(np.abs(self.leakage - np.eye(len(self.leakage))).max())


class LinkCounts(NamedTuple):
    """A result's significant links, and how many of them mixing could explain."""

    significant: int
    doubtful: int


class Sign(NamedTuple):
    """What may have made links, and the evidence for it."""

    cause: str
    evidence: str

    @classmethod
    def of_correlation(cls, largest: float) -> "Sign":
        """Word a correlation between the innovations."""
        evidence = f"zero-lag residual correlation up to {largest:.2f}"
        return cls("Volume conduction or a shared reference", evidence)

    @classmethod
    def of_skew(cls, span: float) -> "Sign":
        """Word sampling skew that spans this share of a recorded sample."""
        evidence = f"the channels seem to be sampled up to {span:.2f} of a sample apart"
        return cls("Volume conduction and sampling skew", evidence)

    @classmethod
    def of_leakage(cls, largest: float) -> "Sign":
        """Word leakage that was undone."""
        return cls("Volume conduction that is left", f"leakage up to {largest:.2f} was undone")


def warning_of_mixing(
    links: LinkCounts, sign: Sign, alpha: float, are_dropped: bool
) -> Caution | None:
    """Warn if mixing is likely to have made links of a result, and not otherwise.

    ``are_dropped`` says that the result holds only the links that passed time reversal.
    """
    # Chance alone makes a link in one run of twenty, and a weak true link can fail the test too.
    if links.doubtful < (1 if links.significant == 1 else 2):
        return None
    if not are_dropped:
        share = f"{links.doubtful} of the {links.significant} links"
        if links.significant == 1:
            share = "the one link"
        what = f"{sign.cause} could explain {share} ({sign.evidence})."
        return Caution(what, arguments=_USE_AUTO)

    # Time reversal passes the copies that mixing makes of a true link. There is no sign of one if
    # no more links have passed than chance lets through.
    n_left = links.significant - links.doubtful
    if n_left <= binom.ppf(0.95, links.significant, alpha):
        return None
    return Caution(
        f"{sign.cause} could have copied true links to other channels, and such copies pass time "
        f"reversal ({sign.evidence}).",
        arguments=_USE_AUTO,
    )


def warning_of_unmixing(unmixing: Unmixing, names: list[str]) -> Caution | None:
    """Warn where what was taken out cannot be trusted."""
    if len(names) < FEWEST_CHANNELS and (unmixing.reference or unmixing.leakage is not None):
        what = f"{len(names)} channels are too few to tell mixing from links."
        return Caution(what, arguments=_USE_AUTO)
    if unmixing.leakage is None:
        return None
    own_shares = 1 / (unmixing.leakage**2).sum(axis=1)
    if own_shares.min() < 0.25:
        what = (
            f"The channels are too alike to give each a source of its own: "
            f"'{names[own_shares.argmin()]}' keeps only {own_shares.min():.0%} of its own. "
            "Links may lie on the wrong channels."
        )
    elif not unmixing.converged:
        what = "The estimate of the leakage did not converge. Links may be the electrodes'."
    else:
        return None
    return Caution(what, remedy="Pick fewer and more distant channels, or use source space.")
