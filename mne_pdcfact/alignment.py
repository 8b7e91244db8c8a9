"""Undo sampling skew in a recording, before anything adds its channels together."""

from functools import partial
from itertools import pairwise
from typing import TypeVar

import mne
import numpy as np

from .arguments import Verbose
from .core.arrays import Array
from .inputs.adapters import open_source
from .inputs.padding import filled_runs_by_epoch
from .inputs.reading import select_range
from .inputs.source import Given
from .mixing.alignment import find_skew
from .mixing.skew import delayed
from .notices import Notices, hushed, log_level, logger
from .samples.centring import standardize, without_evoked
from .samples.recording import Recording
from .samples.sampling_rates import SamplingRates

Instance = TypeVar("Instance", mne.io.BaseRaw, mne.BaseEpochs)


def align_channels(inst: Instance, *, verbose: Verbose = None) -> Instance:
    """Shift channels that were sampled one after another to the same instants.

    Many amplifiers read their channels in turn. Whatever the channels share then has a small, real
    delay between them. ``unmix='auto'`` removes this *sampling skew*, but cannot once channels have
    been added together. So call this first, on the data as recorded, and then apply a new
    reference, a Laplacian, ICA or an inverse solution. See :ref:`mixing`.

    Parameters
    ----------
    inst : Raw | Epochs
        The recording, which is not modified.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    aligned : Raw | Epochs
        A loaded copy, in which the good data channels are shifted by sinc interpolation. Spike
        trains and other channels stay as they are, and so do all if the data shows no skew.

    Notes
    -----
    The skew is estimated from the phases between channels, so they must share some signal. A wave
    that crosses all channels within one sample looks the same, and is removed too. No shift
    reaches across a splice, or the edge of an epoch or of a bad span.

    Examples
    --------
    >>> aligned = align_channels(raw)  # doctest: +SKIP
    >>> aligned.set_eeg_reference("average")  # doctest: +SKIP
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"inst must be Raw or Epochs, got {type(inst).__name__}. Wrap an array in "
            "mne.io.RawArray or mne.EpochsArray."
        )
    with log_level(verbose):
        with hushed():
            aligned = inst.copy().load_data()
        source = open_source(aligned, Given())
        reader = select_range(source, None, None, True, Notices(silent=True))
        rate = source.sfreq
        recording = reader.read(
            SamplingRates(original=rate, reported=rate, tested=rate, usable=rate)
        )
        if recording.n_epochs is None:
            breaks = {0: np.vstack([reader.spans, source.gaps(True), source.gaps(False)])}
        else:
            breaks = dict(enumerate(filled_runs_by_epoch(aligned.get_data(source.names))))
        recording = _varying_part(recording)
        skew = find_skew(recording) if len(recording.kept) > 1 else None
        if skew is None:
            logger.info("The channels show no sampling skew, and are left as they are")
            return aligned
        logger.info(f"Aligning channels that were sampled up to {np.ptp(skew):.2f} samples apart")
        shift = partial(_shifted, skew=skew, breaks=breaks)
        with hushed():
            names = recording.names_of(np.arange(len(skew)))
            return aligned.apply_function(shift, picks=names, channel_wise=False)


def _varying_part(recording: Recording) -> Recording:
    """Leave out flat channels and spike trains, and the evoked response, whose delays are real."""
    (recording,) = standardize([recording])
    varying = np.flatnonzero(recording.signal.samples.any(axis=1))
    recording = recording.with_rows(np.intersect1d(varying, recording.field_rows))
    return without_evoked(recording) if (recording.n_epochs or 0) > 1 else recording


def _shifted(samples: Array, *, skew: Array, breaks: dict[int, Array]) -> Array:
    """Delay each channel of ``([n_epochs,] n_channels, n_times)``, between each epoch's breaks."""
    shifted, n_times = samples.copy(), samples.shape[-1]
    for number, epoch in enumerate(shifted.reshape(-1, len(skew), n_times)):
        edges = [0, *np.ravel(breaks.get(number, [])), n_times]
        for start, stop in pairwise(np.unique(np.clip(edges, 0, n_times))):
            for row, delay in zip(epoch[:, start:stop], skew, strict=True):
                if len(row) > 2 and np.isfinite(row).all():
                    row[:] = delayed(row, delay)
    return shifted
