"""spectral_connectivity, run as a reference on our tapers."""

import logging

import numpy as np
from mne.time_frequency import dpss_windows
from spectral_connectivity import Connectivity, Multitaper

logging.getLogger("spectral_connectivity").setLevel(logging.ERROR)


def weighted_tapers(length):
    """MNE's default seven tapers, weighted as its multitaper functions weigh them."""
    tapers, concentration = dpss_windows(length, 4.0, 8, sym=False)
    return tapers * np.sqrt(concentration)[:, None]


def peer_measure(epochs, name, refinement=1):
    """Give a measure as [source, target, frequency], on the epochs' own bins."""
    length = epochs.shape[2]
    transform = Multitaper(
        epochs.transpose(2, 0, 1),
        sampling_frequency=1,
        time_halfbandwidth_product=4,
        tapers=weighted_tapers(length).T,
        n_fft_samples=refinement * length,
    )
    return getattr(Connectivity.from_multitaper(transform), name)()[0, ::refinement].T
