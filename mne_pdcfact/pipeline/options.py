"""The arguments of an analysis, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import Rng, check_choice, check_count, check_number, check_rng
from ..core.methods import Method, Null
from ..inference.corrections import CORRECTIONS
from ..keywords import ComparisonStats


@dataclass(frozen=True)
class ComparisonOptions:
    """How a difference is tested, and what its two sides are called."""

    stats: ComparisonStats
    conditions: Sequence[str]
    n_permutations: int
    alpha: float
    correction: str | None
    rng: Rng
    n_jobs: int | None

    def __post_init__(self) -> None:
        check_choice("stats", self.stats, ("permutation", "analytic"))
        names = self.conditions if isinstance(self.conditions, list | tuple) else ()
        if (
            len(names) != 2
            or not all(isinstance(name, str) for name in names)
            or names[0] == names[1]
        ):
            raise ValueError(f"conditions must be two different names, got {self.conditions!r}.")
        check_count("n_permutations", self.n_permutations, 2)
        check_number("alpha", self.alpha, 0, 1)
        check_choice("correction", self.correction, ("maxstat", *CORRECTIONS))
        check_rng(self.rng)
        check_n_jobs(self.n_jobs)

    @property
    def n_draws(self) -> int:
        """The number of permutations; 0 for the closed form."""
        return self.n_permutations if self.stats == "permutation" else 0

    def check(self, methods: Sequence[Method], n_nodes: int) -> None:
        """Refuse measures whose difference between conditions cannot be tested."""
        for method in methods:
            if method.is_statistic:
                raise ValueError(
                    f"{method.name!r} is a test statistic that grows with the amount of data, so "
                    "its difference says nothing about the link. Compare an effect size, such as "
                    "'gpdc'."
                )
            if method.by_pairs and n_nodes > 2:
                raise ValueError(
                    f"{method.name!r} is compared one pair at a time, got {n_nodes} channels. Pick "
                    "the two channels, or use 'gc_conditional'."
                )
            if not self.n_draws and method.nulls != (Null.DIRECT,):
                raise ValueError(
                    f"stats='analytic' compares direct links, and {method.name!r} depends on "
                    "others too. Use method='gpdc', or stats='permutation'."
                )

    @property
    def settings(self) -> dict[str, Any]:
        """The entries for a result's ``settings``."""
        without_draws = self.correction == "maxstat" and not self.n_draws
        return {
            "stats": self.stats,
            "conditions": list(self.conditions),
            "n_permutations": int(self.n_draws) or None,
            "alpha": float(self.alpha),
            "correction": "bonferroni" if without_draws else self.correction,
            "rng": recorded_seed(self.rng),
        }


def check_n_jobs(n_jobs: object) -> None:
    """Refuse what joblib would."""
    if n_jobs is not None and (not hasattr(n_jobs, "__index__") or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer, got {n_jobs!r}.")


def recorded_seed(rng: Rng) -> int | None:
    """Give the seed for a result's ``settings``; a generator has none to record."""
    return int(rng) if isinstance(rng, int | np.integer) else None
