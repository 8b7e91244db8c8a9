"""Tests between groups of channels, from the tests of their entries and their covariance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..core.arrays import Array, real_bins
from ..core.blocks import Blocks, block_means, whitened_rows
from . import band_test
from .aliasing import with_misfit
from .cauchy import allow_for_correlation, cauchy_combination, cauchy_tail, to_cauchy
from .significance import EntryTest, Test
from .variance import Error
from .wald import ON_A_LINE


@dataclass(frozen=True)
class BlockTest(Test):
    """Tests whether each block ``F_IJ`` is zero; its Wald statistic is χ² with ``2 |I| |J|``.

    ``blocks`` lists each group's rows. Two groups of one channel keep the tests of ``entries``.
    """

    entries: EntryTest
    blocks: Blocks

    @cached_property
    def scores(self) -> Array:
        """``-ln p`` of each bin, shape ``(n_freqs, n_groups, n_groups)``."""
        statistics, dof = self._wald
        half, shape = statistics / 2, dof / 2
        pvalues = special.gammaincc(shape, half)
        # Where the p-value underflows, the leading term of its expansion takes over.
        far_tail = half - special.xlogy(shape - 1, half) + special.gammaln(shape)
        scores = np.where(pvalues > 1e-290, -np.log(np.maximum(pvalues, 1e-290)), far_tail)
        return self._keeping_single_channels(scores, self.entries.scores)

    def band_score(self, bins: Array) -> Array:
        """Give ``-ln p`` of the mean statistic over some bins; NaN if there are none."""
        if len(bins) == 0:
            return np.full(self._n_entries.shape, np.nan)
        if len(bins) == 1:
            return self.scores[bins[0]]
        statistics, dof = self._wald
        weights, spread = self.entries.band_null(bins)
        spread = block_means(np.broadcast_to(spread, self.entries.scores.shape[1:]), self.blocks)
        mean = 1 + ((statistics / dof)[bins].mean(axis=0) - 1) / spread
        scores = np.empty(mean.shape)
        for count in np.unique(self._n_entries):
            alike = self._n_entries == count
            scores[alike] = band_test.band_score(mean[alike], weights, count)
        return self._keeping_single_channels(scores, self.entries.band_score(bins))

    def link_pvalues(self, bins: Array) -> Array:
        """Combine the link tests of single entries with the tests of whole blocks."""
        if len(bins) == 0:
            return np.full(self._n_entries.shape, np.nan)
        of_entries = self.entries.link_pvalues(bins)
        in_one_entry = cauchy_tail(block_means(to_cauchy(of_entries), self.blocks))
        over_the_band = np.exp(-self.band_score(bins))
        in_one_bin = cauchy_combination(np.exp(-self.scores[bins]))
        pvalues = np.array([in_one_entry, over_the_band, in_one_bin])
        combined = allow_for_correlation(cauchy_combination(pvalues, weights=[2, 1, 1]))
        return self._keeping_single_channels(combined, of_entries)

    @cached_property
    def _n_entries(self) -> Array:
        sizes = [len(rows) for rows in self.blocks]
        return np.outer(sizes, sizes)

    @cached_property
    def _wald(self) -> tuple[Array, Array]:
        """The statistics and their degrees of freedom, each ``(n_freqs, n_groups, n_groups)``."""
        test = self.entries
        statistics, dof = self._wald_of(test.estimate, test.error)
        aliasing = test.aliasing
        if aliasing is not None:  # a bin must pass both as it is and without that
            error = with_misfit(test.error, aliasing)
            without, _ = self._wald_of(test.estimate - aliasing, error)
            statistics = np.minimum(statistics, without)
        return statistics, dof

    def _wald_of(self, estimate: Array, error: Error) -> tuple[Array, Array]:
        test = self.entries
        by_target = whitened_rows(estimate, test.row_covariance, self.blocks)
        statistics, dof = zip(*(self._of_source(J, by_target) for J in self.blocks), strict=True)
        # The covariances lack the factors that the entries' own variances have.
        column_variance = test.column_covariance.diagonals()[0]
        plain = np.diagonal(test.row_covariance)[:, None] * column_variance[:, None, :]
        inflation = block_means(error.variance / plain, self.blocks)
        return np.stack(statistics, axis=2) / inflation, np.stack(dof, axis=2)

    def _of_source(self, source: Array, by_target: list[Array]) -> tuple[Array, Array]:
        """Give the same for one source group, from each target group's whitened rows."""
        columns, real = self.entries.column_covariance, real_bins(self.entries.n_fft)
        hermitian = columns.hermitian[:, source[:, None], source]
        pseudo = columns.pseudo[:, source[:, None], source]
        pseudo[real] = hermitian[real]
        # Once the columns are uncorrelated, only the real and imaginary parts are not.
        decorrelate = np.linalg.inv(np.linalg.cholesky(hermitian))
        pseudo = decorrelate @ pseudo @ decorrelate.mT
        of_parts = np.block([[pseudo.real, pseudo.imag], [pseudo.imag, -pseudo.real]])
        variances, directions = np.linalg.eigh(np.eye(2 * len(source)) + of_parts)
        known = variances > 1 - ON_A_LINE
        directions *= (known / np.sqrt(np.maximum(variances, 1 - ON_A_LINE) / 2))[:, None, :]
        statistics = []
        for rows in by_target:
            block = rows[..., source] @ decorrelate.mT
            z_scores = np.concatenate([block.real, block.imag], axis=2) @ directions
            statistics.append((z_scores**2).sum(axis=(1, 2)))
        dof = np.outer(known.sum(axis=1), [len(rows) for rows in self.blocks])
        return np.column_stack(statistics), dof

    def _keeping_single_channels(self, of_blocks: Array, of_entries: Array) -> Array:
        firsts = np.array([rows[0] for rows in self.blocks])
        return np.where(self._n_entries == 1, of_entries[..., firsts[:, None], firsts], of_blocks)
