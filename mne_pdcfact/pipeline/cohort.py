"""Subjects' results side by side, matched by their channels' names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Array, mean_of_finite
from ..core.methods import METHODS
from ..inference.random_effects import normal_scores
from ..results.contents import Contents
from ..results.coordinates import link_ends
from ..results.link_arrays import LinkArrays
from .subjects import Subject


def has_values(stacked: Array) -> Array:
    """Flag the ``[subject, link or node]`` that have any finite value."""
    return np.asarray(np.isfinite(stacked).any(axis=tuple(range(2, stacked.ndim))))


@dataclass(frozen=True)
class Cohort:
    """The results of one list, or of two in a row, of these ``sizes``."""

    subjects: list[Subject]
    sizes: list[int]

    @property
    def in_a(self) -> Array:
        """Whether each subject is of the first list."""
        return np.arange(len(self.subjects)) < self.sizes[0]

    @cached_property
    def names(self) -> list[str]:
        """All subjects' nodes, as they first appear."""
        return list(dict.fromkeys(name for each in self.subjects for name in each.con.names))

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The source and the target of each link that any subject has."""
        if self._has_all_links:
            return np.divmod(np.arange(len(self.names) ** 2), len(self.names))
        links = dict.fromkeys(
            link for each in self.subjects for link in zip(*self._ends_of(each), strict=True)
        )
        sources, targets = np.transpose(list(links))
        return sources, targets

    @property
    def _has_all_links(self) -> bool:
        return any(subject.contents.indices is None for subject in self.subjects)

    def _nodes_of(self, subject: Subject) -> Array:
        return np.array([self.names.index(name) for name in subject.con.names])

    def _ends_of(self, subject: Subject) -> tuple[Array, Array]:
        nodes = self._nodes_of(subject)
        sources, targets = link_ends(subject.con)
        return nodes[sources], nodes[targets]

    def stack(self, get: Callable[[Subject], Any]) -> Array:
        """Stack an array over links as ``[subject, link, ...]``, with NaN for what one lacks."""
        n_links = len(self.ends[0])
        row_of = np.full((len(self.names), len(self.names)), -1)
        row_of[self.ends] = np.arange(n_links)
        stacked = np.full((len(self.subjects), n_links, *get(self.subjects[0]).shape[1:]), np.nan)
        for own, subject in zip(stacked, self.subjects, strict=True):
            own[row_of[self._ends_of(subject)]] = get(subject)
        return stacked

    @cached_property
    def powers(self) -> Array:
        """The power, ``[subject, node, frequency(, time)]``."""
        shape = self.subjects[0].contents.power.shape[1:]
        stacked = np.full((len(self.subjects), len(self.names), *shape), np.nan)
        for own, subject in zip(stacked, self.subjects, strict=True):
            own[self._nodes_of(subject)] = subject.contents.power
        return stacked

    @cached_property
    def recorded(self) -> Array:
        """Whether each ``[subject, node]`` took part in the fit."""
        return has_values(self.powers)

    @cached_property
    def evidence(self) -> Array:
        """The z score that each link exists, ``[subject, link(, time)]``."""
        if self.subjects[0].is_difference:
            pvalues = self.stack(lambda each: each.contents.arrays.link_presence_pvalues)
        else:
            pvalues = self.stack(lambda each: each.contents.arrays.link_pvalues)
        return normal_scores(pvalues)

    @property
    def by_pairs(self) -> bool:
        """Whether each pair of channels was fitted alone."""
        return METHODS[self.subjects[0].contents.method].by_pairs

    def link_names(self, flags: Array) -> list[str]:
        """Name the links that ``flags[link]`` marks."""
        sources, targets = (nodes[flags] for nodes in self.ends)
        return [
            f"{self.names[i]} -> {self.names[j]}" for i, j in zip(sources, targets, strict=True)
        ]

    def describe(
        self, arrays: LinkArrays, settings: dict[str, Any], warnings: list[str]
    ) -> Contents:
        """Write down the population's result; the settings of the fits are the first subject's."""
        first = self.subjects[0].contents
        method = "gpdc" if METHODS[first.method].is_statistic else first.method
        was_reversed = arrays.link_reversal_pvalues is not None
        shared_settings = {
            "groups": self._group_members(),
            "by_pairs": self.by_pairs,
            "time_reversal": bool(first.settings.get("time_reversal") and was_reversed),
            "n_bootstraps": None,
        }
        sources, targets = self.ends
        return Contents(
            method=method if arrays.values_a is None else "icoh",
            names=self.names,
            indices=None if self._has_all_links else (sources.tolist(), targets.tolist()),
            freqs=first.freqs,
            times=first.times,
            arrays=arrays,
            power=mean_of_finite(self.powers),
            settings=first.settings | shared_settings | settings,
            diagnostics=self._diagnostics() | {"warnings": list(warnings)},
        )

    def _group_members(self) -> list[list[str]] | None:
        """List each node's channels in the first subject that has it, if nodes are groups."""
        members: dict[str, list[str]] = {}
        for subject in self.subjects:
            groups = subject.contents.settings.get("groups") or ()
            for name, channels in zip(subject.con.names, groups, strict=False):
                members.setdefault(name, channels)
        return [members.get(name, [name]) for name in self.names] if members else None

    def _diagnostics(self) -> dict[str, Any]:
        own = [subject.contents.diagnostics for subject in self.subjects]
        counts = self.recorded.sum(axis=0)
        tested_rates = [
            each.contents.diagnostics.get("tested_sfreq", each.contents.settings["sfreq"])
            for each in self.subjects
        ]
        return {
            "left_out": np.flatnonzero(counts == 0).tolist(),
            "n_epochs": None,
            "seconds_used": sum(each["seconds_used"] for each in own),
            "subjects_per_node": counts.tolist(),
            "subjects_with_warnings": [
                each.label for each in self.subjects if each.contents.diagnostics["warnings"]
            ],
            "tested_sfreq": min(tested_rates),
            "untested": _common_bands([each["untested"] for each in own]),
        }


def _common_bands(by_subject: list[list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """Intersect the subjects' untested bands, keeping the first subject's reasons."""
    common = by_subject[0]
    for bands in by_subject[1:]:
        overlaps = [
            ours | {"fmin": max(ours["fmin"], it["fmin"]), "fmax": min(ours["fmax"], it["fmax"])}
            for ours in common
            for it in bands
            if it["reason"] == ours["reason"]
        ]
        common = []
        for band in overlaps:
            if band["fmin"] <= band["fmax"] and band not in common:
                common.append(band)
    return common
