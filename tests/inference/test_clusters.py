"""T tests and cluster permutations over subjects, against SciPy and MNE."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage, stats

from mne_pdcfact.inference.clusters import cluster_pvalues
from mne_pdcfact.inference.random_effects import OneSample, TwoSamples


def two_samples(n_first, n_second):
    size = n_first + n_second
    return TwoSamples(np.arange(size) < n_first, np.zeros(size, int))


def permuted(values, design, most=1000):
    return cluster_pvalues(values, design, design.relabellings(most, np.random.default_rng(0)), 1)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(3, 9), st.integers(3, 9), st.integers(0, 1000))
def test_t_tests_are_scipys_with_missing_values(n_first, n_second, seed):
    values = np.random.default_rng(seed).normal(0.5, 1, (n_first + n_second, 3))
    values[0, 0] = values[-1, 1] = np.nan
    expected = stats.ttest_ind(*np.split(values, [n_first]), equal_var=False, nan_policy="omit")
    assert_allclose(two_samples(n_first, n_second).pvalues(values), expected.pvalue)
    for two_sided, side in ((True, "two-sided"), (False, "greater")):
        expected = stats.ttest_1samp(values, 0, nan_policy="omit", alternative=side)
        assert_allclose(OneSample(len(values), two_sided).pvalues(values), expected.pvalue)


def largest_mass(test):
    """One labelling at a time, with exact z scores."""
    masses = [0]
    for link in stats.norm.isf(stats.t.sf(test.statistic, test.df)):
        for signed in (link, -link):
            labels, count = ndimage.label(signed > stats.norm.isf(0.005))
            masses += list(ndimage.sum(signed, labels, range(1, count + 1)))
    return max(masses)


@pytest.mark.parametrize("sign", [1, -1])
def test_unpaired_clusters_match_scipys_exact_permutations(sign):
    values = np.random.default_rng(0).standard_normal((9, 2, 6, 3))
    values[:4, 1, 2:4, 1] += 3 * sign

    def statistic(a, b):
        return largest_mass(stats.ttest_ind(values[a], values[b], equal_var=False))

    samples = np.split(np.arange(9), [4])
    expected = stats.permutation_test(samples, statistic, alternative="greater").pvalue
    assert expected < 0.5
    assert permuted(values, two_samples(4, 5)).min() == pytest.approx(expected, abs=1.1 / 126)


def test_paired_clusters_match_mnes():
    values = np.random.default_rng(1).standard_normal((8, 1, 30))
    values[:, :, 5:9] -= 1.3
    values[:, :, 20:22] += 1.5
    _, clusters, expected, _ = mne.stats.permutation_cluster_1samp_test(
        values[:, 0],
        threshold=stats.norm.isf(0.005),
        stat_fun=lambda x: stats.norm.isf(stats.ttest_1samp(x, 0, alternative="greater").pvalue),
        n_permutations="all",
        verbose="error",
    )
    pvalues = permuted(values, OneSample(8, two_sided=True))[0]
    assert len(clusters) > 1
    assert_allclose([pvalues[each][0] for each in clusters], expected, atol=1.1 / 128)


@pytest.mark.parametrize(
    ("design", "least"),
    [
        (OneSample(6, two_sided=False), 1 / 64),
        (OneSample(6, two_sided=True), 2 / 64),
        (two_samples(4, 4), 2 / 70),
        (two_samples(4, 5), 1 / 126),
        (TwoSamples(np.arange(10) < 5, np.arange(10) % 2), 1 / 100),
    ],
)
def test_an_overwhelming_effect_gets_the_least_pvalue(design, least):
    size = len(design.observed)
    values = np.random.default_rng(0).normal(0, 0.01, (size, 1, 4))
    values[design.observed == design.observed[0]] += 1
    assert permuted(values, design).min() == pytest.approx(least)
    assert design.least_pvalues(np.ones((size, 1), bool)) == pytest.approx(least)


def test_subjects_without_a_link_take_no_part_in_its_permutations():
    values = np.random.default_rng(2).standard_normal((16, 1, 20))
    values[:2, :, 5:7] += 3
    alone = permuted(np.delete(values, range(2, 8), axis=0), two_samples(2, 8)).min()
    values[2:8] = np.nan
    assert alone == pytest.approx(1 / 45)
    assert permuted(values, two_samples(8, 8), 4000).min() == pytest.approx(alone, abs=0.007)
