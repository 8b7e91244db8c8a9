"""Tables and words over time, for a link whose onset and size are known."""

import mne
import numpy as np
import pytest
from expectations import STRICT, analyse
from numpy.testing import assert_allclose
from systems import as_raw

from mne_pdcfact import directed_connectivity_time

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
