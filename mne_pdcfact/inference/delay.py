"""The delay of a link: the lag at which its coefficients set in.

A source cannot act on its target before the signal has arrived, so the link's coefficients are
zero until then. The onset is found as a Bayesian change point, from noise alone to noise plus a
response of unknown shape. Lags are in samples, and arrays over lag start at lag 1.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, special

from ..core.arrays import Array, power
from ..core.methods import Null
from .significance import NullTest

# The shapes of response, in samples: a burst of random coefficients that fades within the spread,
# behind a first-order low-pass with the time constant. They run from one lag to a slow wave.
_SPREADS, _TIME_CONSTANTS = (0.1, 1.5, 4.5), (0.1, 2.0, 10.0)
_SHAPE_LAGS = 40  # by when the slowest shape has faded
# Sensor noise and resampling put faint precursors before the onset, which would pass for it in a
# long recording. So the fit is judged as if no link were more than this many standard errors.
_MOST_STANDARD_ERRORS = 10
# A coefficient is beyond doubt from this many standard errors, and is no precursor from this share
# of the largest. The onset lies at or before it, even if a later path is stronger.
_BEYOND_DOUBT, _NO_PRECURSOR = 5, 1 / 3
_BANDWIDTH_LAGS = 64  # more would resolve a narrower band, but drown a weak link in their noise
_VALUES_AT_ONCE = 2**20  # bounds the memory, however many links there are


class Delays(NamedTuple):
    """Delays and the limits of their 95% intervals, as arrays of one shape."""

    estimate: Array
    low: Array
    high: Array


def link_coefficients(test: NullTest, entries: Array) -> Array:
    """Give whitened coefficients in standard errors, for some entries of the raveled matrix.

    All frequencies of the tested rate count, whichever are returned. Gives ``[entry, lag]``.
    """

    def by_entry(matrices: Array) -> Array:
        return matrices.reshape(len(matrices), -1)[:, entries].T

    fit, terms = test.fit.smooth, test.terms
    estimate = by_entry(test.hypothesis.matrix(fit.full_model))
    variance = by_entry(test.unit_variance()) * by_entry(terms.inflation)
    if test.null is Null.DIRECT:
        estimate = -estimate  # F is the identity less the coefficients
    of_segments = fit.residuals.corrected_lag_variances[1:]
    # In short epochs the prewhitening VAR reaches further than the segments' own lags.
    n_further = max(0, min(fit.prewhitener.order, test.n_fft // 2) - len(of_segments))
    lag_variances = np.append(of_segments, np.full(n_further, 1 / terms.n_samples))
    lag_errors = np.sqrt(terms.small_sample_factor * lag_variances)
    coefficients = whitened_coefficients(estimate, variance, test.n_fft, len(lag_errors))
    return (coefficients / lag_errors).astype(np.float32)


def whitened_coefficients(estimate: Array, variance: Array, n_fft: int, n_lags: int) -> Array:
    """Turn links' frequency responses into coefficients whose errors are independent.

    ``estimate`` and ``variance`` are ``[link, frequency]``, at ``rfftfreq(n_fft)``. Each link is
    passed through the minimum-phase filter of gain ``variance ** -0.5``, found from its cepstrum.
    That filter is causal, so it keeps the onset. It takes out the source's own dynamics, and any
    filter that all channels share. Gives ``[link, lag]``.
    """
    cepstrum = fft.irfft(-0.5 * np.log(variance), n_fft)
    cepstrum[:, 1 : (n_fft + 1) // 2] *= 2
    cepstrum[:, n_fft // 2 + 1 :] = 0
    whitener = np.exp(fft.rfft(cepstrum))
    return fft.irfft(estimate * whitener, n_fft)[:, 1 : n_lags + 1]


def estimate_delays(coefficients: Array, longest: int) -> Delays:
    """Find the onset of each row of ``coefficients[link, lag]``, given in standard errors.

    The estimate is the posterior median. The interval is the central 95% of the posterior, widened
    on both sides by half the time that the link's bandwidth can resolve. ``longest`` is the
    longest delay that could make a link, which may lie beyond the last lag.
    """
    n_parts = 1 + coefficients.size * _SHAPE_LAGS // _VALUES_AT_ONCE
    parts = np.array_split(coefficients.astype(np.float32), n_parts)
    cumulative = np.concatenate([_onset_posterior(part) for part in parts]).cumsum(axis=1)
    low, median, high = (1 + np.argmax(cumulative >= q, axis=1) for q in (0.025, 0.5, 0.975))
    margin = _resolution(from_lag(coefficients, median, _BANDWIDTH_LAGS)) / 2
    # Lag 1 stands for any delay up to one sample, and so also for none.
    low = np.where(low > 1, np.maximum(low - margin, 0), 0)
    # A slow rise can begin unseen, but a jump out of the noise began within the last sample.
    before, at_onset = np.abs(from_lag(np.pad(coefficients, [(0, 0), (1, 0)]), median, 2)).T
    is_jump = (before < _BEYOND_DOUBT / 2) & (at_onset - before > _BEYOND_DOUBT)
    low = np.where(is_jump, np.maximum(low, median - 1), low)
    # Removing each segment's mean spreads a link from beyond the last lag over all that are seen.
    n_lags = coefficients.shape[1]
    is_spread = 4 * margin > n_lags
    low[is_spread] = 0
    high = high + margin
    high[is_spread | ((high > n_lags) & ~is_jump)] = longest
    return Delays(median.astype(float), low, high)


def pool_delays(subjects: Delays) -> Delays:
    """Give the mean delay of a population, from ``[subject, ...]`` with NaN where there is none.

    This is a random-effects meta-analysis: DerSimonian and Laird's variance between subjects, and
    Hartung and Knapp's interval. It takes two subjects. The interval is no narrower than a typical
    subject's, since noise and filters move every subject's onset the same way.
    """
    counts = np.isfinite(subjects.estimate).sum(axis=0)
    enough = counts >= 2
    delays, lows, highs = (each[:, enough] for each in subjects)
    freedom = counts[enough] - 1

    def mean(values: Array, weights: Array) -> Array:
        return np.nansum(weights * values, axis=0) / np.nansum(weights, axis=0)

    within = ((highs - lows) / (2 * special.ndtri(0.975))) ** 2
    weights = 1 / within
    heterogeneity = np.nansum(weights * (delays - mean(delays, weights)) ** 2, axis=0)
    scale = np.nansum(weights, axis=0) - mean(weights, weights)
    between = np.maximum(heterogeneity - freedom, 0) / scale

    weights = 1 / (within + between)
    centre = mean(delays, weights)
    standard_error = np.sqrt(mean((delays - centre) ** 2, weights) / freedom)
    margin = special.stdtrit(freedom, 0.975) * standard_error
    pooled = np.full((3, *counts.shape), np.nan)
    pooled[0, enough] = centre
    pooled[1, enough] = np.clip(centre - margin, 0, mean(lows, weights))
    pooled[2, enough] = np.maximum(centre + margin, mean(highs, weights))
    return Delays(*pooled)


def _onset_posterior(coefficients: Array) -> Array:
    """Give the probability that each lag is the onset, as ``[link, lag]``.

    Under each shape the response is a Gaussian process, so its marginal likelihood is a sum over
    the shape's principal components. As in the link test, each octave of delay is equally likely.
    """
    components, variances, membership = _shapes()
    padded = np.pad(coefficients, [(0, 0), (0, _SHAPE_LAGS - 1)])
    windows = sliding_window_view(padded, _SHAPE_LAGS, axis=1)
    energies = (windows.reshape(-1, _SHAPE_LAGS) @ components) ** 2
    energies = energies.reshape(*coefficients.shape, len(variances))

    strength = energies.max(axis=(1, 2), initial=1)[:, None, None]
    # The best single component holds about half of a response's energy.
    prior = 2 * strength * variances[:, None] * membership
    complexity = np.log1p(prior).sum(axis=1, keepdims=True)
    noise = np.maximum(1, strength / _MOST_STANDARD_ERRORS**2)
    explained = energies @ (prior / (prior + noise) / noise)
    log_likelihood = (explained - complexity) / 2

    log_likelihood[_after_clear_coefficient(coefficients)] = -np.inf
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=(1, 2), keepdims=True))
    posterior = likelihood.sum(axis=2) / np.arange(1, coefficients.shape[1] + 1)
    return posterior / posterior.sum(axis=1, keepdims=True)


@cache
def _shapes() -> tuple[Array, Array, Array]:
    """Give the principal components of all shapes side by side, as ``[lag, component]``.

    Then come each one's share of its shape's variance, and flags ``[component, shape]``.
    """
    lags = np.arange(_SHAPE_LAGS)
    components, variances = [], []
    for time_constant in _TIME_CONSTANTS:
        low_pass = np.tril(linalg.toeplitz(np.exp(-lags / time_constant)))
        for spread in _SPREADS:
            vectors, sizes, _ = np.linalg.svd(low_pass * np.exp(-lags / spread))
            shares = sizes**2 / np.sum(sizes**2)
            # Anything smaller stays below the noise, even in the strongest link.
            visible = shares * _MOST_STANDARD_ERRORS**2 > 0.3
            components.append(vectors[:, visible])
            variances.append(shares[visible])
    membership = np.repeat(np.eye(len(variances)), [len(each) for each in variances], axis=0)
    return (
        np.hstack(components, dtype=np.float32),
        np.hstack(variances, dtype=np.float32),
        membership.astype(np.float32),
    )


def _after_clear_coefficient(coefficients: Array) -> Array:
    """Flag the lags that come too late to be the onset."""
    sizes = np.abs(coefficients)
    clear = sizes > np.maximum(_BEYOND_DOUBT, _NO_PRECURSOR * sizes.max(axis=1, keepdims=True))
    return np.cumsum(clear, axis=1) > clear


def from_lag(coefficients: Array, first: Array, count: int) -> Array:
    """Take ``count`` lags of each link from its lag ``first`` on; NaN past the last."""
    padded = np.pad(coefficients, [(0, 0), (0, count)], constant_values=np.nan)
    return np.take_along_axis(padded, first[:, None] - 1 + np.arange(count), axis=1)


def _resolution(responses: Array) -> Array:
    """Give ``1 / (2 B)`` in samples, for the equivalent bandwidth ``B`` of each response.

    It is 1 for a link that acts at all frequencies alike, and long for a narrow rhythm.
    """
    taper = np.linspace(1, 0, responses.shape[1]) * np.isfinite(responses)
    spectrum = power(fft.rfft(np.nan_to_num(responses) * taper, 2 * responses.shape[1]))
    noise = np.sum(taper**2, axis=1, keepdims=True)
    signal = np.maximum(spectrum - noise, 1e-9)
    return np.mean(signal**2, axis=1) / np.mean(signal, axis=1) ** 2
