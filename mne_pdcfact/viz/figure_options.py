"""How a figure is drawn, checked once."""

from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes

from ..arguments import check_choice, check_count, check_flag, check_number
from ..keywords import Combine, Limits


@dataclass(frozen=True)
class FigureOptions:
    """Each figure offers the fields that apply to it."""

    vlim: Limits
    title: str | None
    caption: bool | None
    axes: Any
    show: bool
    cmap: Any = None
    colorbar: Any = True
    combine: Combine = "auto"
    max_links: int | None = None

    def __post_init__(self) -> None:
        check_flag("show", self.show)
        if self.caption is not None:
            check_flag("caption, unless it is None,", self.caption)
        if not isinstance(self.colorbar, Axes):
            check_flag("colorbar, unless it is an Axes,", self.colorbar)
        check_choice("combine", self.combine, ("auto", "mean", "peak"))
        if self.max_links is not None:
            check_count("max_links", self.max_links, 1)
        if not isinstance(self.title, str | None):
            raise ValueError(f"title must be a string or None, got {self.title!r}.")
        if not isinstance(self.vlim, tuple | list) or len(self.vlim) != 2:
            raise ValueError(f"vlim must be a pair (lower, upper), got {self.vlim!r}.")
        for index, limit in enumerate(self.vlim):
            if limit is not None:
                check_number(f"vlim[{index}]", limit)
