"""
.. _tut-lfp:

Does an anaesthetic change the links in a rat's cortex?
=======================================================

Estimate a directed graph from real LFP, read it, and test how it differs between two conditions.

Seven electrodes of an array recorded local field potentials (LFP) in the barrel cortex of one rat,
against screws in the skull. There are 30 s in which it breathed air, and 30 s under 0.85%
enflurane, a sedating dose. The signals were band-passed from 1 to 200 Hz and sampled at 2000 Hz.
The data is Harald Hentschke's, from `MatlabIntro <https://github.com/hhentschke/MatlabIntro>`__.
"""

# %%
# Fetch the data
# --------------
# The two files take 1.6 MB. ``pooch`` downloads them once, and verifies their checksums.

import textwrap

import matplotlib.pyplot as plt
import mne
import pooch
from pymatreader import read_mat

from mne_pdcfact import compare_conditions, directed_connectivity

files = pooch.create(
    path=pooch.os_cache("mne-pdcfact"),
    base_url="https://raw.githubusercontent.com/hhentschke/MatlabIntro/"
    "ef3e4235ccb7e3d44b26de3c91bba63e89036b6e/data/proj_timeSeriesAnalysis/",
    registry={
        "r06enf.mat": "e38973578b52ca3487343fbabdf3d40ced8a73f87ad0c5a71b14f3e90bb033c7",
        "r06enf0021.mat": "ef361174cf0ed5cee419b616a941c6650b258c94782cbdab66d34d0042f428a6",
    },
)
air_file = files.fetch("r06enf.mat")
enflurane_file = files.fetch("r06enf0021.mat")

# %%
# Look at the signals
# -------------------
# The files name no electrodes, so we number them in the order of their columns.

mne.set_log_level("warning")


def read_rat(fname):
    mat = read_mat(fname)  # d: samples by channels, in µV; si: the sampling interval, in µs
    info = mne.create_info([f"E{number}" for number in range(1, 8)], 1e6 / mat["si"], "seeg")
    return mne.io.RawArray(1e-6 * mat["d"].T, info)


raws = {"air": read_rat(air_file), "enflurane": read_rat(enflurane_file)}

fig, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
offsets = range(0, -7, -1)  # 1 mV between traces
for (condition, raw), ax in zip(raws.items(), axes, strict=True):
    millivolts, times = raw.get_data(units="mV", tmax=2, return_times=True)
    ax.plot(times, millivolts.T + offsets, color="black", lw=0.5)
    ax.set(title=condition, xlabel="Time (s)", yticks=offsets, yticklabels=raw.ch_names)
plt.show()

# %%
# Enflurane brings large, slow waves. In both conditions, some traces are almost copies of each
# other. Much of that is volume conduction: close electrodes see the same currents at the same
# instant. The analysis has to allow for it.
#
# Settings
# --------
# Take the settings from the recording and the question, and keep them whatever the result.
# Trying several and reporting the best would make the p-values meaningless.
#
# - ``method="gpdc"``, generalized partial directed coherence, is an effect size between 0 and 1
#   that does not depend on the channels' amplitudes.
# - ``fmin=1`` and ``resample=400`` ask for 1 to 200 Hz, the passband of the recording. Pass the
#   data as it was recorded, and do not filter or downsample it yourself.
# - ``unmix="auto"`` removes the reference and volume conduction where the data allows it, and
#   discards the links that they could explain.

settings = {"method": "gpdc", "fmin": 1, "resample": 400, "unmix": "auto"}

# %%
# The graph in each condition
# ---------------------------
# A link from E2 to E1 means that the past of E2 helps to predict E1, beyond what the past of all
# other channels tells. Each of the 42 possible links is tested, with a Bonferroni correction.

graphs = {condition: directed_connectivity(raw, **settings) for condition, raw in raws.items()}

fig, axes = plt.subplots(1, 2, figsize=(9, 4.6), layout="constrained")
for (condition, con), ax in zip(graphs.items(), axes, strict=True):
    con.plot_circle(combine="peak", vlim=(0, 1), title=condition, axes=ax, show=False)
plt.show()
# sphinx_gallery_thumbnail_number = 2

# %%
# One warning is about a steady sinusoid in the enflurane recording. It lies near 50 Hz, and is
# probably mains. It was removed, and its frequency is not tested. The others say that volume
# conduction could explain most links. Those are discarded, and drawn as dotted lines.
#
# The strongest links are the same in both conditions, and join electrodes with similar traces.
# Here is the table for air. ``effect_size`` is the mean gPDC from 1 to 200 Hz, and
# ``peak_effect_size`` is the largest, which the arrows show.

columns = ["source", "target", "effect_size", "peak_effect_size", "peak_frequency", "pvalue"]
links = graphs["air"].get_links().query("significant")
print(links[columns].to_string(index=False, float_format="{:.3g}".format))

# %%
# Who leads, and by how much?
# ---------------------------
# A channel *leads* another if its link is significantly stronger than the opposite one.

print(graphs["air"].describe_leads())

# %%
# This is a reason for caution. The delays are at most about a millisecond, and most are within one
# sample (0.5 ms). A pathway with a synapse would take longer. So short a lead can also arise if
# two electrodes see one source with different amounts of noise, or through slightly different
# filters. These arrows describe the signals, and are no evidence of axons between the sites.
# :ref:`tut-bipolar` shows what delays of conduction look like.
#
# Test the difference
# -------------------
# The two graphs differ in their weaker links, but "significant here and not there" is no test of
# a difference. :func:`~mne_pdcfact.compare_conditions` is one. It subtracts the second condition
# from the first, and with ``stats="analytic"`` it takes continuous recordings.

change = compare_conditions(
    raws["enflurane"], raws["air"], conditions=("enflurane", "air"), stats="analytic", **settings
)
changed = change.get_links().query("significant")
print(f"{len(changed)} of 42 links differ")
print(changed[columns].to_string(index=False, float_format="{:.3g}".format))
change.plot(max_links=4)

# %%
# The black curve is the difference. Each link is tested as a whole, with the evidence of all
# frequencies pooled. So a link can differ although the grey confidence band, which is for one
# frequency at a time, includes zero nearly everywhere. A sharp wiggle near 50 Hz, if a curve has
# one, comes from the interference in the enflurane recording.
#
# The answer
# ----------
# In this rat, enflurane leaves the strongest links in place, and lowers one weaker link by less
# than 0.1 in mean gPDC. Other links differ too, but volume conduction could explain those.
#
# The result writes its own methods paragraph:

print(textwrap.fill(change.describe().splitlines()[0], 90))

# %%
# Limits
# ------
# - **Volume conduction is still in the signals.** As the paragraph says, it could not be removed:
#   that takes a sparse network, and these close electrodes do not form one. Links that it could
#   explain by itself were discarded, but it can still copy a true link to a neighbouring pair.
# - **The list of changed links is fragile.** The changes are small, and another range of
#   frequencies gives a partly different list, which is why the passband has to set the range.
# - **Each condition is one stretch of 30 s.** Whatever else differs between the two, such as
#   movement or whisking, counts as an effect of the drug.
# - **It is one rat.** A claim about rats needs a test over animals: see :ref:`tut-group`.
