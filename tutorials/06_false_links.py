"""
.. _tut-false-links:

What makes false links, and what removes them?
==============================================

Seven ways to get a significant link that is not in the brain, and how far each can be mended.

The test guards against sampling noise. It cannot know that the signals themselves are
misleading, and with more data such links only grow more significant. Every case below is
simulated. The left graph shows the fault, and the right one the remedy.
"""

# %%
# Each case has four channels, A to D, with rhythms of their own, for four minutes at 125 Hz.

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_pdcfact import directed_connectivity, simulate_var

mne.set_log_level("warning")
rng = np.random.default_rng(0)
sfreq, n_times, names = 125.0, 30_000, list("ABCD")


def simulate(*links, weight=0.2):
    """Simulate links given as (source, target, lag in samples)."""
    coefs = np.zeros((8, 4, 4))
    for index, rhythm in enumerate([8, 13, 19, 26]):
        coefs[:2, index, index] = 2 * 0.8 * np.cos(2 * np.pi * rhythm / sfreq), -(0.8**2)
    for source, target, lag in links:
        coefs[lag - 1, names.index(target), names.index(source)] = weight
    return simulate_var(coefs, n_times, rng=rng)


def estimate(data, **options):
    return directed_connectivity(data, "gpdc", **{"sfreq": sfreq, "names": names} | options)


def show(true_links, results):
    _, axes = plt.subplots(1, len(results), figsize=(9, 4.2), layout="constrained")
    for (title, con), ax in zip(results.items(), axes, strict=True):
        found = con.get_links().query("significant")
        links = set(found["source"] + found["target"])
        print(f"{title}: {len(links - true_links)} false, {len(true_links - links)} missed")
        con.plot_circle(combine="peak", vlim=(0, 0.8), title=title, axes=ax, show=False)
    plt.show()


# %%
# A common reference
# ------------------
# The true links are A → B and C → D, but the reference electrode has a rhythm of its own, which
# enters every channel. The call warns of it, and dashes the links that the reference could
# explain. ``unmix="auto"`` finds that common signal, and takes it out.

sources = simulate(("A", "B", 3), ("C", "D", 2))
contacts = sources - 0.7 * simulate()[2]
unmixed = estimate(contacts, unmix="auto")
show({"AB", "CD"}, {"Common reference": estimate(contacts), "Unmixed": unmixed})
print("Removed:", unmixed.diagnostics["unmixed"])

# %%
# Volume conduction
# -----------------
# Each contact also picks up its neighbours' sources, without delay. That links the neighbours,
# and copies the true links to other pairs. The same call undoes it. The result holds the weights
# of this leakage, which we set to 0.3 for next neighbours.

mixing = 0.3 ** np.abs(np.subtract.outer(range(4), range(4)))
unmixed = estimate(mixing @ sources, unmix="auto")
show({"AB", "CD"}, {"Volume conduction": estimate(mixing @ sources), "Unmixed": unmixed})
print(np.round(unmixed.diagnostics["leakage"], 2))

# %%
# Volume conduction with sensor noise
# -----------------------------------
# Here the sources have no links, and each sensor adds noise of its own. One sensor's past then
# helps to tell signal from noise in another, and no unmixing undoes that. But reversing time turns
# a real lag around, and leaves volume conduction as it is. So ``unmix="auto"`` also tests the
# time-reversed data, and discards the links that do not change.

sensors = mixing @ simulate() + 1.5 * rng.standard_normal((4, n_times))
show(set(), {"Noisy sensors": estimate(sensors), "Unmixed": estimate(sensors, unmix="auto")})

# %%
# A hidden source
# ---------------
# A drives B after 2 samples and C after 6. Without A, the earlier copy predicts the later one,
# and gets a faint link in return. That lag is real, so time reversal would not help: only recording
# A, and picking it, does. To look at fewer links, use ``indices`` and keep ``picks``
# complete.

driven = simulate(("A", "B", 2), ("A", "C", 6))
without_a = estimate(driven, picks=["B", "C", "D"])
show({"AB", "AC"}, {"A left out": without_a, "A picked": estimate(driven)})

# %%
# Unequal filters
# ---------------
# A and B share part of their input, at the same instant, and no channel drives another. Then
# B alone passes through a filter with a delay, as a different amplifier might have. Give every
# channel the same filter, if any.

shared = np.eye(4)
shared[0, 1] = shared[1, 0] = 0.6
unlinked = simulate_var([0.7 * np.eye(4)], n_times, noise_cov=shared, rng=rng)
delayed = np.array([np.convolve(row, [0, 0, 0.7, 0.3])[:n_times] for row in unlinked])
unequal = unlinked.copy()
unequal[1] = delayed[1]
show(set(), {"Only B filtered": estimate(unequal), "All filtered alike": estimate(delayed)})

# %%
# Too low a sampling rate
# -----------------------
# In the chain A → B → C each step takes one sample. Keep every fourth sample, and much of what
# B passes on falls between those that are left, while the faster rhythms are aliased. A seems
# to reach C directly, and links turn around. A lag of a fraction of a sample is also the sign of an
# amplifier that reads its channels in turn, so a warning may blame sampling skew. Pass the original
# recording and let ``resample`` lower the rate: it keeps the tests at a rate that loses nothing.

chain = simulate(("A", "B", 1), ("B", "C", 1))
decimated = estimate(chain[:, ::4], sfreq=sfreq / 4)
resampled = estimate(chain, resample=sfreq / 4)
show({"AB", "BC"}, {"Every fourth sample": decimated, "With resample": resampled})

# %%
# An evoked response
# ------------------
# A stimulus reaches A 32 ms before B, and the channels have no link. This remedy is the
# default: the mean over epochs is subtracted. A response that varies from trial to trial
# leaves a remainder, which acts as a hidden source.

trials = simulate().reshape(4, -1, 250).swapaxes(0, 1)
for channel, latency in enumerate([0.5, 0.532]):
    trials[:, channel] += 15 * np.exp(-(((np.arange(250) / sfreq - latency) / 0.015) ** 2))
kept = estimate(trials, subtract_evoked=False)
show(set(), {"Response kept": kept, "Response subtracted": estimate(trials)})

# %%
# The answer
# ----------
# ``unmix="auto"`` deals with a reference and with volume conduction, and the defaults with an
# evoked response. Pass the data at its own rate, with the same filter on every channel. Against
# a hidden source, only recording it helps.
#
# Limits
# ------
# - **Each case has one fault, and few links.** Real data has several faults at once. A reference
#   and leakage can be estimated only in a sparse network, and ``describe()`` says if they were.
# - **Time reversal cannot discard the copy of a true link** on a neighbouring pair, since its lag
#   is real. Sensor noise can also give a true link a faint one in return.
#
# :ref:`pitfalls` has a few more causes. Mains, bad spans and dependent channels are handled without
# being asked: see :ref:`recordings`.
