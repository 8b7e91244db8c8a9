"""
.. _tut-eeg:

Does closing the eyes change the links on the scalp?
====================================================

Find and correct a fault of the amplifier in real resting EEG, then compare two conditions.

The data is subject 3 of the `EEG Motor Movement/Imagery Dataset
<https://physionet.org/content/eegmmidb/1.0.0/>`__, recorded with BCI2000 (Schalk et al., 2004)
and hosted by PhysioNet (Goldberger et al., 2000). It has 64 channels at 160 Hz, for one minute
with the eyes open and one with the eyes closed.
"""

# %%
# Fetch the data
# --------------
# The two files take 2.6 MB. MNE downloads them once, and verifies their checksums.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

from mne_pdcfact import align_channels, compare_conditions, directed_connectivity

open_file, closed_file = eegbci.load_data(3, [1, 2], update_path=False, verbose="warning")

# %%
# A first look at all 64 channels
# -------------------------------
# The runs need no filter: offsets, drift and mains are dealt with in the estimate.

mne.set_log_level("warning")


def read_run(fname):
    raw = mne.io.read_raw(fname, preload=True).crop(tmax=60)  # the files end in zeros
    eegbci.standardize(raw)
    return raw.set_montage("colin27_1005")


eyes_open, eyes_closed = read_run(open_file), read_run(closed_file)
first_look = directed_connectivity(eyes_open)
skew = np.array(first_look.diagnostics["sampling_skew"])  # how late each channel is, in seconds

fig, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.plot(np.arange(1, 65), 1000 * skew, "k.")
ax.set(xlabel="Channel number", ylabel="Sampled late by (ms)")
plt.show()

# %%
# The warnings say that two steady sinusoids were removed, and that a minute is little for 64
# channels. The one that matters names *sampling skew*, and the figure shows what that is.
# The channels' timing follows their number in the file, not their place on the head, and spans
# one sample (6.25 ms). No brain does that, but a converter that reads one channel after
# another does. The last four channels, and a few others, are off the line. We do not know
# why, and use each channel's own estimate.
#
# Skew gives a small, real lag to whatever two channels share. Volume conduction then looks like
# a directed link, and passes the tests that rely on its having no lag.
#
# Align the channels
# ------------------
# ``unmix="auto"`` aligns the channels that it is given. But we want the surface Laplacian, which
# frees the signals of the reference and reduces volume conduction. It adds channels together, and
# after that they cannot be aligned. So shift them first, and do the same before an average
# reference, ICA or an inverse solution.

laplacian = mne.preprocessing.compute_current_source_density
open_csd = laplacian(align_channels(eyes_open))
closed_csd = laplacian(align_channels(eyes_closed))

# %%
# Four regions, with the eyes closed
# ----------------------------------
# A useful analysis asks about a few sites. Each region here is a group of three electrodes. They
# enter the model separately, and each link between two groups gets one test. We ask about theta,
# alpha and beta, which is 4 to 30 Hz.

regions = {
    "frontal": ["F3", "Fz", "F4"],
    "left central": ["FC3", "C3", "CP3"],
    "right central": ["FC4", "C4", "CP4"],
    "occipital": ["O1", "Oz", "O2"],
}
settings = {"method": "gpdc", "groups": regions, "fmin": 4, "fmax": 30, "unmix": "auto"}
closed = directed_connectivity(closed_csd, **settings)
closed.plot()
columns = ["source", "target", "peak_effect_size", "peak_frequency", "pvalue"]
table = closed.get_links()[[*columns, "significant"]]
print(table.to_string(index=False, float_format="{:.3g}".format))
print(closed.describe_leads())

# %%
# Rows are sources and columns are targets. The power spectra on the diagonal have the alpha peak
# of closed eyes. So do the links from the occipital region, which are large and have tiny
# p-values. Yet no link is significant. ``unmix="auto"`` discarded those with a dotted frame,
# because the data cannot tell them from a strong occipital rhythm that spreads to the other
# electrodes by volume conduction. They may be real, but this recording is no evidence for them.
#
# How much does the graph depend on our preprocessing? Repeat the call without the alignment, and
# without the Laplacian. As a control, also move each region in time by several seconds. That
# keeps the spectra and destroys every link between regions, so the test should find none.

scrambled = closed_csd.copy()
for index, electrodes in enumerate(regions.values()):
    scrambled[electrodes] = np.roll(closed_csd.get_data(electrodes), 2000 * index, axis=1)

results = {
    "Aligned, Laplacian": closed,
    "Not aligned, Laplacian": directed_connectivity(laplacian(eyes_closed), **settings),
    "Aligned, recording's reference": directed_connectivity(
        align_channels(eyes_closed), **settings
    ),
    "Regions from different times": directed_connectivity(scrambled, **settings),
}
fig, axes = plt.subplots(2, 2, figsize=(9, 8), layout="constrained")
for (title, con), ax in zip(results.items(), axes.flat, strict=True):
    print(f"{title}: {con.get_link_mask().sum()} of 12 links")
    con.plot_circle(combine="peak", vlim=(0, 0.8), title=title, axes=ax, show=False)
plt.show()

# %%
# The control has not even a discarded link, so those are not sampling noise. And the alignment
# matters. Without it, half of the links pass: the Laplacian has added up channels of different
# skew, which gives volume conduction a delay that no later step can tell from a link. Warnings of
# aliasing in these variants name links that the tests have already allowed for.
#
# .. _tut-conditions:
#
# Eyes closed against eyes open
# -----------------------------
# :func:`~mne_pdcfact.compare_conditions` tests the first condition minus the second. As a
# control, compare the two halves of one run, which should differ little.

change = compare_conditions(
    closed_csd, open_csd, conditions=("closed", "open"), stats="analytic", **settings
)
changed = change.get_links().query("significant")
print(changed[columns].to_string(index=False, float_format="{:.3g}".format))
change.plot_sensors(closed_csd.info, combine="peak")
# sphinx_gallery_thumbnail_number = 4

halves = closed_csd.copy().crop(tmax=29), closed_csd.copy().crop(tmin=29)
control = compare_conditions(*halves, stats="analytic", **settings)
print(f"Links that differ between the halves of one run: {control.get_link_mask().sum()}")

# %%
# The answer
# ----------
# Half of the links change. Those from the occipital region grow with the eyes closed, and two of
# these changes peak at the alpha rhythm. That looks like a spread of alpha from the back of the
# head. But with the eyes closed, these same links could not be told from volume conduction. The
# others involve the frontal region, and peak at the edge of our range or in beta, where eye
# movements and muscles are as likely a cause as the brain. So the two runs do differ, but we would
# not publish a pathway from them.
#
# Limits
# ------
# - **Alpha is far stronger with the eyes closed.** A signal that rises above the noise is a better
#   predictor of another, even if the coupling of their sources stays as it was.
# - **Each condition is one run.** Whatever else differs between the two minutes, such as blinks or
#   muscle tone, counts as an effect of closing the eyes.
# - **The links are between electrodes,** and depend on the reference. For claims about brain
#   regions, work :ref:`in source space <tut-source>`.
# - **It is one person.** See :ref:`tut-group` for a test over subjects.
