"""Saving and reading results."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from expectations import CHAIN, analyse
from hypothesis import example, given, settings
from hypothesis import strategies as st
from mne_connectivity import SpectralConnectivity, read_connectivity
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from systems import SFREQ, as_raw, cut_epochs

from mne_pdcfact import (
    DirectedConnectivityTime,
    compare_conditions,
    directed_connectivity_time,
    group_connectivity,
    read_directed_connectivity,
)

FIXTURES = Path(__file__).parents[1] / "data"
DATA = CHAIN.simulate(3000, rng=0)
BANDS = {"fmin": (4, 20), "fmax": (20, 50), "faverage": True}


def sliding(**options):
    raw = as_raw(DATA)
    raw.annotations.append(8, 8, "BAD_")
    return directed_connectivity_time(raw, "gpdc", duration=8, step=8, n_fft=32, **options)


def comparison(**options):
    a, b = np.split(cut_epochs(DATA, 50), 2)
    return compare_conditions(a, b, sfreq=SFREQ, n_permutations=20, rng=0, **options)


KINDS = {
    "rpdc": lambda: analyse(DATA, window=("kaiser", 8), alpha=np.float32(0.25), correction=None),
    "epochs": lambda: analyse(cut_epochs(DATA, 63), "ipdc", time_reversal=True),
    "one link, one bin": lambda: analyse(DATA, "dtf", indices=([1], [0]), fmin=10, fmax=10),
    "bands": lambda: analyse(DATA, "pdc", indices=([2, 0], [1, 1]), **BANDS),
    "no test per bin": lambda: analyse(DATA, "gc_conditional", n_fft=32),
    "left out": lambda: analyse(DATA[[0, 1, 1]], "pcoh", verbose="error"),
    "bootstrap": lambda: analyse(DATA, stats="bootstrap", n_bootstraps=3, n_fft=32, rng=0),
    "sliding": sliding,
    "one window": lambda: sliding(tmax=8, indices=([0], [1]), **BANDS),
    "comparison": comparison,
    "closed-form comparison": lambda: comparison(stats="analytic", conditions=("task", "rest")),
    "groups": lambda: analyse(DATA, groups={"front": [0, 1], "back": [2]}),
    "unmixed": lambda: analyse(DATA, unmix="both", n_fft=32, verbose="error"),
    "subjects": lambda: group_connectivity(
        [analyse(part, n_fft=16) for part in cut_epochs(DATA, 500)], rng=0
    ),
}


def everything(con):
    """Collect what the public members give, or their refusals."""
    seen = {"type": type(con), "repr": repr(con), "table": con.to_data_frame().to_csv()}
    for name in ("names", "method", "indices", "freqs", "n_epochs_used", "settings", "diagnostics"):
        seen[name] = getattr(con, name)
    seen |= {"links": con.get_links().to_csv(), "methods": con.describe()}
    for name in (
        "link_mask",
        "effect_size",
        "conditions",
        "data",
        "pvalues",
        "link_pvalues",
        "mask",
        "confidence_interval",
        "power",
    ):
        try:
            seen[name] = getattr(con, f"get_{name}")()
        except ValueError as error:
            seen[name] = str(error)
    return seen


@pytest.fixture(scope="module")
def con():
    return analyse(DATA, n_fft=16)


@pytest.mark.parametrize("kind", KINDS)
def test_round_trip_and_the_stock_reader(kind, tmp_path):
    con = KINDS[kind]()
    before = everything(con)
    con.save(tmp_path / "a.nc")
    assert_equal(everything(con), before)
    assert_equal(everything(read_directed_connectivity(tmp_path / "a.nc")), before)
    stock = read_connectivity(tmp_path / "a.nc")
    assert isinstance(con, type(stock))
    assert (list(stock.names), stock.freqs, stock.method) == (con.names, con.freqs, con.method)
    assert getattr(stock, "times", None) == getattr(con, "times", None)
    assert_array_equal(stock.get_data("dense"), con.get_data("dense"))


@settings(max_examples=3)
@example(names=["n/a", "", " $<日本>\n"])
@example(names=["1", "2.0", "nan"])
@given(names=st.lists(st.text("a1 .,/\\\"'\t{é𝛉"), min_size=3, max_size=3, unique=True))
def test_any_names_survive(con, tmp_path_factory, names):
    path, renamed = tmp_path_factory.mktemp("names") / "θ 1.nc", con.copy()
    renamed.rename_nodes(dict(zip(con.names, names, strict=True)))
    renamed.save(str(path))
    assert read_directed_connectivity(path).names == list(read_connectivity(path).names) == names


def test_a_file_is_replaced_only_on_request(con, tmp_path):
    (path := tmp_path / "a.nc").write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        con.save(path)
    assert path.read_text() == "precious"
    con.save(path, overwrite=True)
    read_directed_connectivity(path).save(path, overwrite=True)
    assert_equal(everything(read_directed_connectivity(path)), everything(con))
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("error", [OSError("disk full"), KeyboardInterrupt()])
def test_a_save_that_fails_halfway_leaves_the_old_file_alone(con, tmp_path, monkeypatch, error):
    to_netcdf = xr.Dataset.to_netcdf

    def fail_on_the_second_part(self, *args, **options):
        if options.get("mode") == "a":
            raise error
        return to_netcdf(self, *args, **options)

    monkeypatch.setattr(xr.Dataset, "to_netcdf", fail_on_the_second_part)
    (path := tmp_path / "a.nc").write_text("precious")
    with pytest.raises(type(error)):
        con.save(path, overwrite=True)
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


def test_impossible_destinations(con, tmp_path):
    with pytest.raises(IsADirectoryError, match="Give a file name"):
        con.save(tmp_path, overwrite=True)
    with pytest.raises(FileNotFoundError, match="nowhere' does not exist"):
        con.save(tmp_path / "nowhere" / "a.nc")


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"a\.nc"):
        read_directed_connectivity(tmp_path / "a.nc")


@pytest.mark.filterwarnings("ignore:.*invalid netcdf")
def test_a_file_of_mne_connectivity_is_sent_to_its_reader(tmp_path):
    SpectralConnectivity(np.ones((4, 2)), [1, 2], 2).save(tmp_path / "a.nc")
    with pytest.raises(ValueError, match=r"not saved by mne-pdcfact.*read_connectivity"):
        read_directed_connectivity(tmp_path / "a.nc")


@pytest.fixture
def static(tmp_path):
    return shutil.copyfile(FIXTURES / "format1_static.nc", tmp_path / "a.nc")


def flip_a_value(content):
    value = read_directed_connectivity(FIXTURES / "format1_static.nc").get_pvalues()[0, 1, 1]
    return content.replace(value.tobytes(), (2 * value).tobytes())


@pytest.mark.parametrize(
    "damage",
    [
        lambda _: b"",
        lambda _: b"source,target\n",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b'"alpha": 0.01', b'"alpha": 0.91'),
        lambda content: content.replace(b'"settings"', b"'settings'"),
        flip_a_value,
    ],
    ids=["empty", "text", "cut short", "setting", "description", "value"],
)
def test_a_damaged_file_is_refused(static, damage):
    static.write_bytes(damage(static.read_bytes()))
    with pytest.raises(ValueError, match=r"a\.nc.*damaged"):
        read_directed_connectivity(static)


def test_a_newer_format_is_refused(static):
    with h5py.File(static, "r+") as file:
        file["mne_pdcfact"].attrs["format_version"] = 4
    with pytest.raises(ValueError, match=r"version 4.*up to 3.*Upgrade"):
        read_directed_connectivity(static)


def test_an_array_added_within_the_format_is_passed_over(static):
    xr.Dataset({"later": ("link", np.ones(16))}).to_netcdf(
        static, mode="a", group="mne_pdcfact", engine="h5netcdf"
    )
    assert read_directed_connectivity(static).get_mask().sum() == 15


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # MNE's, in the stock reader
def test_attributes_metadata_and_permissions_survive(con, tmp_path):
    con, path = con.copy(), tmp_path / "a.nc"
    con.attrs.update(subject="s1", doses=np.array([1.5, 2]))
    con.metadata = pd.DataFrame({"age": [31]})
    path.touch(mode=0o600)
    con.save(path, overwrite=True)
    back = read_directed_connectivity(path)
    assert (back.attrs["subject"], back.attrs["doses"].tolist()) == ("s1", [1.5, 2])
    assert back.metadata["age"].tolist() == [31]
    assert "[source, target]" in read_connectivity(path).attrs["link_order"]
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("sector", range(0, 48, 3))
def test_a_zeroed_sector_is_refused_or_harmless(static, sector):
    content, whole = bytearray(static.read_bytes()), read_directed_connectivity(static)
    start = min(512 * sector, len(content) - 512)
    content[start : start + 512] = bytes(512)
    static.write_bytes(content)
    try:
        seen = read_directed_connectivity(static).get_pvalues()
    except ValueError as error:
        seen = "damaged" in str(error)
    assert seen is True or np.array_equal(seen, whole.get_pvalues(), equal_nan=True)


def test_a_locked_file_is_not_called_damaged(static):
    fcntl = pytest.importorskip("fcntl")
    with static.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(BlockingIOError, match="locked by a program"):
            read_directed_connectivity(static)


@pytest.mark.parametrize(
    ("kind", "links"),
    [("static", ["CA1PFC", "PFCθ $1"]), ("sliding", None), ("comparison", None)],
)
def test_files_of_format_1_have_a_graph_too(kind, links):
    con = read_directed_connectivity(FIXTURES / f"format1_{kind}.nc")
    found = con.get_links().query("significant")
    assert len(found) == con.get_mask("raveled").reshape(len(con.xarray), -1).any(axis=1).sum()
    assert links is None or (found["source"] + found["target"]).tolist() == links
    assert con.get_flow()["net"].sum() == pytest.approx(0)
    assert "Amblard" in con.describe()


# Files that each format wrote. They are never made anew: they stand for users' files.


def test_a_static_result_in_format_1():
    con = read_directed_connectivity(FIXTURES / "format1_static.nc")
    assert (con.method, con.names) == ("gpdc", ["CA1", "PFC", "θ $1", "copy"])
    assert con.freqs == [0, 8, 16, 24, 32, 40, 48, 56, 64]
    assert_allclose(con.get_data()[0, 1, :2], [0.612082, 0.578699], rtol=1e-5)
    assert_allclose(con.get_pvalues()[0, 1, :2], [np.nan, 6.449345e-39], rtol=1e-5)
    assert_allclose(con.get_link_pvalues()[0, 1], 3.935662e-60, rtol=1e-5)
    interval = [bound[0, 1, 1] for bound in con.get_confidence_interval()]
    assert_allclose(interval, [0.512000, 0.646196], rtol=1e-5)
    assert_allclose(con.get_power()[1, 1], 0.043745, rtol=1e-4)
    assert con.get_mask().sum(axis=2).tolist() == [[0, 8, 0, 0], [0, 0, 7, 0], [0] * 4, [0] * 4]
    assert (con.settings["alpha"], con.settings["time_reversal"]) == (0.01, True)
    assert con.diagnostics["left_out"] == ["copy"]
    assert "rank 3" in con.diagnostics["warnings"][0]


def test_sliding_windows_in_format_1():
    con = read_directed_connectivity(FIXTURES / "format1_sliding.nc")
    assert isinstance(con, DirectedConnectivityTime)
    assert (con.indices, con.freqs, con.times) == (([1, 0], [0, 1]), [16, 44], [2.5, 7.5, 12.5])
    assert_allclose(con.get_data()[1, 0], [31.656977, 31.770642, 21.150325], rtol=1e-6)
    assert_allclose(con.get_pvalues()[1, 1, 2], 1.117845e-12, rtol=1e-5)
    assert_allclose(con.get_link_pvalues()[1, 0], 1.765146e-19, rtol=1e-5)
    assert con.get_mask().sum(axis=(1, 2)).tolist() == [0, 6]
    assert (con.settings["bands"], con.settings["correction"]) == ([[8, 24], [32, 56]], "fdr")


@pytest.mark.parametrize(
    ("kind", "method", "names", "pvalue"),
    [
        ("static", "rpdc", ["CA1", "PFC"], 3.6256e-17),
        ("sliding", "gpdc", ["CA1", "θ $1"], 2.4731e-11),
        ("comparison", "gpdc", ["CA1", "θ $1"], 0.01),
        ("subjects", "icoh", ["CA1", "θ $1"], 1.2873e-05),
    ],
)
def test_results_in_format_2(kind, method, names, pvalue):
    con = read_directed_connectivity(FIXTURES / f"format2_{kind}.nc")
    (link,) = con.get_links().query("significant").itertuples()
    assert (con.method, [link.source, link.target]) == (method, names)
    assert link.pvalue == pytest.approx(pvalue, rel=1e-3, abs=0)
    assert con.attrs["study"] == "θ"
    assert list(con.get_conditions()) == ["on", "off"] * (kind in ("comparison", "subjects"))


@pytest.mark.parametrize("kind", ["static", "subjects"])
def test_delays_in_format_3(kind):
    con = read_directed_connectivity(FIXTURES / f"format3_{kind}.nc")
    (link,) = con.get_links().query("significant").itertuples()
    assert (link.source, link.target, link.dominant) == ("CA1", "θ $1", True)
    assert (link.delay, link.delay_low) == pytest.approx((0.012, 0.0082), abs=1e-4)
    assert link.peak_effect_size == pytest.approx(0.602, abs=2e-3)


def test_a_change_from_baseline_in_format_3():
    con = read_directed_connectivity(FIXTURES / "format3_baseline.nc")
    (link,) = con.get_links().query("significant").itertuples()
    assert (link.source, link.peak_frequency) == ("CA1", 15)
    assert (link.first_time, link.peak_effect_size) == pytest.approx((0.3, 0.579713), abs=1e-5)
    assert con.settings["baseline"] == [-0.2, 0]
    assert list(con.get_conditions()) == ["window", "baseline"]


def test_a_comparison_in_format_1():
    con = read_directed_connectivity(FIXTURES / "format1_comparison.nc")
    assert_allclose(con.get_data()[0, 1], [0.527385, 0.576171, 0.509677, 0.409048], rtol=1e-5)
    assert_allclose(con.get_pvalues()[0, 1], [np.nan, 0.01, 0.01, 0.01])
    assert con.get_mask().sum(axis=2).tolist() == [[0, 3, 0], [0, 0, 3], [0, 0, 0]]
    assert not con.get_mask(correction="bonferroni").any()
    assert (con.settings["correction"], con.n_epochs_used) == ("maxstat", 100)
