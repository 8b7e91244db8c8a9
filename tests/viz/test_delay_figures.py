"""Dominance and delays in the figures."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from delayed_systems import two_way
from matplotlib.patches import FancyArrowPatch

from mne_pdcfact import directed_connectivity, group_connectivity

QUICK = {"sfreq": 500, "n_fft": 256, "names": ["a", "b"], "verbose": "error"}
DATA = two_way(0.25, 0.1, 0, 8000, lags=(70, 3))


@pytest.fixture(scope="module")
def con():
    yield directed_connectivity(DATA, **QUICK)
    plt.close("all")


def marked(artists, gid):
    return [artist for artist in artists if artist.get_gid() == gid]


@pytest.mark.parametrize(("dominant", "labels"), [(False, {"140", "6"}), (True, {"140"})])
def test_the_circle_labels_its_arrows(con, dominant, labels):
    ax = con.plot_circle(delays=True, dominant=dominant, show=False).axes[0]
    assert {text.get_text() for text in marked(ax.texts, "delay")} == labels
    assert len(ax.findobj(FancyArrowPatch)) == len(labels)


def test_coefficients_leave_their_band_at_the_true_lag(con):
    axes = sorted(con.plot_delays(show=False).axes, key=lambda ax: ax.get_title())
    for ax, name, true_lag in zip(axes, ["a → b", "b → a"], [140, 6], strict=True):
        assert ax.get_title().startswith(f"{name}\n{true_lag} ms (")
        lags, coefficients = marked(ax.lines, "coefficients")[0].get_data()
        assert lags[np.argmax(coefficients > 4)] == pytest.approx(true_lag)
        assert marked(ax.lines, "delay")[0].get_xdata()[0] == pytest.approx(true_lag)
    lags, coefficients = marked(axes[0].lines, "coefficients")[0].get_data()
    assert np.std(coefficients[lags < 139]) == pytest.approx(1, abs=0.3)


def test_what_cannot_be_drawn_is_refused(con):
    with pytest.raises(ValueError, match="no direction"):
        directed_connectivity(DATA, "pcoh", **QUICK).plot_circle(delays=True, show=False)
    halves = [directed_connectivity(half, **QUICK) for half in np.split(DATA, 2, axis=1)]
    with pytest.raises(ValueError, match="single subjects"):
        group_connectivity(halves, correction=None, verbose="error").plot_delays(show=False)
