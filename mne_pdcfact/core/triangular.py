"""Cholesky's factor of one large matrix, or of a stack of small ones."""

from functools import cached_property

import numpy as np
from scipy import linalg

from .arrays import Array


class Cholesky:
    """``L`` in ``L L^T``; the matrices are overwritten."""

    def __init__(self, matrices: Array) -> None:
        self.shape, self.alone = matrices.shape, matrices[..., 0, 0].size == 1
        if self.alone:
            matrix = matrices.reshape(self.shape[-2:]).T
            self.lower = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        else:
            self.lower = np.linalg.cholesky(matrices)

    @cached_property
    def inverse(self) -> Array:
        """``L^-1``."""
        each = self.lower.reshape(-1, *self.shape[-2:])
        inverses = [linalg.lapack.dtrtri(lower, lower=True)[0] for lower in each]
        return np.reshape(inverses[0] if self.alone else inverses, self.shape)

    def solve(self, values: Array, transposed: bool = False) -> Array:
        """Divide by ``L`` or ``L^T``, cut to as many rows as the values have."""
        size = values.shape[-2]
        lower = self.lower[..., :size, :size]
        if self.alone:
            solved = linalg.lapack.dtrtrs(lower, values.reshape(size, -1), True, transposed)[0]
            return solved.reshape(values.shape)
        inverse = self.inverse[..., :size, :size]
        if transposed:
            lower, inverse = lower.mT, inverse.mT
        solved = inverse @ values
        return solved + inverse @ (values - lower @ solved)  # as exact as substitution
