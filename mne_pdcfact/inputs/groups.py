"""MNE's ways of grouping channels: a dict of names or indices, or labels."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..notices import listing
from .channels import LABELS, as_items, channel_names, find_channels
from .source import Given, Source


def named_channels(given: Given, all_names: list[str]) -> list[str]:
    """List the channels that ``groups``, or else ``indices``, asks for."""
    if given.groups is not None:
        members = _members_by_group(given.groups, all_names)
        return [name for names in members.values() for name in names]
    if not isinstance(given.indices, tuple | list | np.ndarray):
        return []
    # Positions in indices count the picked channels, so they ask for no others.
    sides = [as_items(side) for side in given.indices if not isinstance(side, Iterator)]
    return [item for side in sides for item in side if isinstance(item, str)]


def resolve_groups(groups: Any, source: Source) -> Source:
    """Keep the picked channels that are in a group, and note each group's rows."""
    row_of = {name: row for row, name in enumerate(source.names)}
    group_of: dict[str, str] = {}
    for group, members in _members_by_group(groups, source.all_names).items():
        picked = [name for name in members if name in row_of]
        if not picked:
            raise ValueError(
                f"Group '{group}' has no channel among the picked, good ones, which are "
                f"{listing(source.names)}. Name its channels in picks, or leave it out."
            )
        for name in picked:
            if group_of.get(name, group) != group:
                raise ValueError(
                    f"Channel '{name}' is in the groups '{group_of[name]}' and '{group}'. Put it "
                    "in one."
                )
            group_of[name] = group
    rows: dict[str, list[int]] = {group: [] for group in group_of.values()}
    for row, group in enumerate(group_of.values()):
        rows[group].append(row)
    grouped = source.take(np.array([row_of[name] for name in group_of]))
    return replace(grouped, groups=rows)


def _members_by_group(groups: Any, all_names: list[str]) -> dict[str, list[str]]:
    if isinstance(groups, list | tuple) and all(isinstance(item, LABELS) for item in groups):
        groups = dict(zip(channel_names(groups, len(groups)), groups, strict=True))
    if not isinstance(groups, Mapping) or len(groups) < 2:
        raise ValueError(
            "groups must be a dict of at least two names to channels, or a list of Labels, got "
            f"{groups!r}."
        )
    group_names = channel_names(list(groups), len(groups))
    return {
        group: _members(group, wanted, all_names)
        for group, wanted in zip(group_names, groups.values(), strict=True)
    }


def _members(group: str, wanted: Any, names: list[str]) -> list[str]:
    """Name a group's channels; indices count all channels, as in ``combine_channels``."""
    if isinstance(wanted, mne.BiHemiLabel):
        return _members(group, wanted.lh, names) + _members(group, wanted.rh, names)
    if isinstance(wanted, mne.Label) and wanted.name not in names:
        return [f"{wanted.hemi}-{vertex}" for vertex in wanted.vertices]
    return [names[row] for row in find_channels(f"Group '{group}'", wanted, names)]
