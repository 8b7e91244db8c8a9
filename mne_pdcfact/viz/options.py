"""The arguments of the figures, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import EllipsisType
from typing import Any

from ..arguments import check_choice, check_count, check_flag, check_number


@dataclass(frozen=True)
class FigureOptions:
    """What to show, and how; each figure offers the fields that apply to it."""

    picks: Any
    fmin: Any
    fmax: Any
    alpha: float | EllipsisType
    correction: str | EllipsisType | None
    vlim: tuple[float | None, float | None]
    title: str | None
    axes: Any
    show: bool
    tmin: float | None = None
    tmax: float | None = None
    combine: str = "auto"
    max_links: int | None = None
    cmap: Any = None
    sphere: Any = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "FigureOptions":
        """Collect the arguments of a plotting method."""
        return cls(**{k: v for k, v in arguments.items() if k in cls.__dataclass_fields__})

    def __post_init__(self) -> None:
        check_flag("show", self.show)
        check_choice("combine", self.combine, ("auto", "mean", "peak"))
        if self.max_links is not None:
            check_count("max_links", self.max_links, 1)
        if not isinstance(self.title, str | None):
            raise ValueError(f"title must be a string or None, got {self.title!r}.")
        if not isinstance(self.vlim, tuple | list) or len(self.vlim) != 2:
            raise ValueError(f"vlim must be a pair (lower, upper), got {self.vlim!r}.")
        limits = {"tmin": self.tmin, "tmax": self.tmax}
        for name, limit in (limits | {"vlim[0]": self.vlim[0], "vlim[1]": self.vlim[1]}).items():
            if limit is not None:
                check_number(name, limit)
