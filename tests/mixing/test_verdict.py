"""The verdict on each link, and its way into leads, cohorts, the report and the figures."""

import mne
import numpy as np
import pytest
from expectations import analyse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from systems import SFREQ, System, as_raw, correlated, skewed

from mne_pdcfact import compare_conditions, directed_connectivity, group_connectivity
from mne_pdcfact.mixing import bounds
from mne_pdcfact.mixing.verdict import in_a_cohort


def rhythms(links, n_channels=6):
    """Rhythms of 8 to 38 Hz, with ``links`` as {(source, target, lag): weight}."""
    coefs = np.zeros((6, n_channels, n_channels))
    coefs[0] = np.diag(
        1.4 * np.cos(2 * np.pi * np.array([8, 26, 14, 38, 20, 32]) / SFREQ)[:n_channels]
    )
    coefs[1] = -0.49 * np.eye(n_channels)
    for (source, target, lag), weight in links.items():
        coefs[lag - 1, target, source] = weight
    return System(coefs, np.eye(n_channels))


def noisy(data, size, seed=1):
    return data + size * np.random.default_rng(seed).standard_normal(data.shape)


def test_a_dense_chain_of_like_links_is_kept_after_unmixing():
    system = rhythms({(j, i, 3 + i - j): 0.25 for i in range(4) for j in range(i)}, 4)
    con = analyse(
        correlated(4, 0.3) @ system.simulate(10_000, 0), unmix="leakage", time_reversal=True
    )
    assert_array_equal(con.get_link_mask(), system.graph)


def test_a_weak_link_beside_a_strong_one_is_kept_where_the_model_fits():
    system = rhythms({(0, 1, 3): 0.6, (0, 4, 5): 0.08})
    con = analyse(correlated(6, 0.3) @ system.simulate(30_000, 0), unmix="auto")
    assert con.diagnostics["unmixed"] == ["leakage"]
    assert_array_equal(con.get_link_mask(), system.graph)


def test_the_copies_that_noise_leaves_are_discarded_however_long_the_recording():
    system = rhythms({(0, 1, 3): 0.5, (4, 3, 4): 0.5})
    data = noisy(correlated(6, 0.4) @ system.simulate(80_000, 0), 0.5)
    con = analyse(data, unmix="auto", verbose="error")
    assert con.get_links()["discarded_as_mixing"].sum() > 8
    assert_array_equal(con.get_link_mask(), system.graph)
    assert "says little here" in con.diagnostics["warnings"][0]
    assert "were discarded" in con.describe_leads()


def test_a_copy_of_a_true_link_is_flagged_and_leads_nowhere():
    system = rhythms({(0, 1, 4): 0.5}, 3)
    leakage = np.eye(3)
    leakage[2, 1] = leakage[1, 2] = 0.3
    con = analyse(leakage @ system.simulate(20_000, 0), verbose="error")
    links = con.get_links().set_index(["source", "target"])
    assert links.loc[("0", "2"), ["significant", "could_be_mixing"]].all()
    assert not links.loc[("0", "1"), "could_be_mixing"]
    assert_array_equal(con.get_link_mask(dominant=True), system.graph)


def test_a_copy_and_plain_mixing_do_not_add_up_to_a_link():
    system = rhythms({(2, 0, 4): 0.3}, 3)
    con = analyse(correlated(3, 0.2) @ system.simulate(20_000, 0), unmix="auto", verbose="error")
    assert_array_equal(con.get_link_mask(), system.graph)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(leak=st.floats(0, 0.95))
def test_the_leak_is_recovered_from_the_correlation_that_it_makes(leak):
    leakage = np.array([[1, leak], [leak, 1]])
    dependence = bounds.dependence(leakage @ leakage.T, ~np.eye(2, dtype=bool))
    assert_allclose(bounds.leaks(dependence), leakage - np.eye(2), atol=1e-6)


def sampled_in_turn(seed, n_times=9600):
    """Mix eight unlinked sources, and sample them one after another without any low-pass."""
    noise = np.random.default_rng(seed).standard_normal((8, 8 * n_times + 8))
    mixed = correlated(8, 0.6) @ lfilter([1], [1, -0.9], noise)
    return np.array([row[turn::8][:n_times] for turn, row in enumerate(mixed)])


@pytest.mark.parametrize("unmix", [None, "auto"])
def test_skew_that_no_shift_undoes_names_no_leader(unmix):
    con = analyse(sampled_in_turn(0), unmix=unmix, verbose="error")
    links = con.get_links()
    assert (links["pvalue"] < 1e-10).any()
    assert not (links["significant"] & ~links["could_be_mixing"]).any()
    assert not links["dominant"].any()


def test_under_skew_a_quick_link_between_unmixed_channels_is_kept_but_names_no_leader():
    system = rhythms({(0, 5, 1): 0.3})
    leakage = np.eye(6)
    leakage[:5, :5] = correlated(5, 0.4)
    data = skewed(leakage @ system.simulate(10_000, 0), [0.4, 0, 0.8, 0.2, 0.6, 0.4])
    con = analyse(data, unmix="auto")
    assert "skew" in con.diagnostics["unmixed"]
    assert_array_equal(con.get_link_mask(), system.graph)
    assert con.get_link_mask(dominant=True).sum() == 0  # its source is mixed with other channels


def leaky(seed, leak, n_times=4000):
    leakage = np.eye(3)
    leakage[0, 1] = leakage[1, 0] = leak
    return leakage @ rhythms({}, 3).simulate(n_times, seed)


@pytest.mark.parametrize("design", ["differences", "paired", "independent"])
def test_what_subjects_discard_is_no_difference_in_their_cohort(design):
    def cohort(**options):
        options |= {"sfreq": SFREQ, "verbose": "error"}
        sides = [
            [leaky(first + n, leak) for n in range(8)] for first, leak in ((0, 0.3), (50, 0.1))
        ]
        if design == "differences":
            own = [
                compare_conditions(*pair, stats="analytic", **options)
                for pair in zip(*sides, strict=True)
            ]
            return group_connectivity(own, rng=0)
        a, b = ([directed_connectivity(x, "gpdc", **options) for x in side] for side in sides)
        return group_connectivity(a, b, paired=design == "paired", rng=0)

    links = cohort(unmix="auto").get_links()
    assert links["discarded_as_mixing"].sum() == 2
    assert not links["significant"].any()
    assert cohort().get_links()["could_be_mixing"].sum() == 2


def test_a_cohort_names_no_leader_by_skew():
    subjects = [analyse(sampled_in_turn(seed, 2500), "gpdc", verbose="error") for seed in range(8)]
    links = group_connectivity(subjects, rng=0, verbose="error").get_links()
    assert links["significant"].sum() >= 3
    assert not links["dominant"].any()


def test_a_cohort_keeps_what_few_subjects_pass_unless_more_who_have_it_rule_it_out():
    passed, failed, ruled_out = [0.01] * 3, [0.3] * 5, [1] * 5
    verdicts = np.array([passed + failed, passed + ruled_out, passed + ruled_out, [np.nan] * 8]).T
    link_pvalues = np.zeros(verdicts.shape)
    link_pvalues[3:, 2] = 0.5
    assert_allclose(in_a_cohort(verdicts, link_pvalues), [0.005788, 1, 0.005788, 1], rtol=1e-3)


def test_a_link_that_only_the_smaller_cohort_has_is_a_difference():
    def subject(seed, weight):
        sources = rhythms({(0, 1, 3): 0.5, (0, 2, 5): weight}, 4).simulate(3000, seed)
        data = correlated(4, 0.1) @ sources
        return analyse(data, "gpdc", time_reversal=True, verbose="error")

    a, b = [subject(seed, 0.3) for seed in range(6)], [subject(seed, 0) for seed in range(6, 18)]
    assert group_connectivity(a, b, rng=0).get_link_mask()[0, 2]


@pytest.fixture(scope="module")
def with_discards():
    sources = rhythms({(2, 0, 4): 0.3}, 3).simulate(20_000, 0)
    raw = as_raw(correlated(3, 0.2) @ sources, names=["Fz", "C3", "P4"])
    raw.set_montage("biosemi64")
    return directed_connectivity(raw, "gpdc", unmix="auto", verbose="error"), raw.info


def test_the_report_counts_the_discarded_links(with_discards):
    con, _ = with_discards
    report = mne.Report(verbose="error")
    con.add_to_report(report)
    html = " ".join(" ".join(report.html).split())
    n_discarded = con.get_links()["discarded_as_mixing"].sum()
    assert f"links, {n_discarded} were discarded" in html.split("Methods")[0]
    assert "none of the links" not in html


@pytest.mark.parametrize("kind", ["plot", "plot_matrix", "plot_circle", "plot_sensors", "forest"])
def test_figures_do_not_draw_discarded_links_as_absent(with_discards, kind):
    con, info = with_discards
    links = con.get_links().query("discarded_as_mixing")
    if kind == "forest":
        fig = con.plot(fmin=10, fmax=10, show=False)
    else:
        fig = getattr(con, kind)(*[info] * (kind == "plot_sensors"), show=False)
    assert "discarded" in " ".join(
        text.get_text() for text in fig.findobj(type(fig.text(0, 0, "")))
    )
    marks = fig.findobj(lambda artist: artist.get_gid() == "discarded")
    if kind == "plot":
        assert len(marks) == 4 * len(links)  # the sides of each frame
    elif kind in ("plot_matrix", "forest"):
        assert len(marks[0].get_offsets()) == len(links)
    else:
        pairs = set(map(frozenset, zip(links["source"], links["target"], strict=True)))
        assert len(marks[0].get_segments()) == len(pairs)
