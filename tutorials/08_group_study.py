"""
.. _tut-group:

A group of subjects
===================

Take one effect size per subject and condition into ``mne.stats``, and test across subjects.

Twelve simulated subjects have the links A → B and B → C at rest. In the task, A → B is stronger
by an amount that varies between subjects, and nothing else changes.
"""

# %%
# One estimate per subject and condition
# --------------------------------------
# Use an effect size such as gPDC, not rPDC, which grows with the amount of data. Use the same
# channels and settings throughout, and give ``n_fft``, since its default adapts to the data.
# Effect sizes are biased upwards when data is scarce, so give both conditions the same number
# of epochs (``mne.epochs.equalize_epoch_counts`` does that for ``Epochs``).

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_pdcfact import directed_connectivity, simulate_var

mne.set_log_level("warning")
rng = np.random.default_rng(0)
sfreq, names = 125.0, ["A", "B", "C"]
settings = {"sfreq": sfreq, "names": names, "n_fft": 125, "fmin": 2, "fmax": 45}


def record(rhythm, weight):
    coefs = np.zeros((3, 3, 3))  # [lag - 1, target, source]
    for index, hertz in enumerate([rhythm, 18, 25]):
        coefs[:2, index, index] = 2 * 0.85 * np.cos(2 * np.pi * hertz / sfreq), -(0.85**2)
    coefs[2, 1, 0], coefs[2, 2, 1] = weight, 0.1
    return simulate_var(coefs, n_times=125, n_epochs=60, rng=rng)


values = []
for _subject in range(12):
    rhythm, at_rest, gain = rng.normal(10, 1), rng.normal(0.06, 0.01), rng.normal(0.03, 0.015)
    cons = [
        directed_connectivity(record(rhythm, weight), "gpdc", **settings)
        for weight in (at_rest + gain, at_rest)
    ]
    values.append([con.get_data("dense") for con in cons])
task, rest = np.swapaxes(values, 0, 1)  # each [subject, source, target, frequency]
freqs = np.array(cons[0].freqs)

# %%
# A cluster test across subjects
# ------------------------------
# Leave out the diagonal, and flip the sign of each subject's difference at random. Clusters may
# grow along frequency but not from link to link, so the links get an adjacency with no
# neighbours. One test over all of them corrects for links and frequencies together.

sources, targets = np.nonzero(~np.eye(len(names), dtype=bool))
differences = (task - rest)[:, sources, targets]  # [subject, link, frequency]
adjacency = mne.stats.combine_adjacency(np.eye(len(sources)), len(freqs))
_, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
    differences, adjacency=adjacency, n_permutations=1024, out_type="indices", rng=0
)

significant = np.zeros(differences.shape[1:], bool)
for (links, bins), pvalue in zip(clusters, pvalues, strict=True):
    if pvalue < 0.05:
        significant[links, bins] = True
        link = f"{names[sources[links[0]]]} -> {names[targets[links[0]]]}"
        print(f"{link}: {freqs[bins].min():g} to {freqs[bins].max():g} Hz, p = {pvalue:.3f}")

fig, axes = plt.subplots(2, 3, figsize=(9, 5), sharex=True, sharey=True, layout="constrained")
for link, ax in enumerate(axes.flat):
    ax.plot(freqs, differences[:, link].T, color="0.7", lw=0.6)
    ax.plot(freqs, differences[:, link].mean(axis=0), color="#0072B2", lw=2)
    shading = {"color": "#E69F00", "alpha": 0.3, "lw": 0, "transform": ax.get_xaxis_transform()}
    ax.fill_between(freqs, 0, 1, where=significant[link], **shading)
    ax.axhline(0, color="black", lw=0.6)
    ax.set_title(f"{names[sources[link]]} → {names[targets[link]]}")
fig.supxlabel("Frequency (Hz)")
fig.supylabel("gPDC, task minus rest")
plt.show()

# %%
# Grey lines are subjects, blue is their mean, and orange marks the significant cluster. A
# cluster shows that the link differs, not where the difference begins and ends.
#
# One band
# --------
# With a band chosen beforehand, average over it and correct over links by the maximum
# *t* statistic.

alpha_band = differences[:, :, (freqs >= 8) & (freqs <= 12)].mean(axis=2)
t_values, pvalues, _ = mne.stats.permutation_t_test(alpha_band, n_permutations=1024, rng=0)
for source, target, t, pvalue in zip(sources, targets, t_values, pvalues, strict=True):
    print(f"{names[source]} -> {names[target]}: t = {t:5.2f}, p = {pvalue:.3f}")

# %%
# Test differences, never gPDC against zero: an estimate is positive even without a link. To
# spread the subjects over many machines, see :ref:`clusters`.
