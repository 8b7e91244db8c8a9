"""Tables and words over time, for a link whose onset and size are known."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from expectations import STRICT, analyse
from numpy.testing import assert_allclose
from systems import as_raw

from mne_pdcfact import directed_connectivity_time
from mne_pdcfact.results.tables import LinkTable

# Between white channels, a weight w gives a gPDC of w / sqrt(1 + w²) at every frequency.
WEIGHT, GPDC = 0.75, 0.6


@pytest.fixture(scope="module")
def sliding():
    """a drives b from 20 to 40 s, and the last window is bad."""
    data = np.random.default_rng(0).standard_normal((3, 7500))
    data[1, 2500:5000] += WEIGHT * data[0, 2499:4999]
    raw = as_raw(data, names=["a", "b", "c"])
    raw.set_annotations(mne.Annotations([50], [10], ["BAD"]))
    options = {"duration": 10, "step": 10, "alpha": STRICT, "verbose": "error"}
    return directed_connectivity_time(raw, **options)


def test_a_link_has_its_first_and_last_significant_time(sliding):
    links = sliding.get_links().set_index(["source", "target"])
    assert links.loc[("a", "b"), ["first_time", "last_time"]].tolist() == [25, 35]
    assert links.loc[("a", "b"), "peak_time"] in (25, 35)
    assert links.drop(index=("a", "b"))[["first_time", "last_time"]].isna().all(axis=None)


def test_flow_by_time_follows_the_link(sliding):
    flow = sliding.get_flow(by_time=True)
    assert flow.index.names == ["node", "time"]
    assert flow.loc["a"].index.tolist() == [5, 15, 25, 35, 45, 55]
    on = GPDC * np.array([0, 0, 1, 1, 0, np.nan])
    assert_allclose(flow.loc["a", "outflow"], on, rtol=0.1)
    assert_allclose(flow.loc["b", "net"], -on, rtol=0.1)
    assert_allclose(flow.loc["c", "inflow"], 0 * on)


def test_flow_by_time_needs_windows():
    con = analyse(np.random.default_rng(0).standard_normal((2, 500)), n_fft=16)
    with pytest.raises(ValueError, match=r"by_time=True.*directed_connectivity_time"):
        con.get_flow(by_time=True)


@pytest.fixture(scope="module")
def epochs():
    """From 0.2 to 0.4 s, the link a -> b comes on and the link b -> c goes off."""
    data = np.random.default_rng(0).standard_normal((60, 3, 100))
    is_on = np.isin(np.arange(1, 100), np.arange(60, 80))
    data[:, 1, 1:] += WEIGHT * is_on * data[:, 0, :-1]
    data[:, 2, 1:] += WEIGHT * ~is_on * data[:, 1, :-1]
    info = mne.create_info(["a", "b", "c"], 100, "seeg")
    return mne.EpochsArray(data, info, tmin=-0.4, verbose="error")


@pytest.fixture(scope="module")
def change(epochs):
    options = {"duration": 0.1, "step": 0.1, "alpha": STRICT, "verbose": "error"}
    band = {"fmin": 10, "fmax": 40, "faverage": True}
    return directed_connectivity_time(epochs, "gpdc", baseline=(-0.3, 0), **band, **options)


def test_the_words_say_which_links_changed_in_which_direction_and_when(change):
    text = change.describe()
    assert "untapered lagged covariances" in text
    assert "a baseline of the same trials (−0.3 to 0 s)" in text
    assert "a → b was stronger than in the baseline in the windows at 0.25–0.35 s." in text
    assert "b → c was weaker than in the baseline in the windows at 0.25–0.35 s." in text
    table = LinkTable.of(change)
    assert dict(zip(table.pairs, table.columns["change"], strict=True)) == {
        ("a", "b"): "stronger 0.25 to 0.35 s",
        ("b", "c"): "weaker 0.25 to 0.35 s",
    }


def test_the_interval_of_a_loss_lies_below_zero(change):
    lower, upper = change.get_confidence_interval("dense", confidence_level=0.999)
    during = np.isclose(change.times, 0.25) | np.isclose(change.times, 0.35)
    assert (lower[1, 2, 0, during] < -GPDC).all()
    assert ((upper[1, 2, 0, during] > -GPDC) & (upper[1, 2, 0, during] < 0)).all()


def test_one_band_is_a_curve_with_its_interval_spans_stimulus_and_baseline(change):
    fig = change.plot(picks=["a", "b"], show=False)
    ax = next(ax for ax in fig.axes if ax.get_label() == "a → b")
    marks = {artist.get_gid(): artist for artist in ax.get_children()}
    plt.close(fig)
    assert_allclose(marks["value"].get_xydata().T, [change.times, change.get_data()[0, 1, 0]])
    heights = marks["interval"].get_paths()[0].vertices[:, 1]
    assert set(heights) == set(np.array(change.get_confidence_interval())[:, 0, 1].ravel())
    assert_allclose(marks["significant"].get_paths()[0].get_extents().intervalx, [0.2, 0.4])
    assert_allclose(marks["baseline"].get_paths()[0].get_extents().intervalx, [-0.3, 0])
    assert_allclose(marks["stimulus"].get_xdata(), 0)
