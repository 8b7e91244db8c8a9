"""The normal equations of a least-squares VAR, without ever forming its design matrix."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..core.arrays import Array
from ..core.linalg import summed_outer_products, to_hermitian
from ..core.transforms import first_lags
from ..samples.nuisance import Nuisance, nuisance_basis
from ..samples.signal import Signal, map_segments


@dataclass(frozen=True)
class Moments:
    """Sums of ``x(t - k) x(t - l)^T`` over the predicted samples ``t``.

    ``gram`` has the shape ``(..., order + 1, n_channels, order + 1, n_channels)``. The samples lie
    in ``n_blocks`` blocks of ``length``, and the ``nuisance`` is regressed out of each block.
    """

    gram: Array
    nuisance: Nuisance
    length: int
    n_blocks: int

    @property
    def n_waveforms(self) -> int:
        """The number of waveforms that are regressed out of each block."""
        return nuisance_basis(self.nuisance, self.length).shape[1]

    @property
    def n_samples(self) -> int:
        """The number of samples predicted, less those that the nuisance takes."""
        return self.n_blocks * (self.length - self.n_waveforms)

    def truncated(self, order: int) -> "Moments":
        """Keep the lags up to ``order``."""
        return replace(self, gram=self.gram[..., : order + 1, :, : order + 1, :])


def lagged_moments(
    signal: Signal,
    order: int,
    block_length: int,
    nuisance: Nuisance,
    prefilter: Callable[[Array], Array] | None = None,
    history: int = 0,
    pool_channels: bool = False,
) -> Moments:
    """Sum the moments over disjoint blocks, behind a ``prefilter`` that needs ``history`` samples.

    With ``pool_channels``, all channels count as further blocks of one single channel.

    The first row of the Gram matrix is a covariance function, which an FFT gives. Each further row
    is the one before, moved by a sample: it gains the products at each block's start, and loses
    those at its end.
    """
    predicted = signal.segments(block_length, block_length, history + order)
    length, n_lags = predicted.length, order + 1
    with_past = replace(predicted, starts=predicted.starts - order, length=length + order)
    waveforms = _lagged_waveforms(nuisance_basis(nuisance, length), order)
    n_grid = fft.next_fast_len(length + order + n_lags, real=True)
    n_past_grid = fft.next_fast_len(order + n_lags, real=True)

    def summarize(blocks: Array) -> tuple[Array, ...]:
        if pool_channels:
            blocks = blocks.reshape(1, -1, blocks.shape[-1])
        past, end = blocks[..., :order], blocks[..., length:]
        weights = np.moveaxis(np.tensordot(blocks, waveforms, 1), -2, -4)
        return (
            _summed_spectrum(blocks, n_grid),
            _summed_spectrum(past, n_past_grid),
            np.moveaxis(past[..., ::-1], -1, -3).copy(),
            np.moveaxis(end[..., ::-1], -1, -3).copy(),
            weights.reshape(*weights.shape[:-2], -1),
        )

    whole_spectrum = past_spectrum = np.zeros(())
    at_starts, at_ends, of_nuisance = _OuterSum(), _OuterSum(), _OuterSum()
    n_blocks = 0
    for whole, past, starts, ends, weights in map_segments(
        summarize, signal, with_past, prefilter, history
    ):
        whole_spectrum = whole_spectrum + whole
        past_spectrum = past_spectrum + past
        at_starts.add(starts)
        at_ends.add(ends)
        of_nuisance.add(weights)
        n_blocks += starts.shape[-1]
    # Products within a block's past predict nothing.
    first_row = first_lags(to_hermitian(whole_spectrum), n_grid, n_lags)
    first_row -= first_lags(to_hermitian(past_spectrum), n_past_grid, n_lags)

    *batch, n_channels, _ = first_row.shape[1:]
    gram = np.empty((*batch, n_lags, n_channels, n_lags, n_channels))
    gram[..., 0, :, :, :] = np.moveaxis(first_row, 0, -2)
    gram[..., 0, :] = np.moveaxis(first_row.mT, 0, -3)
    gram[..., 1:, :, 1:, :] = at_starts.finish()
    gram[..., 1:, :, 1:, :] -= at_ends.finish()
    for lag in range(1, n_lags):
        gram[..., lag, :, 1:, :] += gram[..., lag - 1, :, :-1, :]
    gram -= of_nuisance.finish()
    return Moments(gram, nuisance, length, n_blocks)


def _lagged_waveforms(basis: Array, order: int) -> Array:
    """Place the waveforms where each lag sees them, shape ``(order + length, order + 1, n)``."""
    length, n_waveforms = basis.shape
    shifted = np.zeros((order + length, order + 1, n_waveforms))
    for lag in range(order + 1):
        shifted[order - lag : order - lag + length, lag] = basis
    return shifted


def _summed_spectrum(blocks: Array, n_grid: int) -> Array:
    coefficients = np.moveaxis(fft.rfft(blocks, n_grid), -1, 0)
    return summed_outer_products(coefficients)


class _OuterSum:
    """Sums the outer products of the columns of ``(..., n_lags, n_channels, n_columns)``.

    Columns wait until they take as much memory as their product, which is far slower to write.
    """

    def __init__(self) -> None:
        self.waiting: list[Array] = []
        self.total: Array | None = None

    def add(self, columns: Array) -> None:
        n_rows = columns.shape[-3] * columns.shape[-2]
        if sum(each.shape[-1] for each in self.waiting) > n_rows:
            self.total = self.finish()
        self.waiting.append(columns)

    def finish(self) -> Array:
        """Hand over the sum, of shape ``(..., n_lags, n_channels, n_lags, n_channels)``."""
        columns = np.concatenate(self.waiting, axis=-1)
        *batch, n_lags, n_channels, n_columns = columns.shape
        flat = columns.reshape(*batch, n_lags * n_channels, n_columns)
        total = (flat @ flat.mT).reshape(*batch, n_lags, n_channels, n_lags, n_channels)
        if self.total is not None:
            total += self.total
        self.waiting, self.total = [], None
        return total
