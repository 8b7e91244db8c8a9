"""
.. _tut-group:

Which links does a task change in a population?
===============================================

Analyse each subject alone, and then test the links and their changes over subjects.

Twelve simulated subjects have the links V1 → V4 and V1 → PFC at rest. In the task, V1 → V4 is
stronger by an amount that varies between subjects. The task also has far fewer epochs: 15
against 60, each of one second.
"""

# %%
# One result per subject and condition
# ------------------------------------
# Use the same settings for all. We have no hypothesis about a band, so we test every frequency.
# In a real study, save each result, and pass the file names on.

import mne
import numpy as np
from scipy.stats import ttest_1samp

from mne_pdcfact import directed_connectivity, group_connectivity, simulate_var

mne.set_log_level("warning")
rng = np.random.default_rng(0)
settings = {"sfreq": 125, "names": ["V1", "V4", "PFC"]}


def record(rhythm, to_v4, n_epochs):
    coefs = np.zeros((3, 3, 3))  # [lag - 1, target, source]
    for index, hertz in enumerate([rhythm, 18, 25]):
        coefs[:2, index, index] = 2 * 0.85 * np.cos(2 * np.pi * hertz / 125), -(0.85**2)
    coefs[2, 1:, 0] = to_v4, 0.1
    return simulate_var(coefs, n_times=125, n_epochs=n_epochs, rng=rng)


task, rest = [], []
for _ in range(12):
    rhythm = rng.normal(10, 1)  # of V1, in Hz
    at_rest = rng.normal(0.08, 0.01)
    in_task = at_rest + rng.normal(0.08, 0.02)
    task.append(directed_connectivity(record(rhythm, in_task, 15), "gpdc", **settings))
    rest.append(directed_connectivity(record(rhythm, at_rest, 60), "gpdc", **settings))

# %%
# The population's graph
# ----------------------
# With one list, :func:`~mne_pdcfact.group_connectivity` asks which links the subjects have in
# common. Subjects are random effects, so one subject with a strong link cannot make it
# significant. The values are the subjects' mean gPDC. The simulated delay is 24 ms.

population = group_connectivity(rest, rng=0)
print(population.describe_leads())
population.plot_circle(combine="peak", delays=True)

# %%
# Task against rest
# -----------------
# It is tempting to subtract each subject's gPDC, and run a t test. See what that would say:


def effect_sizes(subjects):
    return np.array([con.get_links()["effect_size"] for con in subjects])  # [subject, link]


differences = effect_sizes(task) - effect_sizes(rest)
naive = rest[0].get_links()[["source", "target"]]
naive = naive.assign(mean=differences.mean(axis=0), pvalue=ttest_1samp(differences, 0).pvalue)
print(naive.to_string(index=False, float_format="{:.2g}".format))

# %%
# The four links from V4 and PFC do not exist, and yet they tend to grow. gPDC is never negative, so
# noise raises it, and the shorter condition has more noise. There is a second trap: gPDC is a share
# of all that leaves the source, so V1 → PFC can fall merely because V1 → V4 grew.
#
# With two lists, :func:`~mne_pdcfact.group_connectivity` avoids both. It removes the bias of short
# data, and gives the difference in isolated effective coherence (iCoh), which is gPDC as it would
# be if the link were its source's only one.

change = group_connectivity(task, rest, paired=True, conditions=("task", "rest"), rng=0)
columns = ["source", "target", "effect_size", "peak_effect_size", "peak_frequency", "pvalue"]
changed = change.get_links().query("significant")
print(changed[columns].to_string(index=False, float_format="{:.3g}".format))
change.plot()
# sphinx_gallery_thumbnail_number = 2

# %%
# The answer
# ----------
# The population has the two simulated links, and the task strengthens V1 → V4.
#
# Limits
# ------
# - **A cluster has no exact edges.** Orange shading marks a significant cluster of frequencies. It
#   shows that the link differs, and not where the difference begins and ends.
# - **The test is of the mean.** It does not say that every subject has the link, or the change.
# - **An artefact that the subjects share passes it.** If all have the same reference or volume
#   conduction, so does the result. With real data, pass ``unmix="auto"`` for each subject.
#
# To spread the subjects over many machines, see :ref:`clusters`.
