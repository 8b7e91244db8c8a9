"""What describe(), the table and the report's summary say, against systems whose graph is known."""

import numpy as np
import pytest
from expectations import CHAIN, STRICT, analyse
from statsmodels.stats.power import TTestIndPower, TTestPower
from systems import SFREQ, chain, white

from mne_pdcfact import compare_conditions, directed_connectivity, group_connectivity, simulate_var
from mne_pdcfact.results.sensitivity import detectable_cohens_d, detectable_gpdc
from mne_pdcfact.results.tables import LinkTable
from mne_pdcfact.viz import findings

DATA = CHAIN.simulate(3000, rng=1)


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            {},
            ["Schelter B", "Welch", "prewhitening", "determined", "Bonferroni", "No correction"],
            ["discarded", "averaged"],
        ),
        (
            {"prewhiten": False, "correction": "fdr"},
            ["false discovery"],
            ["prewhitening", "determined"],
        ),
        (
            {"method": "dtf", "time_reversal": True},
            ["Blinowska KJ", "Winkler I", "was discarded"],
            ["Schelter", "No correction"],
        ),
        (
            {"fmin": (4, 17), "fmax": (7, 30), "faverage": True},
            ["averaged within the bands 4–7 and 17–30 Hz"],
            ["not tested"],
        ),
        ({"fmax": 30}, ["were 0–30 Hz", "not tested: 0 Hz (the mean was removed)"], []),
    ],
)
def test_the_methods_paragraph_follows_the_settings(options, said, unsaid):
    text = analyse(DATA, **options).describe()
    assert [phrase for phrase in said + unsaid if phrase in text] == said


def test_the_summary_claims_nothing_of_bands_that_were_not_tested():
    text = " ".join(findings.of_the_bands(analyse(DATA, "gpdc", fmin=6, fmax=30)))
    assert "Delta (1–4 Hz): not tested." in text
    assert "Theta (tested only at 6–8 Hz): 2 links" in text
    assert "Beta (13–30 Hz): 2 links" in text
    assert "Gamma (30–100 Hz): not tested." in text


def test_the_table_has_the_peak_and_the_mean_of_a_narrow_link():
    # The source's own filter is 1 - 0.9 z, so gPDC is 0.1 / sqrt(0.1² + |1 - 0.9 z|²).
    con = analyse(simulate_var([[[0.9, 0], [0.1, 0]]], 20_000, rng=0), fmin=2)
    own_filter = np.abs(1 - 0.9 * np.exp(-2j * np.pi * np.array(con.freqs) / SFREQ))
    truth = 0.1 / np.hypot(0.1, own_filter)
    link = con.get_links().iloc[0]
    at_peak = truth[con.freqs.index(link["peak_frequency"])]
    assert link["peak_effect_size"] == pytest.approx(at_peak, abs=0.05)
    assert link["effect_size"] == pytest.approx(truth.mean(), abs=0.02)
    assert link["peak_effect_size"] > 3 * link["effect_size"]
    columns = LinkTable.of(con).columns
    assert float(columns["peak gPDC"][0]) == pytest.approx(at_peak, abs=0.05)
    assert float(columns["mean gPDC"][0]) == pytest.approx(truth.mean(), abs=0.02)


def test_a_difference_says_which_link_changed_and_in_which_direction():
    rest = simulate_var([[[0, 0, 0], [0.5, 0, 0], [0, 0.1, 0]]], 3000, rng=0)
    task = simulate_var([[[0, 0, 0], [0.1, 0, 0], [0, 0.5, 0]]], 3000, rng=1)
    options = {"conditions": ("rest", "task"), "stats": "analytic", "alpha": STRICT}
    con = compare_conditions(rest, task, sfreq=SFREQ, **options)
    assert "0 → 1 was stronger in rest than in task." in con.describe()
    assert "1 → 2 was weaker in rest than in task." in con.describe()
    table = LinkTable.of(con)
    changes = dict(zip(table.pairs, table.columns["change"], strict=True))
    assert changes == {("0", "1"): "stronger", ("1", "2"): "weaker"}


def test_a_link_of_the_detectable_size_is_mostly_found_and_half_of_it_mostly_missed():
    size = detectable_gpdc(analyse(white(2).simulate(1000, 0), n_fft=64), 0.05 / 2)

    def share_found(gpdc):
        coefs = np.zeros((3, 2, 2))
        coefs[2, 1, 0] = gpdc / np.sqrt(1 - gpdc**2)
        results = [analyse(simulate_var(coefs, 1000, rng=seed), n_fft=64) for seed in range(20)]
        return np.mean([con.get_link_mask("dense")[0, 1] for con in results])

    # Of 20 runs at 80% power, fewer than 12 find it once in 100 times.
    assert share_found(size) >= 0.6
    assert share_found(size / 2) < 0.5


@pytest.mark.parametrize(
    ("n_samples", "verdict"), [(200, "too little data"), (3000, "enough data")]
)
def test_an_empty_graph_says_whether_there_was_enough_data(n_samples, verdict):
    con = analyse(white(2).simulate(n_samples, 0), alpha=STRICT, verbose="error")
    assert verdict in con.describe()
    assert verdict in " ".join(findings.of_the_graph(con, LinkTable.of(con)))


def test_a_cohort_says_what_it_means_and_has_the_power_of_a_t_test():
    subjects = [analyse(chain(2).simulate(600, seed), n_fft=16) for seed in range(12)]
    options = {"n_permutations": 99, "rng": 0, "verbose": "error"}
    one = group_connectivity(subjects, **options)
    assert "not necessarily in every subject" in one.describe()
    expected = TTestPower().solve_power(nobs=12, alpha=0.025, power=0.8, alternative="larger")
    assert detectable_cohens_d(one, 0.025) == pytest.approx(expected, rel=1e-3)
    two = group_connectivity(subjects[:6], subjects[6:], **options)
    expected = TTestIndPower().solve_power(nobs1=6, alpha=0.025, power=0.8)
    assert detectable_cohens_d(two, 0.025) == pytest.approx(expected, rel=1e-3)
    assert "too few subjects" in two.describe()


def test_too_few_permutations_are_not_taken_for_enough_data():
    a, b = (white(2).simulate(32, seed, 30) for seed in (0, 1))
    con = compare_conditions(a, b, sfreq=SFREQ, n_permutations=9, rng=0, verbose="error")
    assert "too few permutations" in con.describe()


def test_a_link_that_was_discarded_as_mixing_says_so():
    sources = CHAIN.simulate(20_000, 0)[:1]
    noise = np.random.default_rng(1).standard_normal((2, 20_000))
    mixed = sources + [[0.3], [2]] * noise  # one source, seen twice
    con = directed_connectivity(mixed, sfreq=125, time_reversal=True, verbose="error")
    links = con.get_links()
    assert links["discarded_as_mixing"].tolist() == [True, False]
    assert not links["significant"].any()
    assert "Of 1 otherwise significant link, 1 was discarded" in con.describe()
    assert "enough data" not in con.describe()
    assert con.describe_leads().startswith("No link is significant.\nOf 1 otherwise")
