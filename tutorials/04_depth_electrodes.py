"""
.. _tut-bipolar:

Who leads among depth electrodes, and by how long?
==================================================

Re-reference stereo-EEG to bipolar pairs, and recover a network with its delays.

The recording is simulated, so that the answer can be checked. The names of the sites are borrowed
from the brain, but the links are made up.
"""

# %%
# A network with known delays
# ---------------------------
# Three electrodes lie in the amygdala (AM), the hippocampus (HC) and the orbitofrontal cortex
# (OF). Each passes two sources, which have rhythms of their own. Four links join them.

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_pdcfact import directed_connectivity, simulate_var

mne.set_log_level("warning")
rng = np.random.default_rng(0)
sfreq, n_times = 500.0, 60_000  # two minutes

sites = ["AM1-AM2", "AM3-AM4", "HC1-HC2", "HC3-HC4", "OF1-OF2", "OF3-OF4"]
true_delays = {  # in ms
    ("HC1-HC2", "HC3-HC4"): 6,
    ("HC1-HC2", "AM1-AM2"): 12,
    ("AM1-AM2", "OF1-OF2"): 20,
    ("OF3-OF4", "AM3-AM4"): 30,
}
coefs = np.zeros((15, 6, 6))  # [lag - 1, target, source]
for index, rhythm in enumerate([30, 40, 12, 20, 25, 16]):
    coefs[:2, index, index] = 2 * 0.85 * np.cos(2 * np.pi * rhythm / sfreq), -(0.85**2)
for (source, target), delay in true_delays.items():
    lag = round(delay * sfreq / 1000)
    coefs[lag - 1, sites.index(target), sites.index(source)] = 0.04
sources = simulate_var(coefs, n_times, rng=rng)

# %%
# What the contacts record
# ------------------------
# Each electrode has four contacts. One source is a dipole between contacts 1 and 2, and the other
# between 3 and 4. Its potential falls with the square of the distance, so the farther contacts see
# it too. All contacts are measured against one reference, which has activity of its own, and each
# adds a little noise. With your own data, start from ``raw = mne.io.read_raw(...)``.

distances = np.subtract.outer([1, 2, 3, 4], [1.5, 3.5])  # [contact, source], in contact spacings
gains = -np.sign(distances) * (0.5 / distances) ** 2
potentials = np.kron(np.eye(3), gains) @ sources
reference = 3 * simulate_var([[[1.6]], [[-0.68]]], n_times, rng=rng)
noise = 0.1 * rng.standard_normal(potentials.shape)

contacts = [f"{electrode}{number}" for electrode in ["AM", "HC", "OF"] for number in [1, 2, 3, 4]]
info = mne.create_info(contacts, sfreq, "seeg")
raw = mne.io.RawArray(1e-5 * (potentials - reference + noise), info)

# %%
# Bipolar pairs
# -------------
# The difference of two neighbouring contacts cancels the reference, and most of what comes from
# afar. Use **pairs that share no contact**: 1-2 and 3-4, but not 2-3. In the usual clinical chain
# each contact enters two channels, and so does its noise, which can link them.

anodes, cathodes = contacts[0::2], contacts[1::2]
bipolar = mne.set_bipolar_reference(raw, anodes, cathodes)
print(bipolar.ch_names)

# %%
# Compare one contact of each pair, as it was recorded, with the bipolar channels. The first call
# takes no precautions. The second is the one that we recommend.

as_recorded = directed_connectivity(raw, "gpdc", picks=anodes, resample="auto")
con = directed_connectivity(bipolar, "gpdc", resample="auto", unmix="auto")

fig, axes = plt.subplots(1, 2, figsize=(9, 4.6), layout="constrained")
results = {"Common reference": as_recorded, "Bipolar": con}
for (title, result), ax in zip(results.items(), axes, strict=True):
    print(f"{title}: {result.get_link_mask().sum()} links, where the network has 4")
    result.plot_circle(combine="peak", vlim=(0, 0.8), title=title, axes=ax, show=False)
plt.show()

# %%
# With the common reference, the graph has many links that the network does not have, and a
# warning says why. The bipolar graph is the true one. HC1-HC2 reaches OF1-OF2 by way of the
# amygdala, and yet they have no link: each link is conditioned on all other channels, so only
# direct ones remain.
#
# The delays
# ----------
# Each significant link has a delay with a 95% interval. The table gives them in seconds, in the
# columns ``delay``, ``delay_low`` and ``delay_high``. In words:

print(con.describe_leads())

# %%
# A delay is the lag at which the source's past begins to act on the target. ``plot_delays`` shows
# the coefficients from which it is read. We add the true delays as black triangles.

fig = plt.figure(figsize=(10, 4.5), layout="constrained")
left, right = fig.subfigures(1, 2)
con.plot_circle(combine="peak", delays=True, title="Delays in ms", axes=left.subplots(), show=False)
panels = right.subplots(2, 2)
con.plot_delays(max_links=4, axes=panels, show=False)

links = con.get_links().query("significant").nlargest(4, "peak_effect_size")  # the panels' order
for link, ax in zip(links.itertuples(), panels.flat, strict=True):
    truth = true_delays[link.source, link.target]
    print(f"{link.source} -> {link.target}: {1000 * link.delay:.1f} ms, simulated {truth} ms")
    ax.plot(truth, -3, "k^", ms=5)
    ax.set_xlim(0, 80)
plt.show()
# sphinx_gallery_thumbnail_number = 2

# %%
# The answer
# ----------
# The bipolar channels give the four links, each in its true direction, and their delays to within
# a few milliseconds. The intervals are wider than that. Where one reaches down to zero, as it may
# for the shortest delay here, do not report the link as a delayed one.
#
# Limits
# ------
# - **These sources lie midway between two contacts.** One that lies between two *pairs* enters
#   both, and one that both contacts of a pair see alike is cancelled with the reference.
# - **These links act at a single lag.** A real synapse acts gradually, which makes the onset later
#   and less certain. Report the interval with the delay.
# - **Every source was recorded.** Depth electrodes see little of the brain, and an unrecorded
#   source that reaches two sites at different times links them: see :ref:`tut-false-links`.
