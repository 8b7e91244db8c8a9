"""Choose what to unmix: the least that leaves a clearly sparser network.

The terms are those of ``unmixing.py``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .leakage import LeakageFit, refine_leakage, search_leakage
from .model import Model
from .unmixing import error_variances, fit_reference, link_sizes, unmixed

_SIGNIFICANT = 3.0  # standard errors, beyond which a link counts
# Fitting a reference or leakage that is not there lowers the cost by up to 1, or by about 2%.
_MARGIN, _RELATIVE_MARGIN = 1.0, 0.03
# A network is dense if its median link stands this many standard errors above chance.
_DENSE = 2.0
# In sparse networks behind noisy sensors, unmixing leaves 0.1 to 0.6 of the median link, with
# leakage that is symmetric to within 0.55. In dense ones, either figure is 0.8 or more.
_SHRUNK, _ROTATED = 0.7, 0.7


class Choice(NamedTuple):
    """What to take out. ``is_too_dense`` says that there is mixing, but no model of it."""

    leakage: LeakageFit | None = None
    reference: bool = False
    is_too_dense: bool = False


@dataclass(frozen=True)
class MixedModel:
    """A model of the channels, with what is needed to judge its links.

    ``pattern`` is that of a reference, and ``n_lags`` the number of lags that hold sampling error.
    """

    model: Model
    pattern: Array
    chance: float
    n_lags: int

    def choose(self, may_have_reference: bool, report: Callable[[float], None]) -> Choice:
        """Try a reference, leakage and both. ``report`` is told the progress, from 0 to 1."""
        # A search for both takes about three times as long as one for leakage alone.
        alone = self._search(False, lambda done: report(done / 8))
        candidates = [Choice(), Choice(alone)]
        if may_have_reference:
            joint = self._search(True, lambda done: report((1 + 3 * done) / 8))
            candidates += [Choice(None, True), Choice(joint, True)]
        z_scores = [self._z_scores(each) for each in candidates]
        costs = [_cost(z, each) for z, each in zip(z_scores, candidates, strict=True)]
        plausible = [index for index, each in enumerate(candidates) if _is_plausible(each)]
        best = min(plausible, key=costs.__getitem__)
        only_implausible_help = best == 0 and np.argmin(costs) != 0
        if only_implausible_help or _is_too_dense(z_scores[0], z_scores[best], candidates[best]):
            return Choice(is_too_dense=True)
        return self._refined(candidates[best], report)

    def with_leakage(self, reference: bool, report: Callable[[float], None]) -> Choice:
        """Fit the leakage, whether or not the data shows any."""
        found = self._search(reference, lambda done: report(done / 2))
        return self._refined(Choice(found, reference), report)

    def _search(self, reference: bool, report: Callable[[float], None]) -> LeakageFit:
        return search_leakage(self.model, self.pattern if reference else None, self.chance, report)

    def _refined(self, choice: Choice, report: Callable[[float], None]) -> Choice:
        """Refine the leakage, as the second half of the work."""
        if choice.leakage is None:
            return choice
        pattern = self.pattern if choice.reference else None
        leakage = refine_leakage(
            self.model, pattern, self.chance, choice.leakage, lambda done: report((1 + done) / 2)
        )
        return Choice(leakage, choice.reference)

    def _z_scores(self, choice: Choice) -> Array:
        """Give how many standard errors the size of each link that is left lies above chance."""
        model, pattern = self.model, self.pattern
        reference_power = np.zeros(len(model.whitening))
        if choice.leakage is not None:
            model = unmixed(model, choice.leakage.leakage)
            pattern = np.linalg.solve(choice.leakage.leakage, pattern)
        if choice.reference:
            reference = fit_reference(model, pattern, self.chance)
            model, reference_power = reference.rest, reference.power
        sizes = link_sizes(model, error_variances(model, pattern, reference_power))
        between = ~np.eye(model.n_channels, dtype=bool)
        # An absent link's size is `chance` times a χ² variable over its degrees of freedom.
        return np.asarray((sizes[between] / self.chance - 1) * np.sqrt(self.n_lags / 2))


def _is_plausible(choice: Choice) -> bool:
    """Refuse leakage that takes the sum and the difference of two channels for their sources.

    Those of two like nodes in a symmetric loop are unlinked. But that needs leaks of about 1 and -1
    between the two, which no volume conductor gives: on the scalp, their product reaches -0.6.
    """
    if choice.leakage is None:
        return True
    leakage = choice.leakage.leakage
    return bool((leakage * leakage.T).min() > -0.8)


def _is_too_dense(before: Array, after: Array, choice: Choice) -> bool:
    """Tell whether the links that unmixing leaves are the network's own, and have misled it.

    Sensor noise also leaves many links. But unmixing shrinks those, and needs no rotation for it.
    """
    leakage = np.eye(1) if choice.leakage is None else choice.leakage.leakage
    has_shrunk = np.median(after) <= _SHRUNK * np.median(before)
    is_rotated = np.abs(leakage - leakage.T).max() > _ROTATED
    return bool(np.median(after) > _DENSE and (is_rotated or not has_shrunk))


def _cost(z_scores: Array, choice: Choice) -> float:
    """Count the links, each by the logarithm of its strength, and charge for what is taken out."""
    links = np.log(np.maximum(z_scores / _SIGNIFICANT, 1)).sum()
    n_parts = (choice.leakage is not None) + choice.reference
    return float(links + n_parts * (_MARGIN + _RELATIVE_MARGIN * links))
