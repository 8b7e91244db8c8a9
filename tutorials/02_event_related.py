"""
.. _tut-events:

Which links does a stimulus change, and when?
=============================================

Follow the links of real EEG through a trial, and test each moment against the baseline.

One person watched for a square at an attended place on the screen, and pressed a button with the
right thumb when it appeared. There are 80 trials of 30 EEG channels at 128 Hz. This is the
sample data of `EEGLAB <https://github.com/sccn/eeglab>`__, from the Swartz Center for
Computational Neuroscience.
"""

# %%
# Fetch the data
# --------------
# The two files take 4.3 MB. ``pooch`` downloads them once, and verifies their checksums.

import matplotlib.pyplot as plt
import mne
import numpy as np
import pooch

from mne_pdcfact import directed_connectivity, directed_connectivity_time

files = pooch.create(
    path=pooch.os_cache("mne-pdcfact"),
    base_url="https://raw.githubusercontent.com/sccn/eeglab/"
    "94b8557aa27484c4e2cb4775315802d420b93f32/sample_data/",
    registry={
        "eeglab_data.set": "27594dc378685d25d5f5f762f4f8332e7a3d988b6d5d41832bb2252d93988718",
        "eeglab_data.fdt": "3ec388b9a080c723c00cd380403d64cc754929d828375bbd53bd83b468136759",
    },
)
files.fetch("eeglab_data.fdt")  # the samples, which the .set file refers to
fname = files.fetch("eeglab_data.set")

# %%
# Cut the epochs
# --------------
# The surface Laplacian (current source density) frees the signals of the reference, and reduces
# volume conduction. Compute it from all electrodes, and then pick a few that are well apart: here
# over visual, parietal, motor and frontal cortex. Every further channel adds tests, and 80 trials
# are not many.
#
# The epochs need no filter, and no baseline correction of their voltages. The file was joined
# from trials of 3 s, and our epochs stay inside those.

mne.set_log_level("warning")
raw = mne.io.read_raw(fname, preload=True).drop_channels(["EOG1", "EOG2"])
laplacian = mne.preprocessing.compute_current_source_density(raw)
sites = ["Oz", "Pz", "Cz", "Fz", "C3", "C4"]
epochs = mne.Epochs(
    laplacian, event_id="square", tmin=-1, tmax=1, baseline=None, picks=sites, preload=True
)

onsets, kinds = raw.annotations.onset, raw.annotations.description
reaction_time = np.median(np.diff(onsets)[kinds[1:] == "rt"])
print(f"{len(epochs)} trials, with a median reaction time of {reaction_time:.2f} s")

evoked = epochs.average().apply_baseline((None, 0))
fig, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.plot(evoked.times, 1e3 * evoked.data.T, lw=1, label=evoked.ch_names)
ax.axvline(reaction_time, color="black", ls="--", lw=0.8, label="button")
ax.set(xlabel="Time from the square (s)", ylabel="Evoked response (mV/m²)")
fig.legend(loc="outside right center")
plt.show()

# %%
# A response that reaches one electrode before another would look like a link. So the analysis
# subtracts this mean from every trial, and works on what is left.
#
# The links before the stimulus
# -----------------------------
# We ask about theta, alpha and beta, which is 4 to 30 Hz. ``unmix="auto"`` discards the links
# that volume conduction could explain.

settings = {"method": "gpdc", "fmin": 4, "fmax": 30, "unmix": "auto"}
before = directed_connectivity(epochs, tmax=0, **settings)
print(f"{before.get_link_mask().sum()} of 30 links are significant before the square appears")

# %%
# So a link that is significant after the stimulus may have nothing to do with it. The question
# is which links *change*.
#
# The change from the baseline
# ----------------------------
# Each window covers the same times in every trial. Its ``duration`` is 0.25 s, one cycle of the
# lowest frequency. With ``baseline``, each window is tested against the second before the
# stimulus. The correction counts all links and all windows.

windows = {"duration": 0.25, "step": 0.05}
change = directed_connectivity_time(epochs, baseline=(None, 0), **windows, **settings)

n_tests = 30 * len(change.times)
links = change.get_links()
print(f"{links['significant'].sum()} links change, at a threshold of p = {0.05 / n_tests:.1g}")
columns = ["source", "target", "peak_effect_size", "peak_frequency", "peak_time", "pvalue"]
closest = links.nsmallest(3, "pvalue")[[*columns, "significant"]]
print(closest.to_string(index=False, float_format="{:.3g}".format))
change.plot(max_links=4)
# sphinx_gallery_thumbnail_number = 2

# %%
# Red is a higher gPDC than in the baseline, and blue a lower one. A significant change would have
# an orange frame, and a bar over its windows. Pale colours are not significant. The times are the
# centres of windows, which reach 0.125 s to either side.
#
# A control
# ---------
# Nothing should change before the stimulus. Test the last half second before it against the half
# second before that, with the same settings.

control = directed_connectivity_time(epochs, tmax=0, baseline=(None, -0.5), **windows, **settings)
print(f"Links that change before the stimulus: {len(control.get_links().query('significant'))}")

# %%
# The answer
# ----------
# These 80 trials show no clear change. The best candidate is a stronger link from Pz to C4. It
# peaks in the alpha band about half a second after the square, just after the typical button
# press. Its p-value looks small, but it is the smallest of about a thousand tests, and lies close
# to the corrected threshold.
#
# We could now narrow the band, or the times, until it is clearly significant. That p-value would
# mean nothing. The right next step is to test this one link in new data, with ``indices``.
#
# Limits
# ------
# - **The candidate is not on the expected side.** The right thumb is moved by the left hemisphere,
#   under C3, and C4 is on the right.
# - **Stimulus and response are confounded.** To tell them apart, cut epochs around the button
#   press too, or compare trials with and without a press by
#   :func:`~mne_pdcfact.compare_conditions`, which takes the same ``duration`` and ``step``.
# - **No significant change does not mean no change.** A window holds only 20 s of data over all
#   trials, so small changes are missed, and so are ones much briefer than the window.
# - **Part of the evoked response remains,** since its latency and shape vary between trials. It
#   can make links where it is large, and the first figure shows an alpha wave at Pz at just the
#   time of the candidate. Blinks were not removed either.
# - **Electrodes are not brain regions,** and this is one person: see :ref:`tut-source` and
#   :ref:`tut-group`.
#
# :ref:`over-time` says more about windows, and how to slide them along a continuous recording.
