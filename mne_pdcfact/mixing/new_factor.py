"""Factor an inverse spectrum that was changed after the fit."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array, adjoint
from ..core.linalg import filtered_spectrum, invert, multiply
from ..core.model import Model
from ..core.transforms import first_lags, frequency_response

_MAX_STEPS = 20
_TOLERANCE = 1e-6  # about the summed squares of the last step, and far below any sampling error


def factor_near(inverse_spectrum: Array, near: Model) -> Model:
    """Solve ``F^H Σ^-1 F = S^-1`` by Newton's method, from a model on the same grid.

    The filter is cut to half the grid after each step. It has no more lags than that, but the
    steps ring for as long as the data's rhythms do, and would wrap around.
    """
    whitening, n_grid = near.whitening, near.n_fft
    best, least = near, np.inf
    for _ in range(_MAX_STEPS):
        left_over = filtered_spectrum(adjoint(invert(whitening)), inverse_spectrum)
        causal = first_lags(left_over, n_grid, n_grid // 2)
        log_gain = first_lags(np.linalg.slogdet(whitening)[1], n_grid, 1)[0]
        misfit = np.sum(np.linalg.slogdet(causal[0])[1] + 2 * log_gain)  # least at the true factor
        if not misfit < least:
            break
        noise_cov = np.linalg.inv((causal[0] + causal[0].mT) / 2)
        np.linalg.cholesky(noise_cov)  # raises if the spectrum is singular
        best = replace(near, whitening=whitening, noise_cov=noise_cov)
        if least - misfit < _TOLERANCE:
            break
        stepped = multiply(frequency_response(noise_cov @ causal, n_grid), whitening)
        lags = first_lags(stepped, n_grid, n_grid // 2)
        lags[0] = np.eye(near.n_channels)
        whitening, least = frequency_response(lags, n_grid), misfit
    return best
