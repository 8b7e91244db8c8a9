"""
.. _tut-conditions:

Eyes closed against eyes open
=============================

Test where directed connectivity differs between two conditions, by permuting their epochs.

The data is subject 3 of the `EEG Motor Movement/Imagery Dataset
<https://physionet.org/content/eegmmidb/1.0.0/>`__, recorded with BCI2000 (Schalk et al., 2004)
and hosted by PhysioNet (Goldberger et al., 2000): one minute of rest in each condition.
"""

# %%
# Two sets of epochs
# ------------------
# The montage is that of :ref:`tut-eeg`: the surface Laplacian at eight sites. Closing the eyes
# brings out the alpha rhythm. Beside the power is one of the links that the test will single out.
# The warning about mains is harmless: 60 Hz lies far above the band.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

from mne_pdcfact import compare_conditions, directed_connectivity

mne.set_log_level("warning")
sites = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]


def load(run):
    (fname,) = eegbci.load_data(3, [run], update_path=False)
    raw = mne.io.read_raw(fname, preload=True)
    eegbci.standardize(raw)
    raw = mne.preprocessing.compute_current_source_density(raw.set_montage("colin27_1005"))
    return mne.make_fixed_length_epochs(raw.pick(sites), duration=2.0, preload=True)


eyes_open, eyes_closed = load(1), load(2)
band = {"fmin": 4, "fmax": 30}
each = {
    "eyes open": directed_connectivity(eyes_open, "gpdc", **band),
    "eyes closed": directed_connectivity(eyes_closed, "gpdc", **band),
}

fig, axes = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
o2, p4 = sites.index("O2"), sites.index("P4")
for label, con in each.items():
    axes[0].plot(con.freqs, 10 * np.log10(con.get_power()[o2]), label=label)
    axes[1].plot(con.freqs, con.get_data("dense")[o2, p4])
    lower, upper = con.get_confidence_interval("dense")
    axes[1].fill_between(con.freqs, lower[o2, p4], upper[o2, p4], alpha=0.25)
axes[0].set(xlabel="Frequency (Hz)", ylabel="Power (dB)", title="O2")
axes[1].set(xlabel="Frequency (Hz)", ylabel="gPDC, with 95% interval", title="O2 → P4")
axes[0].legend()

# %%
# Test the difference
# -------------------
# Comparing two masks would not do: "significant here, and not there" is no test of a
# difference. :func:`~mne_pdcfact.compare_conditions` estimates the first condition minus the
# second, and reassigns the epochs at random to see how large a difference comes by chance.
# By default the mask controls the chance of any false bin, over all links and frequencies.

difference = compare_conditions(eyes_closed, eyes_open, n_permutations=500, rng=0, **band)
table = difference.to_data_frame().query("significant")
peaks = table.sort_values("value", key=abs, ascending=False).drop_duplicates(["source", "target"])
print(peaks[["source", "target", "frequency", "value"]].round(2).to_string(index=False))
difference.plot(max_links=6)

# %%
# In the alpha band, two links from the occipital sites are stronger with the eyes closed (red),
# and a frontal one is weaker (blue).

difference.plot_circle(fmin=8, fmax=13, title="Eyes closed minus eyes open")
# sphinx_gallery_thumbnail_number = 3

# %%
# A control
# ---------
# Alternate epochs of one run belong to the same condition, and should not differ.

control = compare_conditions(eyes_closed[::2], eyes_closed[1::2], n_permutations=200, rng=0, **band)
print(f"Significant bins between even and odd epochs: {control.get_mask().sum()}")

# %%
# What this does not show
# -----------------------
# Each condition is one run, so anything else that differs between the two minutes, such as
# blinks or muscle tone, counts as a difference too. And gPDC changes when a rhythm of the
# *source* grows sharper or rises further above the noise, even if the coupling stays as it was.
# Alpha power changes greatly here, so the result is a change in predictability, not proof of
# a change in coupling. It also holds for this person only: see :ref:`tut-group`.
