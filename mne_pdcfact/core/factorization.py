"""The public ``factorize_inverse``: check a user's cross-spectrum, and factor its inverse."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .arrays import Array, adjoint, diagonal, inverse_root
from .linalg import invert
from .newton import Factorization, Tolerance, factorize
from .threads import threads
from .transforms import interpolate_spectrum

_SYMMETRY_TOLERANCE = 1e-6  # admits spectra that were computed in single precision
_SMALLEST_EIGENVALUE = 1e-14  # of a coherency; less is rounding


@threads()
def factorize_inverse(
    csd: ArrayLike, *, n_fft: int | None = None, tol: float = 1e-9, max_iter: int = 100
) -> Factorization:
    """Factor an inverse cross-spectrum as ``S^-1 = F^H Σ^-1 F``, with ``F`` causal.

    This is the spectral factorization behind :func:`directed_connectivity`, for a cross-spectrum of
    your own. ``F`` holds the autoregressive coefficients over frequency, and ``Σ`` is the
    covariance of the residuals. See :ref:`method`.

    Parameters
    ----------
    csd : array-like, shape (n_freqs, n_channels, n_channels)
        The two-sided density ``S(f) = E[X X^H]`` at ``numpy.fft.rfftfreq(n_fft)``,
        with NumPy's FFT sign. Channels may be in any units. If it is an estimate,
        pad its segments to at least twice their length.
    n_fft : int | None
        The length of the FFT that gave ``csd``. By default it is even, unless
        the last bin is complex, which the Nyquist bin cannot be, or a real spectrum is
        smooth on the odd grid only.
    tol : float
        The largest error of the factorization, and the largest size of ``F`` at negative lags.
        Neither has units. To meet it, the frequency grid is refined up to 32-fold.
    max_iter : int
        The most Newton steps to take.

    Returns
    -------
    factorization : Factorization
        The factor on the grid of ``csd``, and its convergence record. A
        ``RuntimeWarning`` is given if it has not converged.

    Raises
    ------
    ValueError
        If a matrix is not finite, Hermitian or positive definite.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_pdcfact import factorize_inverse
    >>> delay = np.exp(-2j * np.pi * np.fft.rfftfreq(64))[:, None, None]
    >>> transfer = np.linalg.inv(np.eye(2) - delay * np.array([[0.5, 0], [0.3, 0.5]]))
    >>> factor = factorize_inverse(transfer @ transfer.conj().mT)
    >>> np.abs(factor.whitening[0]).round(3).tolist()
    [[0.5, 0.0], [0.3, 0.5]]
    """
    if not (tol > 0 and max_iter >= 1):
        raise ValueError(f"tol and max_iter must be positive, got {tol} and {max_iter}.")
    if hasattr(csd, "frequencies") and hasattr(csd, "ch_names"):
        raise TypeError(
            "csd is MNE's CrossSpectralDensity, which lacks the 0 Hz bin that a factor needs. "
            "Pass the Epochs to directed_connectivity, or give an array of every bin."
        )
    spectrum, scales = _standardize(np.asarray(csd, dtype=complex))
    n_grid = _grid_size(spectrum, n_fft)
    # A VAR has few lags in its inverse spectrum, an estimate in the spectrum itself.
    inverse = invert(spectrum)
    use_inverse = _long_lag_share(inverse, n_grid) < _long_lag_share(spectrum, n_grid)

    def spectrum_on(n_points: int) -> Array | None:
        if n_points == n_grid:
            return spectrum
        finer = interpolate_spectrum(inverse if use_inverse else spectrum, n_grid, n_points)
        if _first_indefinite(finer) is not None:
            return None
        return invert(finer) if use_inverse else finer

    result = factorize(spectrum_on, n_grid, Tolerance(tol, tol, max_iter))
    links = result.whitening * (1 - np.eye(len(scales)))
    if np.abs(spectrum.imag).max() < _SYMMETRY_TOLERANCE < np.abs(links).max() / 100:
        warnings.warn(
            "csd is real at every frequency, so it is the same with time reversed and holds no "
            "direction: the factor's links are not evidence of any. If you took the real part or "
            "the modulus, pass the complex cross-spectrum instead.",
            RuntimeWarning,
            stacklevel=3,
        )
    if not result.converged:
        warnings.warn(
            f"The factorization did not converge in {result.n_iter} steps: the residual is "
            f"{result.residual:.1e} and the anti-causal part {result.wraparound:.1e}, against "
            f"tol={tol:g}. Give the spectrum on a finer grid, or raise max_iter or tol.",
            RuntimeWarning,
            stacklevel=2,
        )
    return replace(
        result,
        whitening=result.whitening[:: result.n_grid // n_grid] * np.outer(scales, 1 / scales),
        noise_cov=result.noise_cov * np.outer(scales, scales),
    )


def _standardize(csd: Array) -> tuple[Array, Array]:
    """Refuse what cannot be factored, and give every channel unit variance."""
    if csd.ndim != 3 or csd.shape[1] != csd.shape[2] or len(csd) < 2 or not csd.size:
        raise ValueError(
            "csd must have shape (n_freqs, n_channels, n_channels) with at least two "
            f"frequencies, from 0 Hz to Nyquist, got {csd.shape}."
        )
    singular = "Leave out flat or dependent channels, or average more segments."
    _refuse(~np.isfinite(csd).all(axis=(1, 2)), "finite", "Remove NaN and infinity.")
    _refuse((diagonal(csd) <= 0).any(axis=1), "positive definite", singular)
    amplitude = np.sqrt(diagonal(csd))
    coherency = csd / amplitude[:, :, None] / amplitude[:, None, :]
    asymmetry = np.abs(coherency - adjoint(coherency)).max(axis=(1, 2))
    _refuse(asymmetry > _SYMMETRY_TOLERANCE, "Hermitian", "Compute it as the mean of X X^H.")
    first = _first_indefinite(coherency - _SMALLEST_EIGENVALUE * np.eye(csd.shape[1]))
    _refuse(np.arange(len(csd)) == first, "positive definite", singular)
    scales = np.sqrt(diagonal(csd).mean(axis=0))
    return (csd + adjoint(csd)) / (2 * np.outer(scales, scales)), scales


def _refuse(faulty: Any, quality: str, remedy: str) -> None:
    if faulty.any():
        index = int(np.argmax(faulty))
        raise ValueError(
            f"csd is not {quality} at frequency bin {index} "
            f"({index / (2 * len(faulty) - 2):.4g} cycles per sample). {remedy}"
        )


def _first_indefinite(matrices: Array) -> int | None:
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        smallest = np.linalg.eigvalsh(matrices)[:, 0]
        return int(np.argmax(smallest <= max(0, smallest.min())))
    return None


def _grid_size(spectrum: Array, n_fft: int | None) -> int:
    def is_complex(matrix: Array) -> bool:
        amplitude = np.sqrt(diagonal(matrix))
        return bool(np.abs(matrix.imag / np.outer(amplitude, amplitude)).max() > 1e-7)

    even = 2 * len(spectrum) - 2
    if n_fft is None:
        # A spectrum that is real throughout tells its grid only by being smooth on it.
        all_real = not any(map(is_complex, spectrum))
        n_fft = even + (_smoother_if_odd(spectrum) if all_real else is_complex(spectrum[-1]))
    if n_fft not in (even, even + 1):
        raise ValueError(f"{len(spectrum)} bins need n_fft={even} or {even + 1}, got {n_fft}.")
    for index in (0,) if n_fft % 2 else (0, len(spectrum) - 1):
        if is_complex(spectrum[index]):
            raise ValueError(
                f"csd is not real at frequency bin {index}, as it must be at 0 Hz and "
                "Nyquist. Give every bin of numpy.fft.rfftfreq(n_fft)."
            )
    return n_fft


def _smoother_if_odd(spectrum: Array) -> bool:
    forms, even = (spectrum, invert(spectrum)), 2 * len(spectrum) - 2
    if_even, if_odd = (min(_long_lag_share(form, n) for form in forms) for n in (even, even + 1))
    return if_even > max(1000 * if_odd, 1e-12)


def _long_lag_share(spectrum: Array, n_grid: int) -> float:
    lags = fft.irfft(spectrum, n_grid, axis=0)
    root = inverse_root(lags[0])
    half = n_grid // 2
    return float(np.linalg.norm(root @ lags[half - half // 16 : half + 1] @ root))
