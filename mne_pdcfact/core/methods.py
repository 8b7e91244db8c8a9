"""The table of measures: how each is computed, and which null it is tested against."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from . import blocks, granger, measures
from .arrays import Array
from .measures import Weighting
from .model import Model


class Null(Enum):
    """What a link lacks where a measure is zero."""

    DIRECT = auto()
    ANY_PATH = auto()
    PARTIAL = auto()


@dataclass(frozen=True)
class Method:
    """A measure, which is zero where any one of its ``nulls`` holds.

    Attributes
    ----------
    cited
        Its full name, with its source.
    effect
        The effect size. None stands for conditional Granger causality, which takes further
        factorizations, and whose value at one frequency depends on the filter at all.
    of_blocks
        The effect size between groups of channels, for the measures that have one.
    weighting
        For the measures that have confidence intervals.
    is_statistic
        Whether the values are the bins' scores, which ``effect`` only accompanies.
    by_pairs
        Whether each pair of channels is fitted alone.
    """

    name: str
    label: str
    cited: str
    effect: Callable[[Model], Array] | None
    nulls: tuple[Null, ...] = (Null.DIRECT,)
    of_blocks: Callable[[Model, blocks.Blocks], Array] | None = None
    weighting: Weighting | None = None
    is_statistic: bool = False
    by_pairs: bool = False

    @property
    def directed(self) -> bool:
        """Whether the two directions of a pair can differ."""
        return self.nulls != (Null.PARTIAL,)

    @property
    def takes_groups(self) -> bool:
        """Whether the measure is defined between groups of channels."""
        return self.of_blocks is not None or self.effect is None

    @property
    def tests_bins(self) -> bool:
        """Whether each frequency has a p-value."""
        return self.effect is not None


METHODS = {
    method.name: method
    for method in (
        Method(
            "rpdc",
            "rPDC",
            "renormalized partial directed coherence (Schelter et al., 2009)",
            measures.gpdc,
            of_blocks=blocks.gpdc,
            is_statistic=True,
        ),
        Method(
            "pdc",
            "PDC",
            "partial directed coherence (Baccalá and Sameshima, 2001)",
            measures.pdc,
            weighting=Weighting.UNITS,
        ),
        Method(
            "gpdc",
            "gPDC",
            "generalized partial directed coherence (Baccalá et al., 2007)",
            measures.gpdc,
            of_blocks=blocks.gpdc,
            weighting=Weighting.VARIANCES,
        ),
        Method(
            "ipdc",
            "iPDC",
            "information partial directed coherence (Takahashi et al., 2010)",
            measures.ipdc,
            of_blocks=blocks.ipdc,
            weighting=Weighting.COVARIANCE,
        ),
        Method(
            "icoh",
            "iCoh",
            "isolated effective coherence (Pascual-Marqui et al., 2014)",
            measures.icoh,
            of_blocks=blocks.icoh,
        ),
        Method(
            "dtf",
            "DTF",
            "the directed transfer function (Kamiński and Blinowska, 1991)",
            measures.dtf,
            (Null.ANY_PATH,),
        ),
        Method(
            "dc",
            "directed coherence",
            "directed coherence (Baccalá et al., 1998)",
            measures.dc,
            (Null.ANY_PATH,),
        ),
        Method(
            "ffdtf",
            "ffDTF",
            "the full-frequency directed transfer function (Korzeniewska et al., 2003)",
            measures.ffdtf,
            (Null.ANY_PATH,),
        ),
        Method(
            "ddtf",
            "dDTF",
            "the direct directed transfer function (Korzeniewska et al., 2003)",
            measures.ddtf,
            (Null.ANY_PATH, Null.PARTIAL),
        ),
        Method("pcoh", "partial coherence", "partial coherence", measures.pcoh, (Null.PARTIAL,)),
        Method(
            "gc_conditional", "conditional GC", "conditional Granger causality (Geweke, 1984)", None
        ),
        Method(
            "gc_pairwise",
            "pairwise GC",
            "pairwise Granger causality (Geweke, 1982)",
            granger.bivariate_granger,
            of_blocks=granger.between_two_groups,
            by_pairs=True,
        ),
    )
}
