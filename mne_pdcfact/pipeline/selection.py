"""Which links and frequencies are returned, and how a fit's matrices become a result's arrays.

A fit has matrices ``(n_freqs, n_targets, n_sources)``. A result has one row per link, and one
*column* per returned bin, or per band if bands are averaged.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.blocks import Blocks
from ..inputs.bands import bins_between
from ..inputs.channels import Indices
from ..mixing.model import NO_MIXING, Mixing
from ..options import Options
from ..samples.nuisance import Band
from ..samples.recording import Recording
from ..spectra.estimator import Estimator


@dataclass(frozen=True)
class Selection:
    """The links and bins to return.

    Attributes
    ----------
    indices
        The links as the user asked for them, among all nodes; None for every pair.
    sources, targets : shape (n_links,)
        Each link's ends among the fitted nodes, or -1 where a node was left out, or is a target
        that repeats itself.
    blocks
        The rows of the signal that each fitted node has: one for a channel, several for a group.
    group_power_weights
        For groups, ``Recording.group_power_weights``.
    reported_estimator, freqs
        The segments at the reported rate, and all frequencies of the fit up to half that rate.
    tested_sfreq
        The rate of the fit.
    bins, bands
        The returned bins of ``freqs``, and each band's own if they are averaged.
    bins_in_range
        The same with the bins between them, which the padded fit to a short window has.
    untested, is_tested
        The bands in which nothing can be tested, and the bins of ``freqs`` outside them.
    mixing
        What was found of the electrodes' mixing, against which the links are judged.
    """

    indices: Indices | None
    sources: Array
    targets: Array
    blocks: Blocks
    group_power_weights: Array | None
    reported_estimator: Estimator
    freqs: Array
    tested_sfreq: float
    bins: Array
    bins_in_range: Array
    bands: list[Array] | None
    untested: tuple[Band, ...]
    is_tested: Array
    mixing: Mixing = NO_MIXING

    @classmethod
    def of(
        cls,
        recording: Recording,
        options: Options,
        reported: Estimator,
        padding: int,
        untested: tuple[Band, ...],
    ) -> "Selection":
        """Find the links and bins that the options ask for, in a fit with this ``padding``."""
        n_nodes, fitted = len(recording.names), np.unique(recording.kept)
        sources, targets = options.indices or np.divmod(np.arange(n_nodes**2), n_nodes)
        position = np.full(n_nodes, -1)
        position[fitted] = np.arange(len(fitted))
        freqs = np.fft.rfftfreq(reported.n_fft, 1 / recording.rates.reported)
        bands = [bins_between(low, high, freqs) for low, high in options.bands]
        padded_freqs = np.fft.rfftfreq(padding * reported.n_fft, 1 / recording.rates.reported)
        padded_bands = [np.arange(padding * band[0], padding * band[-1] + 1) for band in bands]
        in_untested = [(padded_freqs >= b.low) & (padded_freqs <= b.high) for b in untested]
        return cls(
            indices=options.indices,
            sources=position[sources],
            targets=np.where(np.isin(targets, recording.repeating), -1, position[targets]),
            blocks=recording.blocks,
            group_power_weights=recording.group_power_weights,
            reported_estimator=reported,
            freqs=padded_freqs,
            tested_sfreq=recording.sfreq,
            bins=padding * np.unique(np.concatenate(bands)),
            bins_in_range=np.unique(np.concatenate(padded_bands)),
            bands=padded_bands if options.faverage else None,
            untested=untested,
            is_tested=~np.any(in_untested, axis=0),
        )

    @property
    def grouped(self) -> bool:
        """Whether any node has several rows."""
        return any(len(rows) > 1 for rows in self.blocks)

    @property
    def n_columns(self) -> int:
        """The number of bins or bands that are returned."""
        return len(self.bins if self.bands is None else self.bands)

    @property
    def n_bins_needed(self) -> int:
        """The number of bins from 0 Hz to the highest returned one."""
        return int(self.bins[-1]) + 1

    @property
    def tested_bins(self) -> Array:
        """The tested bins in the returned range, over which a link is tested as a whole."""
        return self.tested_of(self.bins_in_range)

    def tested_of(self, bins: Array) -> Array:
        """Drop the untested bins."""
        return bins[self.is_tested[bins]]

    def columns(self, by_bin: Array) -> Array:
        """Reduce ``(n_freqs, ...)`` to ``(n_columns, ...)``: the returned bins, or band means.

        A fit to upsampled data lacks the highest bins, which are NaN.
        """
        if self.bands is not None:
            parts = (by_bin[band[band < len(by_bin)]] for band in self.bands)
            return np.stack([p.mean(axis=0) if len(p) else np.nan * by_bin[0] for p in parts])
        if np.array_equal(self.bins, np.arange(len(by_bin))):
            return by_bin
        picked = by_bin.take(self.bins, axis=0, mode="clip")
        if self.bins[-1] >= len(by_bin):
            picked[self.bins >= len(by_bin)] = np.nan
        return picked

    def links(self, matrices: Array, *, with_self: bool = False) -> Array:
        """Turn ``(..., n_targets, n_sources)`` into ``(n_links, ...)``: the one transposition."""
        by_link = np.moveaxis(matrices, (-1, -2), (0, 1))[self.sources, self.targets]
        missing = (self.sources < 0) | (self.targets < 0)
        if not with_self:
            missing |= self.sources == self.targets
        by_link[missing] = False if by_link.dtype == bool else np.nan
        return by_link

    def table(self, matrices: Array, *, with_self: bool = False) -> Array:
        """Do both: ``(n_freqs, ..., n_targets, n_sources) -> (n_links, n_columns, ...)``."""
        return self.links(self.columns(matrices), with_self=with_self)
