"""
.. _tut-false-links:

What makes false links, and what to do about it
===============================================

Six ways to get a significant link that is not in the brain, each with its remedy.

The test guards against sampling noise. It cannot know that the signals themselves are
misleading, and with more data such links only grow more significant. Every case below is
simulated, and draws the graph before and after the remedy.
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


def show(results):
    _, axes = plt.subplots(1, len(results), figsize=(9, 4.2), layout="constrained")
    for (title, con), ax in zip(results.items(), axes, strict=True):
        con.plot_circle(combine="peak", vlim=(0, 0.8), title=title, axes=ax, show=False)
    plt.show()


# %%
# Volume conduction
# -----------------
# The four sources are independent. Each sensor also picks up its neighbours' sources, without
# delay, and adds noise. One sensor's past then helps to tell apart the sources in another,
# which looks like a link.
#
# Reversing time turns a real lag around, and leaves instantaneous mixing as it is.
# ``time_reversal=True`` keeps only the bins where the net direction flips by more than chance.

mixing = 0.3 ** np.abs(np.subtract.outer(range(4), range(4)))
sensors = mixing @ simulate() + 0.5 * rng.standard_normal((4, n_times))
show({"Mixed": estimate(sensors), "Time reversal": estimate(sensors, time_reversal=True)})

# %%
# A true link, A → B, survives the guard. But its lag is real wherever the two sources are
# picked up, so it can also survive as a fainter copy between other sensors. Only unmixing
# removes those: see :ref:`tut-source`. The guard also keeps at most one direction of a pair at
# each frequency, so it hides feedback.

sensors = mixing @ simulate(("A", "B", 3)) + 0.5 * rng.standard_normal((4, n_times))
guarded = estimate(sensors, time_reversal=True)
show({"A → B, mixed": estimate(sensors), "Time reversal": guarded})

# %%
# A common reference
# ------------------
# The true link is A → B, but the reference electrode has a rhythm of its own, which
# enters every channel. Subtracting a quiet neighbour from each contact (a bipolar montage)
# cancels it.

reference = simulate()[1]
contacts = simulate(("A", "B", 3)) - reference
neighbours = 0.1 * rng.standard_normal((4, n_times)) - reference
show({"Common reference": estimate(contacts), "Bipolar": estimate(contacts - neighbours)})

# %%
# A hidden source
# ---------------
# A drives B after 2 samples and C after 6. Without A, the earlier copy predicts the later one.
# That lag is real, so time reversal would not help: only recording A, and picking it, does.
# To look at fewer links, use ``indices`` and keep ``picks`` complete.

driven = simulate(("A", "B", 2), ("A", "C", 6))
show({"A left out": estimate(driven, picks=["B", "C", "D"]), "A picked": estimate(driven)})

# %%
# Unequal filters
# ---------------
# A and B share part of their input, at the same instant, and no channel drives another. Then
# B alone passes through a filter with a delay, as a different amplifier might have. Give every
# channel the same filter, if any.

shared = np.eye(4) + 0.6 * (np.add.outer(range(4), range(4)) == 1)
unlinked = simulate_var([0.7 * np.eye(4)], n_times, noise_cov=shared, rng=rng)
delayed = np.array([np.convolve(row, [0, 0, 0.7, 0.3])[:n_times] for row in unlinked])
unequal = np.where(np.array(names)[:, None] == "B", delayed, unlinked)
show({"Only B filtered": estimate(unequal), "All filtered alike": estimate(delayed)})

# %%
# Too low a sampling rate
# -----------------------
# In the chain A → B → C each step takes one sample. Keep every fourth sample, and much of what
# B passes on falls between those that are left, while the faster rhythms are aliased. A seems
# to reach C directly, and B → C is lost. Keep the sampling interval no longer
# than the delays of interest, and use ``resample``, which filters first.

chain = simulate(("A", "B", 1), ("B", "C", 1))
show({"Every fourth sample": estimate(chain[:, ::4], sfreq=sfreq / 4), "125 Hz": estimate(chain)})

# %%
# An evoked response
# ------------------
# A stimulus reaches A 32 ms before B, and the channels have no link. This remedy is the
# default: the mean over epochs is subtracted. A response that varies from trial to trial
# leaves a remainder, which acts as a hidden source.

trials = simulate().reshape(4, -1, 250).swapaxes(0, 1)
for channel, latency in enumerate([0.5, 0.532]):
    trials[:, channel] += 15 * np.exp(-(((np.arange(250) / sfreq - latency) / 0.015) ** 2))
show({"Response kept": estimate(trials, subtract_evoked=False), "Default": estimate(trials)})

# %%
# :ref:`pitfalls` lists these and a few more. Mains, bad spans and dependent channels are
# found and handled without being asked: see :ref:`recordings`.
