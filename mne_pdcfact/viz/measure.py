"""How a result's values are named, coloured and scaled in a figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, LogNorm, Normalize

from ..core.arrays import Array
from ..core.methods import METHODS
from ..results.coordinates import condition_names
from ..results.phrases import MIXING

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, ORANGE = "#0072B2", "#E69F00"
CONDITION_COLORS = ("#CC79A7", BLUE)
UNTESTED_GREY, POWER_GREY = "0.8", "0.45"
MIXING_CAVEAT = f"{MIXING} could explain the link"
DISCARDED, DISCARDED_GREY = f"discarded, since {MIXING_CAVEAT}", "0.45"
VEIL = 0.75  # the opacity of the white over what is not significant


@dataclass(frozen=True)
class Measure:
    """What kind of number a result holds."""

    label: str
    directed: bool
    signed: bool
    logarithmic: bool

    @classmethod
    def of(cls, con: Any) -> "Measure":
        """Describe a result's values."""
        method, conditions = METHODS[con.method], condition_names(con)
        if conditions is None:
            return cls(method.label, method.directed, False, method.is_statistic)
        label = "{} ({} − {})".format(method.label, *conditions)
        return cls(label, method.directed, signed=True, logarithmic=False)

    @property
    def colors(self) -> Colormap:
        """Darker is stronger in every figure, and no colour is too pale for a thin line."""
        if self.signed:
            shades = ["#053061", "#4393C3", "0.85", "#D6604D", "#67001F"]
            return LinearSegmentedColormap.from_list("difference", shades)
        return ListedColormap(colormaps["viridis"](np.linspace(0.85, 0, 256)))

    @property
    def heading(self) -> str:
        """The label at the start of a line, where rPDC and its like keep their spelling."""
        first = self.label.split()[0]
        return self.label[0].upper() + self.label[1:] if first.islower() else self.label

    @property
    def axis_label(self) -> str:
        """The heading without the conditions, for an axis that also shows each of them."""
        return self.heading.split(" (")[0]

    def scale(
        self, values: Array, vlim: tuple[float | None, float | None], floor: float = 1.0
    ) -> Normalize:
        """Span the values; a log scale starts at ``floor``, and rPDC is 1 without a link."""
        largest = np.abs(values[np.isfinite(values)]).max(initial=0.0) or 1.0
        low, high = vlim
        if high is None:
            high = max(largest, 2 * floor) if self.logarithmic else largest
        if low is None and self.logarithmic:
            low = floor
        elif low is None:
            low = -high if self.signed else 0.0
        if not low < high or (self.logarithmic and low <= 0):
            rule = "rise, and be positive on rPDC's log scale" if self.logarithmic else "rise"
            raise ValueError(f"vlim must {rule}, got {vlim!r}, which spans {low:g} to {high:g}.")
        return LogNorm(low, high) if self.logarithmic else Normalize(low, high)
