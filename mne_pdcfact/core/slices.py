"""The survey's way to ``in_slices``."""

from .arrays import Array
from .threads import Formula, in_slices


def by_slices(formula: Formula, array: Array) -> Array:
    """Apply a formula in slices of the first axis."""
    return in_slices(axis=0)(formula)(array)
