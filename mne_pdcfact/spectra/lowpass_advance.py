"""How far ahead in time the innovations of low-passed data run.

A fit undoes a low-pass as if that filter had been causal, and so takes back a delay. A zero-phase
filter, such as MNE's, made no delay, and what is fitted then comes early. The amount is the group
delay of the minimum-phase filter with the same attenuation, in the middle of its pass band.
"""

import numpy as np

from ..core.transforms import first_lags, frequency_response
from ..samples.nuisance import MEAN, STOP_BAND
from ..samples.recording import Recording
from .autoregression import fit_var
from .moments import lagged_moments

_ORDER = 64  # enough to follow the edge of an FIR filter
_N_GRID = 1024


def lowpass_advance(recording: Recording) -> int:
    """Give that advance in samples; 0 if the recording has no upper stop band."""
    edges = [band.low for band in recording.emptied if band.reason == STOP_BAND and band.low > 0]
    if not edges:
        return 0
    signal = recording.signal
    length = min(int(signal.lengths.max()), 4 * _N_GRID)
    moments = lagged_moments(signal, min(_ORDER, length // 2), length, MEAN, pool_channels=True)
    whitening = fit_var(moments).lags[:, 0, 0]
    log_gain = np.log(np.abs(frequency_response(whitening, _N_GRID)))

    # MNE's transition band is a quarter of the edge wide, and is centred on it.
    start = max(1, round(7 / 8 * min(edges) / recording.sfreq * _N_GRID))
    attenuation = np.maximum(log_gain - log_gain[start], 0)
    attenuation[:start] = 0
    # A minimum-phase filter's group delay follows from its cepstrum, weighted by the lag.
    cepstrum = first_lags(-attenuation, _N_GRID, _N_GRID // 2)
    group_delay = 2 * frequency_response(np.arange(len(cepstrum)) * cepstrum, _N_GRID).real
    return round(float(np.median(group_delay[:start])))
