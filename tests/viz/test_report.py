"""The report, as its saved HTML."""

import re
from base64 import b64decode
from html import escape
from io import BytesIO

import matplotlib.pyplot as plt
import mne
import pytest
from systems import as_raw, chain, white

from mne_pdcfact import directed_connectivity, directed_connectivity_time

pytestmark = pytest.mark.slow

NAMES = ["<i>A&B</i>", "$Ω^$", "<u>flat"]


@pytest.fixture
def report():
    plt.switch_backend("agg")
    return mne.Report(image_format="png", verbose="error")


@pytest.fixture(scope="module")
def raw():
    raw = as_raw(chain().simulate(3000, 0) * [[1], [1], [0]], names=["Fz", "C3", "P4"])
    raw.set_montage("easycap-M1", verbose="error")
    return raw.rename_channels(dict(zip(raw.ch_names, NAMES, strict=True)))


@pytest.fixture(scope="module")
def con(raw):
    with pytest.warns(RuntimeWarning, match="flat"):
        return directed_connectivity(raw, n_fft=32, alpha=0.001)


def saved(report, folder):
    path = folder / "report.html"
    report.save(path, open_browser=False, overwrite=True, verbose="error")
    return path.read_text(encoding="utf-8")


def test_report_holds_the_result_escaped_and_can_replace_it(con, raw, report, tmp_path):
    con.add_to_report(report, "<s>Rest", info=raw.info, tags="sleep")
    page = saved(report, tmp_path)
    source, target = map(escape, NAMES[:2])
    assert f"<tr><td>{source}</td><td>{target}</td>" in page
    assert f"<tr><td>{target}</td><td>{source}</td>" not in page
    assert "<td>n_fft</td><td>32</td>" in page
    assert "<td>converged</td><td>True</td>" in page
    assert escape(con.diagnostics["warnings"][0]) in page
    assert not any(text in page for text in (NAMES[0], NAMES[2], "<s>Rest"))
    images = re.findall(r'class="figure-img[^>]*base64,([^"]+)"', page)
    assert len(images) == 5
    for image in images:
        # A sheared image wraps its drawing around the edge.
        assert plt.imread(BytesIO(b64decode(image)))[:, 0].min() > 0.95
    assert page.index(" leads ") < page.index("Of 2 links") < page.index("two halves")
    assert page.index("two halves") < page.index("wraparound") < page.index("We estimated")
    assert report.tags == ("sleep",)
    assert not plt.get_fignums()

    con.add_to_report(report, "<s>Rest", replace=True)
    assert saved(report, tmp_path).count('class="figure-img') == 4


def test_two_results_share_a_report(raw, report, tmp_path):
    noise = as_raw(white(2).simulate(2500, 0))
    sliding = directed_connectivity_time(noise, duration=10, step=10, n_fft=32, alpha=0.001)
    sliding.add_to_report(report)
    directed_connectivity(raw, "pcoh", picks=[0, 1], n_fft=32).add_to_report(report)
    page = saved(report, tmp_path)
    assert page.count('class="figure-img') == 6
    assert "no link is significant at α = 0.001" in page
    assert "1 link is significant at α = 0.05" in page


def test_error_leaves_the_report_empty(con, report):
    with pytest.raises(ValueError, match="no position"):
        con.add_to_report(report, info=mne.create_info(NAMES, 125, "eeg"))
    assert not len(report)
    assert not plt.get_fignums()
    with pytest.raises(TypeError, match=r"mne\.Report, got str"):
        con.add_to_report("report.html")
