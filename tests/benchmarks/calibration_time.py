"""Event-related links: when they are reported, and how often a change is false."""

from functools import partial

import mne
import numpy as np
from calibration_rates import judged, repeat
from systems import as_epochs

from mne_pdcfact import compare_conditions, directed_connectivity_time

SFREQ, TMIN, N_TIMES = 250.0, -0.4, 250
TIMES = TMIN + np.arange(N_TIMES) / SFREQ


def trials(rng, n_trials=80, link=0.0, span=(0.2, 0.4), power=1.0, wave=None):
    """Four channels with a steady link 2 -> 3, and a link 0 -> 1 that is on within ``span``.

    There, channel 0 also has ``power`` times its usual power. A ``wave`` reaches channels 0 and 1,
    20 ms apart, with a size that varies in both alike ("shared") or in each alone ("own").
    """
    rng, n_settling = np.random.default_rng(rng), 40
    is_on = np.append(np.zeros(n_settling), (span[0] - 1e-9 <= TIMES) & (span[1] - 1e-9 > TIMES))
    samples = rng.standard_normal((len(is_on), n_trials, 4))
    samples[:, :, 0] *= np.where(is_on, np.sqrt(power), 1)[:, None]
    for t in range(3, len(samples)):
        samples[t] += 0.9 * samples[t - 1] - 0.3 * samples[t - 2]
        samples[t, :, 1] += link * is_on[t] * samples[t - 3, :, 0]
        samples[t, :, 3] += 0.2 * samples[t - 2, :, 2]
    samples = samples[n_settling:].transpose(1, 2, 0)
    if wave is not None:
        since = TIMES - np.array([[0.28], [0.30]])
        waveforms = 8 * np.exp(-0.5 * (since / 0.04) ** 2) * np.sin(2 * np.pi * 10 * since)
        sizes = 1 + 0.5 * rng.standard_normal((n_trials, 1 if wave == "shared" else 2, 1))
        samples[:, :2] += sizes * waveforms
    return samples


def epochs_of(samples):
    return as_epochs(samples, SFREQ, tmin=TMIN)


def low_passed(samples, h_freq, rng):
    filtered = mne.filter.filter_data(samples, SFREQ, None, h_freq, verbose="error")
    return filtered + 1e-3 * np.random.default_rng(rng).standard_normal(samples.shape)


def latency_error(h_freq, span, duration, seed):
    """Give the error of the evidence's centre of mass, as a share of the window."""
    samples = trials(seed, 300, 0.3, span)[:, :2]
    if h_freq is not None:
        samples = low_passed(samples, h_freq, [seed, 1])
    con = directed_connectivity_time(
        epochs_of(samples),
        duration=duration,
        step=duration / 5,
        tmax=span[1] + 1.2 * duration,
        verbose="error",
    )
    evidence = np.maximum(-np.log(con.get_link_pvalues("dense")[0, 1] + 1e-300) - 3, 0)
    centre = np.nansum(evidence * con.times) / np.nansum(evidence)
    return [(centre - np.mean(span)) / duration]


def latencies(n_runs):
    cases = {
        "Unfiltered": (None, (-0.1, -0.02), 0.2),
        "Low-passed at 70 Hz": (70, (-0.1, -0.02), 0.2),
        "Low-passed at 30 Hz": (30, (-0.1, -0.02), 0.2),
        "Unfiltered, at the start of the epoch": (None, (-0.3, -0.26), 0.1),
        "Low-passed at 70 Hz, at the start": (70, (-0.3, -0.26), 0.1),
        "Unfiltered, 20 ms windows": (None, (-0.34, -0.32), 0.02),
    }
    for name, case in cases.items():
        (error,) = repeat(latency_error, max(4, n_runs // 10), *case)
        row = {"Data": name, "Window (ms)": round(1000 * case[2]), "Error (% of window)": error}
        yield judged(row, {"Error (% of window)": (-0.05, 0.05)})


def change_run(options, way, seed):
    """Tell whether any change is false, and whether the true one is found."""
    simulate = partial(trials, **{k: v for k, v in options.items() if k != "h_freq"})
    samples = simulate(seed)
    if "h_freq" in options:
        samples = low_passed(samples, options["h_freq"], [seed, 1])
    windows = {"duration": 0.2, "step": 0.2, "verbose": "error"}
    if way == "conditions":
        con = compare_conditions(epochs_of(samples), epochs_of(trials([seed, 2], 120)), **windows)
    elif way == "20 ms":
        windows |= {"duration": 0.02, "step": 0.1}
        con = directed_connectivity_time(epochs_of(samples), baseline=(None, 0), **windows)
    else:
        con = directed_connectivity_time(epochs_of(samples), baseline=(-0.35, 0), **windows)
    changed = con.get_link_mask("dense")
    is_true = np.zeros(changed.shape, bool)
    is_true[0, 1] = bool(options.get("link")) & (np.abs(np.array(con.times) - 0.3) < 0.1)
    return changed[~is_true].any(), changed[is_true].any() if is_true.any() else np.nan


def changes(n_runs):
    cases = [
        ("A link of 0.1 for 200 ms", {"link": 0.1}, "baseline"),
        ("The same, against 120 other trials", {"link": 0.1}, "conditions"),
        ("A link of 0.3, in 20 ms windows", {"link": 0.3}, "20 ms"),
        ("Nothing, low-passed at 40 Hz", {"h_freq": 40}, "baseline"),
        ("Four times the power in a channel", {"power": 4}, "baseline"),
        ("A wave whose size varies", {"wave": "shared"}, "baseline"),
        ("One that varies in each channel alone", {"wave": "own"}, "baseline"),
        ("A varying wave in one condition", {"wave": "shared"}, "conditions"),
    ]
    for name, options, way in cases:
        false, found = repeat(change_run, n_runs, options, way)
        row = {"The stimulus brings": name, "Any false change": false, "Link found": found}
        yield judged(row, {"Any false change": (0, 0.07), "Link found": (0.9, 1)})
