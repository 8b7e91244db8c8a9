"""The ``mne-pdcfact`` command."""

import io
import re
import runpy
import sys

import mne
import numpy as np
import pytest
from delayed_systems import two_way
from expectations import CHAIN, assert_same_fit
from matplotlib.figure import Figure
from systems import as_epochs, as_raw, white

from mne_pdcfact import (
    DirectedConnectivity,
    __version__,
    directed_connectivity,
    read_directed_connectivity,
)
from mne_pdcfact.cli import main

DATA = 1e-5 * CHAIN.simulate(6000, rng=0)
NAMES = ["Oz", "Fz", "C3"]
TRUE_LINKS = {("Oz", "Fz"), ("Fz", "C3")}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    raw = as_raw(DATA, names=NAMES)
    raw.save(folder / "a_raw.fif")
    raw.export(folder / "a.edf")
    raw.copy().reorder_channels(["C3", "Oz", "Fz"]).save(folder / "reordered_raw.fif")
    raw.copy().set_montage("biosemi32").save(folder / "placed_raw.fif")
    as_raw(DATA[[0, 1, 2, 2]], names=[*NAMES, "copy"]).save(folder / "copy_raw.fif")
    as_raw(np.where(np.arange(6000) == 250, np.nan, DATA)).save(folder / "nan_raw.fif")
    as_raw(np.hstack([1e-5 * white(3).simulate(6000, rng=1), DATA])).save(folder / "late_raw.fif")
    for name, system in (("a", CHAIN), ("b", white(3))):
        as_epochs(system.simulate(32, rng=ord(name), n_epochs=100)).save(folder / f"{name}-epo.fif")
    (folder / "misnamed.fif").write_bytes((folder / "a-epo.fif").read_bytes())
    mne.read_epochs(folder / "a-epo.fif").average().save(folder / "a-ave.fif")
    (folder / "cut_raw.fif").write_bytes((folder / "a_raw.fif").read_bytes()[:40_001])
    for name in ("text.fif", "text.edf", "text.txt", "taken.nc"):
        (folder / name).write_text("not a recording")
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    """Run a command line, and give the status, the output and the lines of complaints."""
    monkeypatch.chdir(folder)

    def run(line, *more):
        capsys.readouterr()
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return status, out, err.splitlines()

    return run


def links(out):
    return set(re.findall(r"^(\S+) -[->] (\S+) ", out, re.MULTILINE)) - {("source", "target")}


def test_the_demo_finds_its_true_links_when_run_as_a_module(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["mne_pdcfact", "--demo", "--alpha", "0.001"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module("mne_pdcfact", run_name="__main__")
    out, err = capsys.readouterr()
    truth = set(re.findall(r"(\w+) -> (\w+)", out.splitlines()[-1]))
    # Each is a true link, dominant, and three samples late.
    assert len(truth) == len(re.findall(r" yes +yes +24 +[\d.]+-\d+\n", out)) == 6
    assert out.splitlines()[1].startswith("CA1 leads PFC at 7.5 Hz, by 24 ms (")
    assert links(out) == truth
    assert err == ""


@pytest.mark.parametrize(
    "line",
    [
        "a_raw.fif",
        "a.edf",
        "reordered_raw.fif",
        "a_raw.fif --picks Fz C3 Oz",
        "a_raw.fif --picks 2 1 0",
        "a_raw.fif --method gc_conditional --n-fft 32",
        "a_raw.fif --fmin 4 8 --fmax 8 30 --faverage --correction none",
    ],
)
def test_the_table_points_from_source_to_target(run, line):
    status, out, complaints = run(line, "--alpha", 1e-3)
    assert (status, complaints) == (0, [])
    assert links(out) == TRUE_LINKS
    assert "2 of 6 links significant" in out


def test_an_undirected_measure_lists_each_pair_once(run):
    out = run("a_raw.fif --method pcoh --alpha 0.001")[1]
    assert links(out) == TRUE_LINKS
    assert "2 of 3 links" in out
    assert "->" not in out


def test_no_link_is_no_error(run):
    status, out, _ = run("b-epo.fif --alpha 0.001")
    assert status == 0
    _, count, sensitivity = out.splitlines()
    assert count == "0 of 6 links significant (alpha=0.001, correction=bonferroni)"
    assert "80% power" in sensitivity


@pytest.mark.parametrize("name", ["a-epo.fif", "misnamed.fif"])
def test_epochs_files(run, name):
    out = run(name, "--alpha", 1e-3)[1]
    assert "multitaper, n_fft=32" in out
    assert links(out) == {("ch0", "ch1"), ("ch1", "ch2")}


def test_flags_give_what_the_library_gives(run, tmp_path):
    (out := tmp_path / "out.nc").write_text("old")
    flags = "--method gpdc --resample 100 --n-fft 64 --window hamming --n-overlap 0 --prewhiten off"
    assert run(f"a_raw.fif {flags} --tmin 2 --fmax 30 --overwrite --out", out)[0] == 0
    options = {
        "n_fft": 64,
        "window": "hamming",
        "n_overlap": 0,
        "prewhiten": False,
        "verbose": "error",
    }
    con = directed_connectivity(
        mne.io.read_raw("a_raw.fif"), "gpdc", resample=100, tmin=2, fmax=30, **options
    )
    assert_same_fit(saved := read_directed_connectivity(out), con)
    assert saved.settings == con.settings


def test_a_warning_is_one_line_and_untested_links_are_not_counted(run):
    status, out, (warning,) = run("copy_raw.fif --alpha 0.001")
    assert status == 0
    assert re.match("mne-pdcfact: warning: .*rank 3.*'copy'", warning)
    assert "2 of 6 links" in out


def test_dominant_keeps_the_stronger_direction(run, tmp_path):
    np.save(tmp_path / "pair.npy", two_way(0.25, 0.1, 0, 8000, lags=(7, 3)))
    assert links(run("--sfreq 500", tmp_path / "pair.npy")[1]) == {("0", "1"), ("1", "0")}
    out = run("--sfreq 500 --dominant", tmp_path / "pair.npy")[1]
    assert links(out) == {("0", "1")}
    assert "1 of 2 links significant and dominant" in out
    assert "--dominant does not go with" in run("a_raw.fif --dominant --method pcoh")[2][0]


def test_sliding_windows_show_when_a_link_is_on(run, tmp_path):
    out = run("late_raw.fif --duration 24 --step 24 --alpha 0.001 --out", tmp_path / "t.nc")[1]
    assert links(out) == {("ch0", "ch1"), ("ch1", "ch2")}
    assert all("60-84" in line.split() for line in out.splitlines()[-2:])
    assert read_directed_connectivity(tmp_path / "t.nc").times == [12, 36, 60, 84]


def test_the_default_step_is_half_a_window(run, tmp_path):
    run("a_raw.fif --duration 24 --out", tmp_path / "t.nc")
    assert read_directed_connectivity(tmp_path / "t.nc").times == [12, 24, 36]


@pytest.mark.parametrize(("first", "second", "sign"), [("a", "b", 1), ("b", "a", -1)])
def test_a_comparison_is_the_first_file_minus_the_second(run, first, second, sign):
    line = f"{first}-epo.fif --compare {second}-epo.fif --n-permutations 99 --seed 0"
    status, out, _ = run(line)
    assert status == 0
    assert out.startswith("gpdc difference")
    values = dict(re.findall(r"^(ch. -> ch.) +\S+ +(\S+)", out, re.MULTILINE))
    assert sign * float(values["ch0 -> ch1"]) > 0.2
    assert sign * float(values["ch1 -> ch2"]) > 0.2


@pytest.fixture
def blank_figures(monkeypatch):
    """Skip the slow figures, which the report's own tests draw."""
    for slow in ("plot", "plot_matrix", "plot_circle"):
        monkeypatch.setattr(DirectedConnectivity, slow, lambda *_, **__: Figure((1, 1)))


def test_the_report_shows_the_sensors_where_they_have_positions(run, tmp_path, blank_figures):
    status, _, complaints = run("placed_raw.fif --n-fft 32 --report", tmp_path / "r.html")
    assert (status, complaints) == (0, [])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<td>Oz</td><td>Fz</td>" in page
    assert "over the sensors" in page
    assert [path.name for path in tmp_path.iterdir()] == ["r.html"]


@pytest.mark.parametrize(("n_placed", "n_complaints"), [(0, 0), (2, 1)])
def test_a_report_is_written_without_usable_positions(
    run, tmp_path, blank_figures, n_placed, n_complaints
):
    raw = mne.io.read_raw("placed_raw.fif")
    for channel in raw.info["chs"][n_placed:]:
        channel["loc"][:] = np.nan
    raw.save(tmp_path / "a_raw.fif")
    status, _, complaints = run("--report", tmp_path / "r.html", tmp_path / "a_raw.fif")
    assert (status, len(complaints)) == (0, n_complaints)
    assert all("no position for 'C3'" in line for line in complaints)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<td>Oz</td><td>Fz</td>" in page
    assert "over the sensors" not in page


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "either FILE or --demo"),
        ("a_raw.fif --demo", 2, "either FILE or --demo"),
        ("a_raw.fif --resampel 100", 2, "unrecognized.*--resampel"),
        ("a_raw.fif --resample fast", 2, "--resample.*'fast'"),
        ("a_raw.fif --method pcd", 2, "'pcd'.*rpdc"),
        ("a_raw.fif --prewhiten yes", 2, "auto, off or an order, got 'yes'"),
        ("a_raw.fif --step 2", 2, "--step needs --duration"),
        ("a_raw.fif --n-permutations 9", 2, "--n-permutations needs --compare"),
        ("a_raw.fif --report r.pdf", 2, r"\.html, got 'r\.pdf'"),
        ("a_raw.fif --out a_raw.fif --overwrite", 2, r"\.nc, got 'a_raw\.fif'"),
        ("taken.nc", 2, "saved result.*one per subject"),
        ("a_raw.fif --out taken.nc", 1, "exists.*use --overwrite"),
        ("a_raw.fif --out nowhere/a.nc", 1, "'nowhere' does not exist"),
        ("missing.fif", 1, r"'missing\.fif' does not exist"),
        (".", 1, "cannot read"),
        ("text.fif", 1, r"cannot read 'text\.fif'"),
        ("text.edf", 1, r"cannot read 'text\.edf'"),
        ("text.txt", 1, r"cannot read 'text\.txt'"),
        ("a-ave.fif", 1, "as a recording or as epochs"),
        ("cut_raw.fif", 1, r"'cut_raw\.fif'.*damaged"),
        ("nan_raw.fif", 1, r"'ch0'.* at 2\.000 s"),
        ("copy_raw.fif --on-rank-deficient raise", 1, "rank 3"),
        ("a_raw.fif --picks Oz Cz", 1, "'Cz'.*'Oz', 'Fz', 'C3'"),
        ("a_raw.fif --picks Oz", 1, "at least 2 channels"),
        ("a_raw.fif --resample -5", 1, "above 0, got -5"),
        ("a_raw.fif --resample nan", 1, "got nan"),
        ("a_raw.fif --tmin 99", 1, "--tmin 99"),
        ("a_raw.fif --tmax 1e308", 1, r"got 1e\+308"),
        ("a_raw.fif --n-fft 9999", 1, "--n-fft 9999 exceeds"),
        ("a_raw.fif --n-fft 99999999999", 1, "GB of memory"),
        ("a_raw.fif --mt-bandwidth 4", 1, "needs --mode multitaper"),
        ("a_raw.fif --fmin 70", 1, r"--fmin 70.*62\.5 Hz"),
        ("a_raw.fif --correction maxstat", 1, "got 'maxstat'"),
        ("a_raw.fif --duration 99", 1, "48 s, got 99"),
        ("a_raw.fif --compare a.edf", 1, "only epochs can be permuted"),
        ("a-epo.fif --compare missing.fif", 1, "does not exist"),
        ("a-epo.fif --compare b-epo.fif --method rpdc", 1, "such as 'gpdc'"),
    ],
)
def test_a_mistake_gives_one_line_and_a_non_zero_exit(run, line, status, message):
    actual, out, (complaint,) = run(line)
    assert actual == status
    assert "links significant" not in out
    assert re.match(f"mne-pdcfact: error: .*{message}", complaint)


@pytest.mark.parametrize(("error", "status"), [(KeyError("tag"), 1), (KeyboardInterrupt(), 130)])
def test_the_unforeseen_gives_one_line_too(run, monkeypatch, error, status):
    def fail(*_):
        raise error

    monkeypatch.setattr("mne_pdcfact.cli.running.read_recording", fail)
    actual, _, complaints = run("a_raw.fif")
    assert (actual, len(complaints)) == (status, 1)


def test_names_survive_an_ascii_terminal_and_cannot_control_it(monkeypatch):
    raw = as_raw(DATA, names=["α", "b\x1b[2J", "c"])
    monkeypatch.setattr("mne_pdcfact.cli.running.read_recording", lambda *_: raw)
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["any.fif"]) == 0
    assert b"\\u03b1 -> b [2J" in terminal.buffer.getvalue()


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"mne-pdcfact {__version__}\n"
