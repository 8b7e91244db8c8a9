"""Choose what to unmix: the least that leaves a clearly sparser network."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.model import Model
from .correlations import zero_lag_correlation
from .leakage import ASYMMETRY_RIDGE, LeakageFit, Report, refine_leakage, search_leakage
from .reference import Reference, fit_reference
from .sparsity import Sparsity, link_sizes, off_diagonal, unmixed

_SIGNIFICANT = 3.0  # standard errors, beyond which a link counts
# Fitting a reference or leakage that is not there lowers the cost by up to 1, or by about 2%.
_MARGIN, _RELATIVE_MARGIN = 1.0, 0.03
# A strong reference hides true links, and shows mostly in the innovations' correlations. But
# sources can be correlated too, and any leakage fits that. So a pair's counts a tenth of a link.
_PER_CORRELATION = 0.1 / 2
# A network is dense if its median link stands this many standard errors above chance.
_DENSE = 2.0
# In sparse networks behind noisy sensors, unmixing leaves 0.1 to 0.6 of the median link, with
# leakage that is symmetric to within 0.55. In dense ones, either figure is 0.8 or more.
_SHRUNK, _ROTATED = 0.7, 0.7


class Choice(NamedTuple):
    """What to take out. ``is_too_dense`` says that there is mixing, but no model of it."""

    reference: Reference | None = None
    leakage: Array | None = None
    converged: bool = True
    is_too_dense: bool = False

    @classmethod
    def of(cls, fit: LeakageFit) -> "Choice":
        """Take over a fit of the leakage."""
        return cls(fit.reference, fit.leakage, fit.converged)


@dataclass(frozen=True)
class MixedModel:
    """A model of the channels. ``average`` is the pattern of an average reference, if any."""

    model: Model
    sparsity: Sparsity
    average: Array | None = None

    def choose(self, report: Report) -> Choice:
        """Try a reference, leakage and both. ``report`` is told the progress, from 0 to 1."""
        fits = [lambda: self._search(True, lambda done: report(done / 3))]
        if self.average is None:
            fits += [
                self.with_reference,
                lambda: self._search(False, lambda done: report((2 + done) / 6)),
            ]
        candidates = [Choice() if self.average is None else self.with_reference()]
        for fit in fits:
            with suppress(np.linalg.LinAlgError):  # the wrong model can make a source vanish
                candidates.append(fit())
        sources = [self._sources(each) for each in candidates]
        z_scores = [self._z_scores(link_sizes(model)) for model in sources]
        costs = [self._cost(*each) for each in zip(sources, candidates, strict=True)]
        plausible = [index for index, each in enumerate(candidates) if _is_plausible(each)]
        best = min(plausible, key=costs.__getitem__)
        only_implausible_help = best == 0 and np.argmin(costs) != 0
        if only_implausible_help or _is_too_dense(z_scores[0], z_scores[best], candidates[best]):
            return candidates[0]._replace(is_too_dense=True)
        return self._refined(candidates[best], report)

    def with_reference(self) -> Choice:
        """Fit a reference and its pattern, whether or not the data shows one."""
        return Choice(fit_reference(self._first_reference, self.sparsity))

    def with_leakage(self, reference: bool, report: Report) -> Choice:
        """Fit the leakage, whether or not the data shows any."""
        return self._refined(self._search(reference, lambda done: report(done / 2)), report)

    @cached_property
    def _first_reference(self) -> Reference:
        return Reference.first(self.model, self.average, self.average is not None)

    def _search(self, reference: bool, report: Report) -> Choice:
        start = self._first_reference if reference else None
        return Choice.of(search_leakage(self.model, start, self.sparsity, report))

    def _refined(self, choice: Choice, report: Report) -> Choice:
        """Refine the leakage, as the second half of the work."""
        if choice.leakage is None:
            return choice
        found = LeakageFit(choice.leakage, choice.reference)
        return Choice.of(
            refine_leakage(self.model, found, self.sparsity, lambda done: report((1 + done) / 2))
        )

    def _sources(self, choice: Choice) -> Model:
        if choice.reference is not None:  # it is that of the sources behind any leakage
            return choice.reference.rest()
        return self.model if choice.leakage is None else unmixed(self.model, choice.leakage)

    def _z_scores(self, sizes: Array) -> Array:
        """Give how many standard errors each size between two channels lies above chance."""
        # An absent link's size is `chance` times a χ² variable over its degrees of freedom.
        excess = sizes[off_diagonal(len(sizes))] / self.sparsity.chance - 1
        return np.asarray(excess * np.sqrt(self.sparsity.n_lags / 2))

    def _cost(self, sources: Model, choice: Choice) -> float:
        """Count what is left by the logarithm of its strength, and charge for what is taken out."""

        def count(sizes: Array) -> float:
            return float(np.log(np.maximum(self._z_scores(sizes) / _SIGNIFICANT, 1)).sum())

        pairs = zero_lag_correlation(sources.noise_cov) ** 2
        left = count(link_sizes(sources)) + _PER_CORRELATION * count(pairs)
        n_parts = (choice.leakage is not None) + (choice.reference is not None)
        cost = left + n_parts * (_MARGIN + _RELATIVE_MARGIN * left)
        if choice.leakage is not None:
            # Else a source could stand in for a reference, which rids its channel of true links.
            cost += ASYMMETRY_RIDGE * np.sum(np.triu(choice.leakage - choice.leakage.T) ** 2)
        return float(cost)


def _is_plausible(choice: Choice) -> bool:
    """Refuse leakage that takes the sum and the difference of two channels for their sources.

    Those of two like nodes in a symmetric loop are unlinked. But that needs leaks of about 1 and -1
    between the two, which no volume conductor gives: on the scalp, their product reaches -0.6.
    """
    return choice.leakage is None or bool((choice.leakage * choice.leakage.T).min() > -0.8)


def _is_too_dense(before: Array, after: Array, choice: Choice) -> bool:
    """Tell whether the links that unmixing leaves are the network's own, and have misled it.

    Sensor noise also leaves many links. But unmixing shrinks those, and needs no rotation for it.
    """
    leakage = np.eye(1) if choice.leakage is None else choice.leakage
    has_shrunk = np.median(after) <= _SHRUNK * np.median(before)
    is_rotated = np.abs(leakage - leakage.T).max() > _ROTATED
    return bool(np.median(after) > _DENSE and (is_rotated or not has_shrunk))
