"""A VAR's normal equations from lagged covariances, with the nuisance fitted per block."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core.arrays import Array
from ..core.products import all_products, are_short, packed_outer_sum
from ..core.slices import by_slices
from ..core.stacks import take
from ..core.transforms import lags_of_packed
from ..samples.nuisance import Nuisance, nuisance_basis
from ..samples.signal import Chunks

_COLUMNS_AT_ONCE = 1024


@dataclass(frozen=True)
class Moments:
    """Sums of ``x(t - k) x(t - l)^T``, as ``[..., k, channel, l, channel]``."""

    gram: Array
    nuisance: Nuisance
    length: int
    n_blocks: int

    @property
    def n_waveforms(self) -> int:
        """The number of waveforms that are fitted to each block."""
        return nuisance_basis(self.nuisance, self.length).shape[1]

    @property
    def n_samples(self) -> int:
        """The number of samples predicted, less those that the nuisance takes."""
        return self.n_blocks * (self.length - self.n_waveforms)

    def truncated(self, order: int) -> "Moments":
        """Keep the lags up to ``order``."""
        return replace(self, gram=self.gram[..., : order + 1, :, : order + 1, :])

    def take(self, members: Array) -> "Moments":
        """Pick members of a stack."""
        return replace(self, gram=take(self.gram, members))


def lagged_moments(chunks: Chunks, order: int, nuisance: Nuisance) -> Moments:
    """Sum over blocks whose first ``order`` samples only predict, without a design matrix."""
    length = chunks.segments.length - order
    basis = nuisance_basis(nuisance, length)
    shifted = np.zeros((order + length, order + 1, basis.shape[1]))
    for lag in range(order + 1):
        shifted[order - lag : order - lag + length, lag] = basis
    short = are_short(chunks.signal.n_channels, order + length)
    gram, n_blocks = (_from_products if short else _from_transforms)(chunks, shifted)
    return Moments(gram, nuisance, length, n_blocks)


def _from_products(chunks: Chunks, shifted: Array) -> tuple[Array, int]:
    """Sum the diagonals of the products of any two samples of a block; also count the blocks.

    ``shifted[time, lag]`` are the nuisance's waveforms, as each lag sees them.
    """
    parts = chunks.map(lambda chunk: (all_products(chunk), chunk.shape[-2]))
    (products, n_blocks), length = next(parts), len(shifted) - shifted.shape[1] + 1
    for part, count in parts:
        products += part
        n_blocks += count
    squares = sliding_window_view(products, (length, length), axis=(-2, -1))
    gram = np.einsum("...tt->...", squares)[..., ::-1, ::-1]
    waveforms = shifted.mT.reshape(-1, shifted.shape[1])
    fitted = products @ waveforms.reshape(len(shifted), -1)
    gram -= waveforms.T @ fitted.reshape(*gram.shape[:-2], *waveforms.shape)
    return np.moveaxis(gram, (-2, -1), (-4, -2)).copy(), n_blocks


def _from_transforms(chunks: Chunks, shifted: Array) -> tuple[Array, int]:
    """Pad the blocks with zeros, for a block Toeplitz matrix that one transform yields.

    What the padding adds at each end is then taken out, lag by lag.
    """
    n_times, n_lags = shifted.shape[:2]
    order = n_lags - 1
    n_grid, n_short = (fft.next_fast_len(n + n_lags, real=True) for n in (n_times, order))

    def summarize(chunk: Array) -> list[Array]:
        loadings = chunk.reshape(-1, n_times) @ shifted.reshape(n_times, -1)
        loadings = np.moveaxis(loadings.reshape(*chunk.shape[:-1], n_lags, -1), -2, -4)
        head, tail = chunk[..., :order], chunk[..., n_times - order :]
        spectra = [_summed_spectrum(chunk, n_grid), _summed_spectrum(head, n_short)]
        # Where a block ends as the next one starts, its tail and that head cancel.
        apart = np.moveaxis(tail[..., :-1, :] != head[..., 1:, :], -2, 0)
        apart = apart.any(axis=tuple(range(1, apart.ndim)))
        ends = head[..., np.append(True, apart), :], tail[..., np.append(apart, True), :]
        columns = [np.moveaxis(end[..., ::-1], -1, -3) for end in ends]
        return [*spectra, *columns, loadings.reshape(*loadings.shape[:-2], -1)]

    whole: Array | float = 0.0
    within_heads: Array | float = 0.0
    heads, tails, fitted = _OuterSum(), _OuterSum(), _OuterSum()
    for of_blocks, of_heads, *columns in chunks.map(summarize):
        whole += of_blocks
        within_heads += of_heads
        for products, more in zip((heads, tails, fitted), columns, strict=True):
            products.add(more)
    lags = lags_of_packed(np.asarray(whole), n_grid, n_lags)
    lags -= lags_of_packed(np.asarray(within_heads), n_short, n_lags)  # these predict nothing
    del whole, of_blocks  # the largest matrices are yet to come
    size = lags.shape[-1]
    gram = np.empty((*lags.shape[1:-2], n_lags, size, n_lags, size))
    gram[..., 0, :, :, :], gram[..., 0, :] = np.moveaxis(lags, 0, -2), np.moveaxis(lags.mT, 0, -3)
    gram[..., 1:, :, 1:, :] = heads.pop()
    gram[..., 1:, :, 1:, :] -= tails.pop()
    for lag in range(1, n_lags):
        gram[..., lag, :, 1:, :] += gram[..., lag - 1, :, :-1, :]
    gram -= fitted.pop()
    return gram, fitted.n_columns // shifted.shape[2]


def _summed_spectrum(blocks: Array, n_grid: int) -> Array:
    coefficients = by_slices(
        lambda part: np.moveaxis(fft.rfft(part, n_grid), -1, 0).mT, blocks, axis=-2
    )
    return packed_outer_sum(np.ascontiguousarray(coefficients))


class _OuterSum:
    """A sum of outer products of ``[..., lag, channel, column]``, many columns at a time."""

    def __init__(self) -> None:
        self.waiting: list[Array] = []
        self.total: Array | float = 0.0
        self.n_columns = 0

    def add(self, columns: Array) -> None:
        n_rows = columns.shape[-3] * columns.shape[-2]  # up to which they take no more than the sum
        if sum(each.shape[-1] for each in self.waiting) >= max(_COLUMNS_AT_ONCE, n_rows):
            self.total = self.pop()
        self.waiting.append(columns)
        self.n_columns += columns.shape[-1]

    def pop(self) -> Array:
        """Give the sum, and keep nothing."""
        columns = np.concatenate(self.waiting, axis=-1) if self.waiting[1:] else self.waiting[0]
        self.waiting = []
        *stack, n_lags, size, n_columns = columns.shape
        flat = columns.reshape(*stack, n_lags * size, n_columns)
        total = (flat @ flat.mT).reshape(*stack, n_lags, size, n_lags, size)
        if np.ndim(self.total):
            total += self.total
        self.total = 0.0
        return total
