"""Our time beside spectral_connectivity's, and beside a least-squares VAR's."""

import io
from contextlib import redirect_stderr
from functools import partial

import numpy as np
from mne_connectivity import vector_auto_regression
from peers import peer_measure, weighted_tapers
from spectral_connectivity.minimum_phase_decomposition import minimum_phase_decomposition
from statsmodels.tsa.api import VAR
from systems import SFREQ, chain, rhythmic
from timing import floor, peak_megabytes, seconds

from mne_pdcfact import directed_connectivity, factorize_inverse


def masks(data, **options):
    return directed_connectivity(data, sfreq=SFREQ, verbose="error", **options).get_mask()


def against_spectral_connectivity():
    for n_channels, n_epochs in [(6, 566), (32, 200), (64, 100)]:
        epochs = rhythmic(n_channels).simulate(256, 0, n_epochs)
        ours = partial(masks, epochs)
        theirs = partial(peer_measure, epochs, "partial_directed_coherence")
        our_time, least = seconds(ours), floor(epochs, weighted_tapers(256))
        their_time = seconds(theirs)
        our_peak, their_peak = peak_megabytes(ours), peak_megabytes(theirs)
        yield {
            "Channels × epochs": f"{n_channels} × {n_epochs}",
            "Ours (s)": f"{our_time:.3f}",
            "Peer (s)": f"{their_time:.2f}",
            "Times faster": f"{their_time / our_time:.1f}",
            "Ours (MB)": f"{our_peak:.0f}",
            "Peer (MB)": f"{their_peak:.0f}",
            "Floor (s)": f"{least:.3f}",
            "Times the floor": f"{our_time / least:.1f}",
        }


def against_wilson(n_fft=512):
    """Both get an exact spectrum; the error is that of the whitening filter."""
    for n_channels in (16, 32, 64):
        system = chain(n_channels, 0.3, correlation=0.4)
        half, truth = system.spectrum(n_fft), system.whitening(n_fft)
        whole = np.concatenate([half, half[-2:0:-1].conj()])[None]
        ours, theirs = partial(factorize_inverse, half), partial(minimum_phase_decomposition, whole)
        root = theirs()[0]
        their_filter = root.mean(axis=0) @ np.linalg.inv(root[: len(half)])
        our_time, their_time = seconds(ours), seconds(theirs)
        yield {
            "Channels": n_channels,
            "Ours (s)": f"{our_time:.3f}",
            "Wilson (s)": f"{their_time:.2f}",
            "Times faster": f"{their_time / our_time:.1f}",
            "Our error": f"{np.abs(ours().whitening - truth).max():.0e}",
            "Wilson's error": f"{np.abs(their_filter - truth).max():.0e}",
        }


def against_var():
    """Our whole analysis beside the bare fit of a VAR, and the order at which they tie."""
    orders = (1, 2, 5, 10, 50, 128)
    for n_channels, n_blocks in [(6, 566), (16, 200)]:
        data = rhythmic(n_channels).simulate(256 * n_blocks, 0)
        fits = {
            "mne-connectivity": lambda order, data=data: vector_auto_regression(
                data[None], lags=order, verbose="error"
            ),
            "statsmodels": lambda order, data=data: VAR(data.T).fit(order, trend="n"),
        }
        ours = seconds(partial(masks, data, n_fft=256))
        for name, fit in fits.items():
            with redirect_stderr(io.StringIO()):  # a progress bar for each fit
                times = np.array([seconds(partial(fit, order), budget=1) for order in orders])
            tie = np.interp(np.log(ours), np.log(np.maximum.accumulate(times)), np.log(orders))
            yield (
                {"Channels × samples": f"{n_channels} × {data.shape[1]:,}", "VAR": name}
                | {"Ours (s)": f"{ours:.2f}"}
                | {
                    f"Order {q} (s)": f"{t:.2f}"
                    for q, t in zip(orders, times, strict=True)
                    if q >= 10
                }
                | {"Tie at order": f"{np.exp(tie):.0f}" if times[0] < ours else "below 1"}
            )
