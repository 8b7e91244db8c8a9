"""T tests with subjects as random effects, and the relabellings that their nulls allow.

Values are ``[subject, ...]``, with NaN for what a subject lacks. A labelling is one number per
subject: for one sample, its sign; for two, its place in a queue, from which the first is filled.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import combinations, product
from math import comb, prod

import numpy as np
from scipy import special

from ..core.arrays import Array, mean_of_finite


def normal_scores(pvalues: Array) -> Array:
    """Turn p-values into z scores, which without a link scatter about 0 for any amount of data."""
    return -special.ndtri(np.clip(pvalues, 1e-300, 1 - 1e-4))


def stouffer_pvalues(scores: Array) -> Array:
    """Test whether any subject has an effect, by Stouffer's sum of z scores ``[subject, ...]``."""
    n_subjects = np.isfinite(scores).sum(axis=0)
    return special.ndtr(-mean_of_finite(scores) * np.sqrt(n_subjects))


class Design(ABC):
    """How subjects are compared."""

    two_sided: bool

    @property
    @abstractmethod
    def observed(self) -> Array:
        """The true labelling, ``[subject]``."""

    @abstractmethod
    def t_statistics(self, values: Array, labellings: Array) -> tuple[Array, Array]:
        """Give t and its degrees of freedom as ``[labelling, entry]``, of ``[subject, entry]``."""

    @abstractmethod
    def relabellings(self, most: int, rng: np.random.Generator) -> Array:
        """List the true labelling, then all others or ``most`` random ones: ``[:, subject]``."""

    @abstractmethod
    def least_pvalues(self, present: Array) -> Array:
        """Give the least p-value that permutations allow, for flags ``[subject, entry]``."""

    def pvalues(self, values: Array) -> Array:
        """Give the uncorrected p-values of the t test: ``[subject, ...] -> [...]``."""
        t, freedom = self.t_statistics(values.reshape(len(values), -1), self.observed[None])
        if self.two_sided:
            pvalues = 2 * special.stdtr(freedom, -np.abs(t))
        else:
            pvalues = special.stdtr(freedom, -t)
        return pvalues.reshape(values.shape[1:])


@dataclass(frozen=True)
class OneSample(Design):
    """Student's test of a mean against 0, under which each subject's sign may flip."""

    n_subjects: int
    two_sided: bool

    @property
    def observed(self) -> Array:
        """No sign is flipped."""
        return np.ones(self.n_subjects)

    def t_statistics(self, values: Array, labellings: Array) -> tuple[Array, Array]:
        """Give Student's t; flipping signs changes the sum alone."""
        count = np.isfinite(values).sum(axis=0)
        values = np.nan_to_num(values)
        total = labellings @ values
        mean, variance = _mean_and_its_variance(count, total, (values**2).sum(axis=0))
        return mean / np.sqrt(variance), np.broadcast_to(count - 1, mean.shape)

    def relabellings(self, most: int, rng: np.random.Generator) -> Array:
        """Flip signs."""
        if 2**self.n_subjects <= most + 1:
            return np.array(list(product([1.0, -1.0], repeat=self.n_subjects)))
        return np.vstack([self.observed, rng.choice([1.0, -1.0], (most, self.n_subjects))])

    def least_pvalues(self, present: Array) -> Array:
        """Count the flips; in a two-sided test, flipping every sign ties with flipping none."""
        n_ties = 2 if self.two_sided else 1
        return n_ties * 0.5 ** present.sum(axis=0)


@dataclass(frozen=True)
class TwoSamples(Design):
    """Welch's two-sided test, under which subjects of the same stratum may change samples.

    ``in_first`` flags the subjects of the first sample, and ``strata`` numbers each one's stratum.
    """

    in_first: Array
    strata: Array
    two_sided: bool = True

    @property
    def observed(self) -> Array:
        """The subjects of the first sample come first."""
        return np.where(self.in_first, 0.0, 1.0)

    @property
    def _members(self) -> list[Array]:
        return [np.flatnonzero(self.strata == stratum) for stratum in np.unique(self.strata)]

    def t_statistics(self, values: Array, labellings: Array) -> tuple[Array, Array]:
        """Give Welch's t of the values less their stratum's mean, with Satterthwaite's freedom."""
        centred = np.empty_like(values)
        for members in self._members:
            centred[members] = values[members] - mean_of_finite(values[members])
        present = np.isfinite(centred)
        centred = np.nan_to_num(centred)
        means, variances, counts = [], [], []
        first = self._first_samples(labellings, present.sum(axis=1) > 0)
        for sample in (first, 1 - first):
            count = sample @ present
            mean, variance = _mean_and_its_variance(count, sample @ centred, sample @ centred**2)
            means.append(mean)
            variances.append(variance)
            counts.append(count)
        variance = variances[0] + variances[1]
        share = variances[0] / variance
        freedom = 1 / (share**2 / (counts[0] - 1) + (1 - share) ** 2 / (counts[1] - 1))
        return (means[0] - means[1]) / np.sqrt(variance), freedom

    def _first_samples(self, labellings: Array, present: Array) -> Array:
        """Mark the first sample by 1 in ``[labelling, subject]``.

        Only the ``present`` subjects queue, so that the samples keep their sizes. Otherwise the
        test would not be exact where one sample lacks a link more often than the other.
        """
        first = np.zeros(labellings.shape)
        for members in self._members:
            queueing = members[present[members]]
            places = labellings[:, queueing].argsort(axis=1).argsort(axis=1)
            first[:, queueing] = places < self.in_first[queueing].sum()
        return first

    def relabellings(self, most: int, rng: np.random.Generator) -> Array:
        """Shuffle the subjects."""
        n_subjects = len(self.in_first)
        sizes = [(members, self.in_first[members].sum()) for members in self._members]
        if prod(comb(len(members), n_first) for members, n_first in sizes) > most + 1:
            return np.vstack([self.observed, rng.random((most, n_subjects))])
        choices = product(*(combinations(members, n_first) for members, n_first in sizes))
        chosen = np.array([np.isin(np.arange(n_subjects), sum(each, ())) for each in choices])
        others = chosen[(chosen != self.in_first).any(axis=1)]
        # The chosen come first, in a random order, which matters only where some are absent.
        return np.vstack([self.observed, rng.random(others.shape) - others])

    def least_pvalues(self, present: Array) -> Array:
        """Count the shuffles; where samples are equally large, swapping them gives a tie."""
        n_all = np.array([present[members].sum(axis=0) for members in self._members])
        in_first = present & self.in_first[:, None]
        n_first = np.array([in_first[members].sum(axis=0) for members in self._members])
        n_ties = np.where((2 * n_first == n_all).all(axis=0), 2, 1)
        testable = np.minimum(n_first.sum(axis=0), (n_all - n_first).sum(axis=0)) > 1
        return np.where(testable, n_ties / special.comb(n_all, n_first).prod(axis=0), 1.0)

    def sample_means(self, values: Array) -> tuple[Array, Array]:
        """Average each sample of ``[subject, ...]``, with the strata weighted alike in both.

        A subject's weight is the share of its stratum that is in the other sample.
        """
        weights = np.empty(len(values))
        for members in self._members:
            labels = self.in_first[members]
            weights[members] = np.where(labels, 1 - labels.mean(), labels.mean())
        means = []
        for sample in (self.in_first, ~self.in_first):
            total = np.tensordot(weights[sample], np.nan_to_num(values[sample]), 1)
            weight = np.tensordot(weights[sample], np.isfinite(values[sample]), 1)
            means.append(total / np.where(weight > 0, weight, np.nan))
        return means[0], means[1]


def _mean_and_its_variance(count: Array, total: Array, squares: Array) -> tuple[Array, Array]:
    """Take them from a count, a sum and a sum of squares; NaN for fewer than two subjects."""
    count = np.where(count > 1, count, np.nan)
    mean = total / count
    variance = (squares - total * mean) / (count * (count - 1))
    # Equal values, such as the scores of p-values that underflow, leave only rounding error.
    return mean, np.maximum(variance, 1e-12 * squares + 1e-150)
