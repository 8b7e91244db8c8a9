"""The table of measures: how each is computed, and which null it is tested against."""

from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from ..arguments import check_choice
from ..core import granger, measures, variance
from ..core.arrays import Array
from ..core.model import Model
from ..core.variance import Error, Sampling


@dataclass(frozen=True)
class Null:
    """A matrix whose entry is zero where there is no link, and its error."""

    name: str
    # Only the name identifies a null in a worker, whose functions are copies.
    estimate: Callable[[Model], Array] = field(compare=False)
    error: Callable[[Model, Sampling], Error] = field(compare=False)


DIRECT = Null("direct", attrgetter("whitening"), variance.whitening_error)
ANY_PATH = Null("any path", attrgetter("transfer"), variance.transfer_error)
PARTIAL = Null("partial", attrgetter("inverse_spectrum"), variance.inverse_spectrum_error)


@dataclass(frozen=True)
class Method:
    """A measure, which is zero where any one of its ``nulls`` holds.

    ``effect`` is None where the model alone does not give the value.
    """

    name: str
    effect: Callable[[Model], Array] | None
    nulls: tuple[Null, ...]
    has_interval: bool = False


METHODS = {
    method.name: method
    for method in (
        Method("rpdc", None, (DIRECT,)),
        Method("pdc", measures.pdc, (DIRECT,), has_interval=True),
        Method("gpdc", measures.gpdc, (DIRECT,), has_interval=True),
        Method("ipdc", measures.ipdc, (DIRECT,), has_interval=True),
        Method("dtf", measures.dtf, (ANY_PATH,)),
        Method("dc", measures.dc, (ANY_PATH,)),
        Method("ffdtf", measures.ffdtf, (ANY_PATH,)),
        Method("ddtf", measures.ddtf, (ANY_PATH, PARTIAL)),
        Method("pcoh", measures.pcoh, (PARTIAL,)),
        Method("gc_conditional", None, (DIRECT,)),
        Method("gc_pairwise", granger.bivariate_granger, (DIRECT,)),
    )
}


def resolve_methods(method: Any) -> list[Method]:
    """Look up one name, or a list of names."""
    names = list(method) if isinstance(method, list | tuple) and method else [method]
    for name in names:
        check_choice("method", name, METHODS)
    return [METHODS[name] for name in names]


def check_reversible(methods: list[Method], time_reversal: bool) -> None:
    """Refuse to test the direction of a measure that has none."""
    if time_reversal and METHODS["pcoh"] in methods:
        raise ValueError(
            "time_reversal=True tests a link's direction, and 'pcoh' has none. Compute 'pcoh' "
            "in a call of its own."
        )


def check_comparable(methods: list[Method], n_channels: int) -> None:
    """Refuse measures whose difference between conditions cannot be tested."""
    if METHODS["rpdc"] in methods:
        raise ValueError(
            "'rpdc' is a test statistic that grows with the amount of data, so its difference "
            "says nothing about the link. Compare an effect size, such as 'gpdc'."
        )
    if METHODS["gc_pairwise"] in methods and n_channels > 2:
        raise ValueError(
            f"'gc_pairwise' is compared one pair at a time, got {n_channels} channels. Pick the "
            "two channels, or use 'gc_conditional'."
        )
