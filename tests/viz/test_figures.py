"""What the figures draw, against systems whose graph is known."""

import subprocess
import sys
from copy import copy
from dataclasses import replace

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.markers import MarkerStyle
from matplotlib.patches import ArrowStyle, FancyArrowPatch
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from systems import SFREQ, as_raw, chain, white

from mne_pdcfact import (
    compare_conditions,
    directed_connectivity,
    directed_connectivity_time,
    read_directed_connectivity,
)
from mne_pdcfact.core.methods import METHODS
from mne_pdcfact.viz.text import wrap_name

NAMES = ["Fz", "C3", "P4"]
LINKS = {("Fz", "C3"), ("C3", "P4")}
SETTINGS = {"n_fft": 32, "alpha": 0.001, "verbose": "error"}


@pytest.fixture(autouse=True)
def _agg():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def raw():
    raw = as_raw(chain().simulate(6000, 0), names=NAMES)
    return raw.set_montage("easycap-M1", verbose="error")


@pytest.fixture(scope="module")
def results(raw):
    return dict(zip(METHODS, directed_connectivity(raw, list(METHODS), **SETTINGS), strict=True))


@pytest.fixture(scope="module")
def con(results):
    return results["rpdc"]


@pytest.fixture(scope="module")
def sliding():
    """The chain switches on at 40 s, and the window from 10 to 20 s is bad."""
    raw = as_raw(np.hstack([chain(3, 0).simulate(5000, 1), chain().simulate(5000, 2)]), names=NAMES)
    raw.set_annotations(mne.Annotations([10], [10], ["BAD"]))
    return directed_connectivity_time(raw, duration=10, step=10, **SETTINGS)


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def panel(fig, label):
    return next(ax for ax in fig.axes if ax.get_label() == label)


def words(fig):
    return " ".join(" ".join(text.get_text() for text in fig.findobj(Text)).split())


def overprints(fig):
    """List the texts that lie on another text, or on the data of a panel of curves."""
    fig.draw_without_rendering()
    texts = [*fig.texts]
    for ax in fig.axes:
        texts += [ax.title, *ax.texts, *(ax.get_legend().get_texts() if ax.get_legend() else ())]
        for axis, limits in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
            texts.append(axis.label)
            for tick in axis.get_major_ticks(len(axis.get_majorticklocs())):
                if min(limits) <= tick.get_loc() <= max(limits):
                    texts += [tick.label1, tick.label2]
    texts = [text for text in texts if text.get_visible() and text.get_text().strip()]
    boxes = [text.get_window_extent().padded(-0.5) for text in texts]
    panels = [ax.bbox for ax in fig.axes if ax.get_frame_on()]
    return [
        text.get_text()
        for index, (text, box) in enumerate(zip(texts, boxes, strict=True))
        if box.count_overlaps(boxes[:index] + panels)
    ]


def covered(ax, gid, freqs):
    paths = [path for spans in drawn(ax, gid) for path in spans.get_paths()]
    return np.array([any(path.contains_point((freq, 0.5)) for path in paths) for freq in freqs])


def shaded(fig):
    return {tuple(ax.get_label().split(" → ")) for ax in fig.axes if drawn(ax, "significant")}


def dotted(ax):
    rows, columns = ([t.get_text() for t in a.get_ticklabels()] for a in (ax.yaxis, ax.xaxis))
    return {(rows[int(y)], columns[int(x)]) for x, y in drawn(ax, "significant")[0].get_offsets()}


def places_of(ax):
    return {text.get_text(): np.array(text.xy) for text in ax.texts if text.get_text()}


def arrows(ax):
    """Name each arrow by the labelled points that its shaft starts and ends at."""
    places = places_of(ax)
    found = {}
    for arrow in ax.findobj(FancyArrowPatch):
        bare = copy(arrow)
        bare.shrinkA = bare.shrinkB = 0
        bare.set_arrowstyle("-")
        ends = bare.get_path().vertices[[0, -1]]
        names = (next(n for n, xy in places.items() if np.allclose(xy, end)) for end in ends)
        found[tuple(names)] = arrow
    return found


def test_grid_has_sources_in_rows_and_shades_the_mask(con):
    fig = con.plot()
    assert shaded(fig) == LINKS
    grid = np.reshape(fig.axes, (3, 3))
    assert grid[0, 1].get_title() == "Target\nC3"
    assert "Source\nC3" in [text.get_text() for text in grid[1, 0].texts]
    for source, target in np.argwhere(~np.eye(3, dtype=bool)):
        ax = grid[source, target]
        assert_array_equal(drawn(ax, "value")[0].get_ydata(), con.get_data("dense")[source, target])
        mask = con.get_mask("dense")[source, target]
        assert_array_equal(covered(ax, "significant", con.freqs), mask)
    assert grid[0, 1].get_yscale() == "log"


def test_threshold_follows_the_level_and_counts_the_whole_result(con):
    for level, cutoff, phrase in [
        ({}, 0.001 / (6 * 17), "α = 0.001, Bonferroni"),
        ({"alpha": 0.2, "correction": None}, 0.2, "α = 0.2, uncorrected"),
    ]:
        fig = con.plot(picks=[0, 1], fmax=20, **level)
        assert_allclose(drawn(fig.axes[1], "threshold")[0].get_ydata(), -np.log(cutoff))
        assert phrase in words(fig)


def test_reloaded_result_has_its_power_on_the_diagonal(con, tmp_path):
    con.save(tmp_path / "con.nc")
    fig = read_directed_connectivity(tmp_path / "con.nc").plot(picks=["P4", "Fz"])
    power = con.get_power()[2, 1:-1]
    curve = drawn(fig.axes[0], "power")[0].get_ydata()
    assert_allclose(curve[1:-1], 10 * np.log10(power / power.max()))


def test_the_power_of_white_noise_does_not_drop_at_nyquist():
    flat = directed_connectivity(as_raw(white(2).simulate(3000, 0)), **SETTINGS)
    assert np.ptp(drawn(flat.plot().axes[0], "power")[0].get_ydata()[-3:]) < 1


def test_untested_values_are_grey_and_set_no_scale(con):
    spiked = con.copy()
    spiked.xarray.values[:, 0] = 1e9
    ax = spiked.plot(max_links=1).axes[0]
    assert covered(ax, "untested", [0, 20]).tolist() == [True, False]
    assert ax.get_ylim()[1] < 1e4
    assert spiked.plot_matrix().axes[0].images[0].get_clim()[1] < 1e4


def test_effect_size_has_its_confidence_band(results):
    ax = panel(results["gpdc"].plot(max_links=2), "Fz → C3")
    lower, upper = results["gpdc"].get_confidence_interval("dense")
    heights = drawn(ax, "interval")[0].get_paths()[0].vertices[:, 1]
    assert set(heights) == {*lower[0, 1], *upper[0, 1]}
    assert not drawn(ax, "threshold")


def test_many_channels_show_the_strongest_links_and_say_so():
    many = directed_connectivity(as_raw(chain(9).simulate(4000, 3)), **SETTINGS)
    fig = many.plot()
    assert shaded(fig) == {(f"ch{node}", f"ch{node + 1}") for node in range(8)}
    assert "The 20 strongest of 72 links" in words(fig)
    ax = many.plot_circle(max_links=3).axes[0]
    peaks = many.get_data("dense")[range(8), range(1, 9), 1:].max(axis=1)
    assert set(arrows(ax)) == {(f"ch{node}", f"ch{node + 1}") for node in np.argsort(peaks)[-3:]}
    assert "The 3 strongest of 8 significant links" in ax.get_title()


@pytest.mark.parametrize("method", METHODS)
def test_matrix_marks_each_methods_links(results, method):
    expected = set(LINKS)
    if method in ("dtf", "dc", "ffdtf", "gc_pairwise"):
        expected |= {("Fz", "P4")}
    if method == "pcoh":
        expected |= {link[::-1] for link in LINKS}
    ax = results[method].plot_matrix().axes[0]
    assert dotted(ax) == expected
    assert ax.get_ylabel() == ("Channel" if method == "pcoh" else "Source")


@pytest.mark.parametrize(("combine", "reduce"), [("auto", np.mean), ("peak", np.max)])
def test_matrix_combines_each_band(results, combine, reduce):
    gpdc, order = results["gpdc"], [2, 0, 1]
    fig = gpdc.plot_matrix(picks=order, fmin=(3, 20), fmax=(12, 40), combine=combine)
    for ax, bins in zip(fig.axes, (slice(1, 4), slice(6, 11)), strict=False):
        expected = reduce(gpdc.get_data("dense")[..., bins], axis=2)[np.ix_(order, order)]
        np.fill_diagonal(expected, np.nan)
        assert_allclose(ax.images[0].get_array().filled(np.nan), expected)


def test_arrows_run_from_source_to_target(con, raw):
    for fig in (con.plot_circle(), con.plot_sensors(raw.info)):
        found = arrows(fig.axes[0])
        assert set(found) == LINKS
        assert all(isinstance(a.get_arrowstyle(), ArrowStyle.CurveFilledB) for a in found.values())


def test_a_second_head_points_the_same_way(con):
    ax = con.plot_circle().axes[0]
    places = places_of(ax)
    for (source, target), mark in zip(arrows(ax), ax.lines, strict=True):
        chord, style = places[target] - places[source], MarkerStyle(mark.get_marker())
        tip = mark._marker.get_transform().transform(style.get_path().vertices[0])
        assert tip @ chord > 0.99 * np.linalg.norm(tip) * np.linalg.norm(chord)


def test_both_directions_of_a_pair_lie_apart():
    system = chain(2)
    system.coefs[0, 0, 1] = -0.3
    ax = directed_connectivity(as_raw(system.simulate(3000, 0)), **SETTINGS).plot_circle().axes[0]
    forward, backward = (arrow.get_path().vertices[1] for arrow in arrows(ax).values())
    assert np.linalg.norm(forward - backward) > 0.2


def test_partial_coherence_is_one_line_per_pair(results):
    lines = results["pcoh"].plot_circle().axes[0].findobj(FancyArrowPatch)
    assert [type(line.get_arrowstyle()) for line in lines] == [ArrowStyle.Curve] * 2


def test_sensors_are_where_mne_puts_them_and_the_source_flows_out(con, raw):
    _, reference = plt.subplots()
    mne.viz.plot_topomap(np.arange(3.0), raw.info, names=NAMES, axes=reference, show=False)
    ax = con.plot_sensors(raw.copy().reorder_channels(NAMES[::-1]).info).axes[0]
    places = places_of(ax)
    assert_allclose([places[name] for name in NAMES], [t.get_position() for t in reference.texts])
    image = ax.images[0]
    corner, size = np.array(image.get_extent()[::2]), np.diff(image.get_extent())[::2]
    cells = ((np.array([places["Fz"], places["P4"]]) - corner) / size * image.get_size()).astype(
        int
    )
    peaks = con.get_effect_size("dense")[[0, 1], [1, 2], 1:].mean(axis=1)
    assert_allclose(image.get_array()[cells[:, 1], cells[:, 0]], peaks * (1, -1), rtol=0.1)


def test_midline_sensors_colour_only_the_midline():
    raw = as_raw(chain(4).simulate(2000, 0), names=["Fz", "Cz", "Pz", "Oz"])
    raw.set_montage("easycap-M1", verbose="error")
    (image,) = directed_connectivity(raw, **SETTINGS).plot_sensors(raw.info).axes[0].images
    painted = ~image.get_array().mask.all(axis=0)
    xs = np.linspace(*image.get_extent()[:2], len(painted))
    assert painted.any()
    assert np.abs(xs[painted]).max() < 0.02  # of a head with a radius of 0.095


def test_sensors_refuses_what_it_cannot_place(con, raw):
    unplaced, mixed = raw.info.copy(), raw.copy().set_channel_types({"P4": "ecog"}).info
    unplaced["chs"][1]["loc"][:] = np.nan
    doubled = raw.info.copy()
    doubled["chs"][1]["loc"][:] = doubled["chs"][0]["loc"]
    for info, message in [
        (doubled, "'Fz', 'C3' at the same position"),
        (unplaced, "no position for 'C3'"),
        (mne.pick_info(raw.info, [0, 1]), "lacks the channels 'P4'"),
        (mixed, "one sensor type, got 'ecog', 'eeg'"),
    ]:
        with pytest.raises(ValueError, match=message):
            con.plot_sensors(info)
    assert set(arrows(con.plot_sensors(mixed, picks=["Fz", "C3"]).axes[0])) == {("Fz", "C3")}


def test_time_frequency_outlines_the_link_once_it_is_on(sliding):
    fig = sliding.plot()
    ax = panel(fig, "Fz → C3")
    corners = np.concatenate(drawn(ax, "significant")[0].get_segments())
    assert_allclose([corners[:, 0].min(), corners[:, 0].max()], [40, 80])
    assert not drawn(panel(fig, "C3 → Fz"), "significant")[0].get_segments()
    assert np.flatnonzero(ax.collections[0].get_array().mask.all(axis=0)).tolist() == [1]
    assert "Hatched: no estimate" in words(fig)


def test_a_link_without_a_significant_bin_is_marked_over_time(sliding):
    contents = sliding._contents
    arrays = replace(contents.arrays, pvalues=np.ones_like(contents.arrays.pvalues))
    fig = type(sliding)(replace(contents, arrays=arrays)).plot(picks=[0, 1])
    present, absent = panel(fig, "Fz → C3"), panel(fig, "C3 → Fz")
    assert not drawn(present, "significant")[0].get_segments()
    assert_allclose(drawn(present, "windows")[0].get_paths()[0].get_extents().intervalx, [40, 80])
    assert not drawn(absent, "windows")
    assert present.spines["top"].get_linewidth() > absent.spines["top"].get_linewidth()


def test_long_names_and_labels_overprint_nothing():
    names = [f"ECOG_RIGHT_{i}-ECOG_RIGHT_{i + 1}" for i in range(5)]
    raw = as_raw(chain(5).simulate(2000, 0), names=names)
    con = directed_connectivity(raw, "gpdc", **SETTINGS)
    for fig in (con.plot(), con.plot_matrix(), con.plot_circle()):
        assert fig.get_figwidth() <= 7.25
        assert not overprints(fig)


@given(st.text("ABab01_- ", max_size=40), st.integers(4, 20))
def test_a_wrapped_name_keeps_its_letters_and_fits(name, width):
    lines = wrap_name(name, width).split("\n")
    assert "".join(lines) == name
    assert max(map(len, lines)) <= width + 1


def test_time_range_selects_the_windows(sliding, raw):
    assert dotted(sliding.plot_matrix(tmax=40).axes[0]) == set()
    assert sliding.plot_matrix(tmin=15, tmax=15).axes[0].images[0].get_array().mask.all()
    assert set(arrows(sliding.plot_circle(tmin=40).axes[0])) == LINKS
    assert "No significant link" in words(sliding.plot_sensors(raw.info, tmax=40))
    with pytest.raises(ValueError, match=r"tmin=90.*from 5 to 75 s"):
        sliding.plot(tmin=90)


def test_difference_is_signed():
    a, b = (chain(2, weight).simulate(32, seed, 60) for seed, weight in enumerate((0, 0.6)))
    difference = compare_conditions(a, b, sfreq=SFREQ, n_permutations=39, rng=0, verbose="error")
    ax = difference.plot().axes[1]
    assert drawn(ax, "zero")
    assert not overprints(ax.figure)
    assert drawn(ax, "interval")[0].get_paths()[0].vertices[:, 1].min() < -0.3
    image = difference.plot_matrix().axes[0].images[0]
    assert image.get_array()[0, 1] == image.get_clim()[0] == -image.get_clim()[1]
    red, _, blue, _ = arrows(difference.plot_circle().axes[0])["0", "1"].get_edgecolor()
    assert blue > red


def test_band_averages_have_a_panel_each_and_no_threshold(raw):
    bands = {"fmin": (3, 3, 20), "fmax": (16, 8, 40)}
    averaged = directed_connectivity(raw, faverage=True, **bands, **SETTINGS)
    assert not drawn(averaged.plot(max_links=1).axes[0], "threshold")
    assert [dotted(ax) for ax in averaged.plot_matrix().axes if ax.images] == [LINKS] * 3
    fig = averaged.plot_matrix(fmin=3, fmax=16)
    assert [ax.get_title() for ax in fig.axes if ax.images] == ["3.91–15.6 Hz"]
    with pytest.raises(ValueError, match="no whole band"):
        averaged.plot_matrix(fmin=25)


def test_what_was_not_computed_stays_empty(raw):
    indices, bands = (["C3", "Fz"], ["P4", "P4"]), {"fmin": (3, 20), "fmax": (12, 40)}
    some = directed_connectivity(raw, indices=indices, time_reversal=True, **bands, **SETTINGS)
    fig = some.plot()
    assert words(fig).count("not computed") == 4
    assert "not explained by volume conduction" in words(fig)
    freqs, values = drawn(panel(fig, "C3 → P4"), "value")[0].get_data()
    assert_allclose(freqs[np.isfinite(values)], some.freqs)
    assert np.isnan(values).sum() == 2
    assert dotted(some.plot_matrix().axes[0]) == {("C3", "P4")}


def test_channel_left_out_is_named_and_nothing_is_marked(raw):
    data = white(3).simulate(3000, 0) * [[1], [0], [1]]
    with pytest.warns(RuntimeWarning, match="C3"):
        empty = directed_connectivity(as_raw(data, names=NAMES), n_fft=32, alpha=0.001)
    for fig in (empty.plot(), empty.plot_circle(), empty.plot_sensors(raw.info)):
        assert "Left out of the fit: 'C3'" in words(fig)
        assert not shaded(fig)
        assert not fig.findobj(FancyArrowPatch)


def test_names_stay_text(con, raw):
    # Only a font that is not the default has the last character.
    names = dict(zip(NAMES, [r"$\bad{$", "_<b>&", "Ωд の"], strict=True))
    odd, info = con.copy(), raw.copy().rename_channels(names).info
    odd.rename_nodes(names)
    for fig in (
        odd.plot(max_links=2),
        odd.plot_matrix(),
        odd.plot_circle(),
        odd.plot_sensors(info),
    ):
        fig.canvas.draw()
        assert all(name in words(fig) for name in names.values())
    fig = odd.plot(picks=[0, 2])
    fig.canvas.draw()
    assert fig.axes[0].get_title() == "Target\n" + names["Fz"]


def test_given_axes_are_used_and_the_result_is_unchanged(con):
    before = con.to_data_frame().copy()
    fig, axes = plt.subplots(1, 3)
    assert con.plot_matrix(axes=axes[0], title="Rest", vlim=(2, 50), cmap="cividis") is fig
    assert con.plot(axes=axes[1:], max_links=2) is fig
    assert (axes[0].images[0].get_clim(), axes[0].images[0].cmap.name) == ((2, 50), "cividis")
    assert axes[0].get_title().startswith("Rest")
    assert plt.get_fignums() == [fig.number]
    assert con.to_data_frame().equals(before)


def test_the_caption_does_not_squeeze_given_axes(con):
    fig, axes = plt.subplots(3, 3, figsize=(9, 6), layout="constrained")
    con.plot(axes=axes, caption=True)
    fig.draw_without_rendering()
    assert sum(ax.get_position().width for ax in axes[0]) > 0.7
    (caption,) = (text for text in axes[2, 1].texts if text.get_text().strip())
    assert all(fig.bbox.contains(*corner) for corner in caption.get_window_extent().corners())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"picks": ["Fz", "Oz"]}, "'Oz'.*'Fz', 'C3', 'P4'"),
        ({"picks": "Fz"}, "no link between two of picks='Fz'"),
        ({"picks": []}, "no link between"),
        ({"fmin": 70}, "fmin=70"),
        ({"alpha": 5}, "alpha.*got 5"),
        ({"correction": "maxstat"}, "'fdr'.*got 'maxstat'"),
        ({"vlim": (0, 5)}, r"positive.*got \(0, 5\)"),
        ({"vlim": 3}, "pair.*got 3"),
        ({"max_links": 0}, "max_links.*got 0"),
        ({"axes": "left"}, "9 Matplotlib Axes.*got 1 str"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_figure(con, arguments, message):
    with pytest.raises(ValueError, match=message):
        con.plot(**arguments)
    assert not plt.get_fignums()


def test_panels_share_a_colour_bar_and_drop_their_captions(con):
    fig, (*panels, bar) = plt.subplots(1, 3)
    for ax, colorbar in zip(panels, (False, bar), strict=True):
        con.plot_matrix(axes=ax, vlim=(1, 100), colorbar=colorbar)
    assert len(fig.axes) == 3
    assert "rPDC" in bar.get_ylabel()
    assert "Dots" not in words(fig) + words(con.plot_matrix(caption=False))
    assert "Dots" in words(con.plot_matrix())


def test_a_single_band_of_a_difference_shows_both_named_conditions():
    a, b = (chain(2, weight).simulate(3000, seed) for seed, weight in enumerate((0.2, 0.6)))
    options = {"conditions": ("rest", "task"), "fmin": 8, "fmax": 13, "faverage": True}
    con = compare_conditions(a, b, stats="analytic", sfreq=SFREQ, **options)
    (ax,) = con.plot().axes
    assert "rest − task" in ax.get_xlabel()
    sides = [line.get_xdata()[0] for line in drawn(ax, "condition")]
    assert_allclose(sides, [side[0, 1, 0] for side in con.get_conditions().values()])


def test_a_group_stands_at_the_centre_of_its_sensors(con, raw):
    grouped = directed_connectivity(raw, groups={"front": ["Fz", "C3"], "P4": ["P4"]})
    single, joined = (places_of(each.plot_sensors(raw.info).axes[0]) for each in (con, grouped))
    assert_allclose(joined["front"], (single["Fz"] + single["C3"]) / 2, atol=0.01)


def test_import_leaves_pyplot_alone():
    code = "import sys, mne_pdcfact; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
