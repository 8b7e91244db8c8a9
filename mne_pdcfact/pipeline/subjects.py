"""Open subjects' results, refuse what cannot be compared, and give the rest the same axes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..results.containers import (
    DirectedConnectivity,
    DirectedConnectivityTime,
    as_result,
    read_directed_connectivity,
)
from ..results.contents import Contents
from ..results.coordinates import bin_width, blank_untested, condition_names

# Amplifiers' clocks miss their nominal rate by up to about 0.01%; this allows ten times that.
CLOCK_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Subject:
    """One result, and how messages name it."""

    label: str
    con: Any

    @property
    def contents(self) -> Contents:
        """The result's arrays and settings; its current names are in ``con.names``."""
        return self.con._contents

    @property
    def is_difference(self) -> bool:
        """Whether the result compares two conditions, or windows with a baseline."""
        return condition_names(self.con) is not None

    def where_tested(self, values: Any) -> Array:
        """Blank ``[link, frequency(, time)]`` wherever this subject has no test."""
        tested = np.isfinite(self.contents.arrays.link_pvalues)
        return blank_untested(self.con, np.where(tested[:, None], values, np.nan))


def open_subjects(argument: str, results: Any) -> list[Subject]:
    """Take one list's results as they are, and read those that are files."""
    if isinstance(results, str | PathLike) or not isinstance(results, Iterable):
        raise TypeError(
            f"{argument} must be a list with one result or file per subject, got {results!r}."
        )
    subjects = [
        _open_subject(f"Subject {index} of {argument}", each) for index, each in enumerate(results)
    ]
    if len(subjects) < 2:
        raise ValueError(
            f"{argument} holds {len(subjects)} result(s), and a test over subjects needs more."
        )
    _refuse_repeats(subjects)
    return subjects


def _open_subject(label: str, con: Any) -> Subject:
    if isinstance(con, str | PathLike):
        label = f"{label} ('{con}')"
        con = read_directed_connectivity(con)
    if not isinstance(con, DirectedConnectivity | DirectedConnectivityTime):
        raise TypeError(
            f"{label} is a {type(con).__name__}, not a result of directed_connectivity."
        )
    if "n_subjects" in con.settings:
        raise ValueError(f"{label} is a group already. Give each subject's own result.")
    return Subject(label, con)


def _refuse_repeats(subjects: list[Subject]) -> None:
    """Refuse copies, which agree so well that even their noise would be significant."""
    seen: dict[bytes, Subject] = {}
    for subject in subjects:
        # Sorted and rounded, the power is the same for any names and order of the channels.
        power = np.sort(subject.contents.power, axis=None)
        fingerprint = np.log(power[power > 0]).astype(np.float32).tobytes()
        if fingerprint in seen:
            raise ValueError(
                f"{subject.label} comes from the same data as {seen[fingerprint].label}. Give "
                "each subject once."
            )
        seen[fingerprint] = subject


def line_up(subjects: list[Subject]) -> list[Subject]:
    """Check that all were computed alike, and crop them to the bins and windows that all have."""
    for subject in subjects[1:]:
        _check_settings(subject, subjects[0])
        _check_bands(subject, subjects[0])
        _check_baseline(subject, subjects[0])
        others = {name for each in subjects if each is not subject for name in each.con.names}
        if len(others.intersection(subject.con.names)) < 2:
            raise ValueError(
                f"{subject.label} shares no two channel names with the others. Use rename_nodes."
            )
    first = subjects[0].contents
    columns = windows = [slice(None)] * len(subjects)
    if first.settings["bands"] is None:
        axes = [subject.contents.freqs for subject in subjects]
        columns = _shared_range(subjects, "frequencies", axes, bin_width(first) / 4)
    if first.times is not None:
        axes = [np.asarray(subject.contents.times) for subject in subjects]
        error = _time_tolerance(subjects[0], first.times)
        half_step = np.diff(first.times).min(initial=np.inf) / 2
        windows = _shared_range(subjects, "times", axes, min(error, 0.99 * half_step))
    return [_cropped(*each) for each in zip(subjects, columns, windows, strict=True)]


def _check_settings(subject: Subject, first: Subject) -> None:
    def settings_of(each: Subject) -> dict[str, Any]:
        names = ("unmix", "time_reversal", "duration")
        settings = {name: each.contents.settings.get(name) or None for name in names}
        return {"method": each.contents.method, "conditions": condition_names(each.con)} | settings

    ours, theirs = settings_of(subject), settings_of(first)
    for name in ours:
        if ours[name] != theirs[name]:
            raise ValueError(
                f"{subject.label} has {name} {ours[name]!r}, but the first subject has "
                f"{theirs[name]!r}. Compute all alike."
            )


def _time_tolerance(subject: Subject, times: Array) -> float:
    """Allow for a time's rounding to the samples, and for its drift with the clock."""
    return 1 / subject.contents.settings["sfreq"] + CLOCK_TOLERANCE * np.abs(times).max(initial=0)


def _check_baseline(subject: Subject, first: Subject) -> None:
    ours, theirs = (np.array(each.con.settings.get("baseline") or []) for each in (subject, first))
    tolerance = _time_tolerance(first, theirs)
    if ours.shape != theirs.shape or (np.abs(ours - theirs) > tolerance).any():
        raise ValueError(
            f"{subject.label} has the baseline {ours.tolist()} s, but the first subject has "
            f"{theirs.tolist()} s. Compute all alike."
        )


def _check_bands(subject: Subject, first: Subject) -> None:
    ours, theirs = (np.ravel(each.contents.settings["bands"] or []) for each in (subject, first))
    # Another clock can move the bin on a band's edge out of the band.
    widths = bin_width(subject.contents), bin_width(first.contents)
    other_clock = 0 < abs(widths[0] / widths[1] - 1) <= CLOCK_TOLERANCE
    tolerance = widths[1] * (1.25 if other_clock else 0.25)
    if ours.shape != theirs.shape or (np.abs(ours - theirs) > tolerance).any():
        raise _other_axis(subject, "bands", ours, theirs)


def _shared_range(
    subjects: list[Subject], name: str, axes: list[Array], tolerance: float
) -> list[slice]:
    """Find the part of each subject's axis that all have, to within ``tolerance``.

    A clock that is a little off can add or remove one point at either end, but no more.
    """
    for subject, axis in zip(subjects, axes, strict=True):
        unmatched = np.abs(axis[:, None] - axes[0]) > tolerance
        own_extra, first_extra = unmatched.all(axis=1), unmatched.all(axis=0)
        if unmatched.all() or own_extra[1:-1].any() or first_extra[1:-1].any():
            raise _other_axis(subject, name, axis, axes[0])
    start = max(axis[0] for axis in axes) - tolerance
    stop = min(axis[-1] for axis in axes) + tolerance
    return [slice(np.sum(axis < start), np.sum(axis <= stop)) for axis in axes]


def _other_axis(subject: Subject, name: str, ours: Array, theirs: Array) -> ValueError:
    def extent(axis: Array) -> str:
        return f"{len(axis)} from {axis[0]:.6g} to {axis[-1]:.6g}" if len(axis) else "none"

    arguments = "tmin, tmax and step" if name == "times" else "resample in Hz, n_fft, fmin and fmax"
    return ValueError(
        f"{subject.label} has other {name} than the first: {extent(ours)} against "
        f"{extent(theirs)}. Compute all with the same {arguments}."
    )


def _cropped(subject: Subject, columns: slice, windows: slice) -> Subject:
    contents = subject.contents

    def crop(name: str, array: Array) -> Array:
        if not name.startswith(("link_", "lag_")):  # those have no axis of frequency
            array = array[:, columns]
        return array if contents.times is None else array[..., windows]

    power = crop("power", contents.power)
    if power.shape == contents.power.shape:
        return subject
    arrays = {name: crop(name, array) for name, array in contents.arrays.present().items()}
    contents = replace(
        contents,
        names=list(subject.con.names),
        freqs=contents.freqs[columns],
        times=None if contents.times is None else contents.times[windows],
        arrays=replace(contents.arrays, **arrays),
        power=power,
    )
    return Subject(subject.label, as_result(contents))
