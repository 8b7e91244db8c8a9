"""A VAR's normal equations from lagged covariances, with the nuisance fitted per block."""

import operator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import fft

from ..core.arrays import Array
from ..core.products import outer_sum
from ..inputs.signal import Chunks

_COLUMNS_AT_ONCE = 1024


@dataclass(frozen=True)
class Moments:
    """Sums of ``x(t - k) x(t - l)^T``, as ``[k, channel, l, channel]``."""

    gram: Array
    basis: Array
    n_blocks: int

    @property
    def n_samples(self) -> int:
        """The number of samples predicted, less those that the nuisance takes."""
        return self.n_blocks * (self.basis.shape[0] - self.basis.shape[1])

    def truncated(self, order: int) -> "Moments":
        """Keep the lags up to ``order``."""
        return replace(self, gram=self.gram[: order + 1, :, : order + 1])


def lagged_moments(chunks: Chunks, order: int, basis: Array) -> Moments:
    """Accumulate over blocks of ``order + len(basis)`` samples, without a design matrix.

    Padded with zeros, the blocks give a block Toeplitz matrix, which one transform
    yields. What the padding adds at each end is then taken out, lag by lag.
    """
    length, n_lags = len(basis), order + 1
    n_grid = fft.next_fast_len(length + 2 * order, real=True)
    shifted = np.zeros((order + length, n_lags, basis.shape[1]))
    for lag in range(n_lags):
        shifted[order - lag : order - lag + length, lag] = basis

    def summarize(chunk: Array) -> tuple[Array, Array, Array, Array]:
        loadings = chunk.reshape(-1, order + length) @ shifted.reshape(order + length, -1)
        loadings = loadings.reshape(len(chunk), -1, n_lags, basis.shape[1]).transpose(2, 0, 1, 3)
        ends = (chunk[:, :, :order], chunk[:, :, length:])
        head, tail = (end[:, :, ::-1].transpose(2, 0, 1).copy() for end in ends)
        spectrum = outer_sum(fft.rfft(chunk, n_grid).T)
        return spectrum, head, tail, loadings.reshape(n_lags, len(chunk), -1)

    spectrum: Array | float = 0.0
    columns: list[list[Array]] = []
    for part, *others in chunks.map(summarize):
        spectrum += part
        columns.append(others)
    heads, tails, fitted = zip(*columns, strict=True)
    first_row = fft.irfft(spectrum, n_grid, axis=0)[:n_lags].swapaxes(0, 1)
    gram = np.empty((n_lags, len(first_row)) * 2)
    inner = gram[1:, :, 1:]
    inner[:] = _outer(heads)
    for lag in range(order):  # products that lie wholly within a head predict nothing
        first_row[:, : order - lag] -= inner[lag, :, lag:]
    gram[0], gram[:, :, 0] = first_row, first_row.transpose(1, 2, 0)
    inner -= _outer(tails)
    for lag in range(1, n_lags):
        gram[lag, :, 1:] += gram[lag - 1, :, :-1]
    gram -= _outer(fitted)
    return Moments(gram, basis, sum(head.shape[-1] for head in heads))


def _outer(pieces: tuple[Array, ...]) -> Array:
    """Sum the outer products of the columns, which run along the last axis."""
    step = max(1, _COLUMNS_AT_ONCE // pieces[0].shape[-1])
    groups = (np.concatenate(pieces[k : k + step], axis=-1) for k in range(0, len(pieces), step))
    flats = (group.reshape(-1, group.shape[-1]) for group in groups)
    return reduce(operator.iadd, (flat @ flat.T for flat in flats)).reshape(
        pieces[0].shape[:-1] * 2
    )
