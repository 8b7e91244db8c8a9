"""Remove an evoked wave whose size varies from trial to trial.

Subtracting the mean over epochs leaves each trial's excess of that wave in every channel that it
reaches. Where it arrives first, it then predicts the others, as a link would. So its waveforms are
regressed out of each trial. All channels lose the same waveforms, which makes no link.
"""

import numpy as np
from scipy import fft, special

from ..core.arrays import Array, power
from ..core.filtering import filter_each_channel
from ..notices import Caution, Notices, listing
from ..samples.nuisance import MEAN
from ..samples.recording import Recording
from ..samples.signal import Signal, count_covering
from ..samples.storage import release
from .autoregression import fit_var
from .moments import lagged_moments

_CHANCE = 0.01  # that a steady response is taken for a varying one, which costs a little power
_ORDER = 8  # of the whitening, which need only level the spectrum roughly


def remove_evoked_variation(recording: Recording, evoked: Array, notices: Notices) -> None:
    """Change the epochs in place if their response varies, and say so."""
    channels = _remove_varying_waveforms(recording.signal, evoked, recording.blanks)
    if len(channels):
        names = listing(recording.names_of(channels), most=6)
        notices.warn(
            Caution(
                f"The evoked response of {names} varies in size between trials, which could be "
                "mistaken for a change in connectivity.",
                "Its waveform was regressed out of each trial.",
                "Variation in its latency or shape remains, and can still give a false change.",
            )
        )


def _remove_varying_waveforms(signal: Signal, evoked: Array, blanks: tuple[Array, ...]) -> Array:
    """Change the epochs in place, and list the channels whose response varies.

    ``evoked`` has each kind of event's mean, shape ``(n_kinds, n_channels, n_times)``, times the
    root of its number of epochs, so that its noise is that of one epoch.
    """
    n_epochs, n_times = len(signal.spans), evoked.shape[-1]
    order = min(_ORDER, n_times // 4)
    moments = lagged_moments(signal, order, n_times, MEAN, pool_channels=True)
    whitening = fit_var(moments).lags[:, 0, 0]
    # The jumps around a blanked stimulus vary too, but are skipped anyway.
    n_blanked = count_covering(np.vstack(blanks) - np.array([order, 0]), n_times - order)
    is_measured = n_blanked < n_epochs / 2

    def whitened(samples: Array) -> Array:
        filtered = filter_each_channel(whitening, samples) * is_measured
        return filtered - filtered.mean(axis=-1, keepdims=True)

    chance = _CHANCE / evoked[..., 0].size
    least_size = special.chdtri(n_times, chance) / n_times
    least_excess = special.chdtri(n_epochs, chance) / n_epochs
    channels, waveforms = [], []
    for channel, samples in enumerate(signal.samples):
        epochs = whitened(samples.reshape(n_epochs, n_times))
        for mean in evoked[:, channel]:
            waveform = whitened(mean)
            is_response = waveform.var() > least_size * epochs.var()
            if is_response and _excess_variance(epochs, waveform) > least_excess:
                channels.append(channel)
                waveforms.append(mean / epochs.std())
        release(samples)
    if not channels:
        return np.array([], int)

    # Channels repeat each other's waveforms: keep the components above the noise's largest.
    weights, sizes, components = np.linalg.svd(whitened(np.array(waveforms)), full_matrices=False)
    n_kept = max(1, np.count_nonzero(sizes > np.sqrt(n_times) + np.sqrt(len(waveforms))))
    unwhitened = (weights[:, :n_kept] / sizes[:n_kept]).T @ waveforms
    for samples in signal.samples:
        epochs = samples.reshape(n_epochs, n_times)
        epochs -= whitened(epochs) @ components[:n_kept].T @ unwhitened
        release(samples)
    return np.unique(channels)


def _excess_variance(epochs: Array, waveform: Array) -> float:
    """Give the variance of the epochs' match to a waveform, over that at other times."""
    match = fft.irfft(fft.rfft(epochs) * fft.rfft(waveform).conj(), len(waveform))
    by_shift = power(match).mean(axis=0)
    return float(by_shift[0] / np.median(by_shift))
