"""Everything that a result holds."""

from dataclasses import dataclass
from typing import Any

from ..core.arrays import Array
from .estimates import Estimates


@dataclass(frozen=True)
class Record:
    """One method's estimates, their axes, and how they came about.

    ``power`` is ``[node, frequency(, time)]``. ``settings`` and ``diagnostics`` hold
    only what JSON can, and name channels by position, so that renaming is safe.
    """

    method: str
    names: list[str]
    indices: tuple[list[int], list[int]] | None
    freqs: Array
    times: Array | None
    estimates: Estimates
    power: Array
    settings: dict[str, Any]
    diagnostics: dict[str, Any]
