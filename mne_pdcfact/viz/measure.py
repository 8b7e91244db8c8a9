"""How a result's values are named, scaled and tested, in the words of a figure."""

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from ..core.arrays import Array
from ..results.record import Record

_LABELS = {
    "rpdc": "rPDC",
    "pdc": "PDC",
    "gpdc": "gPDC",
    "ipdc": "iPDC",
    "dtf": "DTF",
    "dc": "directed coherence",
    "ffdtf": "ffDTF",
    "ddtf": "dDTF",
    "pcoh": "partial coherence",
    "gc_conditional": "conditional GC",
    "gc_pairwise": "pairwise GC",
}
_CORRECTIONS = {
    "bonferroni": "Bonferroni-corrected over the whole result",
    "bonferroni-link": "Bonferroni-corrected within each link",
    "fdr": "FDR-corrected over the whole result",
    "maxstat": "corrected by the maximum statistic",
    None: "uncorrected",
}


@dataclass(frozen=True)
class Measure:
    """What kind of number a result holds."""

    label: str
    directed: bool
    signed: bool
    logarithmic: bool

    @classmethod
    def of(cls, record: Record) -> "Measure":
        """Describe a result's values."""
        signed = record.settings["stats"] == "permutation"
        label = _LABELS[record.method] + " (a − b)" * signed
        return cls(label, record.method != "pcoh", signed, record.method == "rpdc")

    @property
    def heading(self) -> str:
        """The label at the start of a line, where rPDC and its like keep their spelling."""
        first = self.label.split()[0]
        return self.label[0].upper() + self.label[1:] if first.islower() else self.label

    def scale(
        self, values: Array, vlim: tuple[float | None, float | None], floor: float = 1.0
    ) -> Normalize:
        """Span the values; a log scale starts at ``floor``, and rPDC is 1 without a link."""
        largest = np.abs(values[np.isfinite(values)]).max(initial=0.0) or 1.0
        low, high = vlim
        if high is None:
            high = max(largest, 2 * floor) if self.logarithmic else largest
        if low is None:
            low = floor if self.logarithmic else -high if self.signed else 0.0
        if not low < high or (self.logarithmic and low <= 0):
            rule = "rise, and be positive on rPDC's log scale" if self.logarithmic else "rise"
            raise ValueError(f"vlim must {rule}, got {vlim!r}, which spans {low:g} to {high:g}.")
        return (LogNorm if self.logarithmic else Normalize)(low, high)


def describe_test(record: Record, alpha: float, correction: str | None) -> str:
    """Complete the phrase "significant ..."."""
    phrase = f"at α = {alpha:g}, {_CORRECTIONS[correction]}"
    if record.estimates.pvalues is None:
        phrase += ", by one test per link over all computed frequencies"
    if record.settings["stats"] == "permutation":
        phrase += f" ({record.settings['n_permutations']} permutations)"
    if record.estimates.flips is not None:
        phrase += ", and flipping under time reversal"
    return phrase
