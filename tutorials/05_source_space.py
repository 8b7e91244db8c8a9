"""
.. _tut-source:

Can an inverse solution recover the links between regions?
==========================================================

Simulate EEG from four coupled regions, project it back to the sources, and recover their graph.

A spherical head and a standard montage stand in for a subject's anatomy, so nothing is
downloaded.
"""

# %%
# A head, and four regions
# ------------------------
# The "cortex" is a cap of 300 radial dipoles. A region is the six that lie nearest to an
# electrode.

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_pdcfact import directed_connectivity, simulate_var

mne.set_log_level("warning")
rng = np.random.default_rng(0)

montage = mne.channels.make_standard_montage("biosemi64")
info = mne.create_info(montage.ch_names, 125.0, "eeg").set_montage(montage)
sphere = mne.make_sphere_model("auto", "auto", info)

height, turn = np.linspace(0.05, 0.995, 300), np.pi * (3 - np.sqrt(5)) * np.arange(300)
ring = np.sqrt(1 - height**2)
normals = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
positions = sphere["r0"] + 0.07 * normals
src = mne.setup_volume_source_space(pos={"rr": positions, "nn": normals}, sphere=sphere)
forward = mne.make_forward_solution(info, trans=None, src=src, bem=sphere)
forward = mne.convert_forward_solution(forward, force_fixed=True)

regions = {}
electrodes = {"occipital": "Oz", "parietal": "P3", "central": "C4", "frontal": "F3"}
for name, electrode in electrodes.items():
    above = info["chs"][info.ch_names.index(electrode)]["loc"][:3]
    regions[name] = np.argsort(np.linalg.norm(positions - above, axis=1))[:6]
names = list(regions)

# %%
# Simulate the EEG
# ----------------
# The true graph is a chain: occipital → parietal → frontal → central. Every dipole also has
# background activity of its own, and every electrode has noise.

coefs = np.zeros((3, 4, 4))  # [lag - 1, target, source]
for index, rhythm in enumerate([10, 14, 22, 18]):
    coefs[:2, index, index] = 2 * 0.8 * np.cos(2 * np.pi * rhythm / 125), -(0.8**2)
true_links = [("occipital", "parietal"), ("parietal", "frontal"), ("frontal", "central")]
for source, target in true_links:
    coefs[2, names.index(target), names.index(source)] = 0.12

activity = simulate_var(coefs, n_times=250, n_epochs=80, rng=rng)
dipoles = 0.2 * rng.standard_normal((80, len(positions), 250))
for index, vertices in enumerate(regions.values()):
    dipoles[:, vertices] += activity[:, [index]]
eeg = 1e-9 * forward["sol"]["data"] @ dipoles
noise_level = 0.1 * eeg.std()
epochs = mne.EpochsArray(eeg + noise_level * rng.standard_normal(eeg.shape), info)
epochs.set_eeg_reference(projection=True)

# %%
# The electrodes above the regions
# --------------------------------
# First try the four electrodes that lie right above the regions. Each of them sees all four.

electrode_names = list(electrodes.values())
at_sensors = directed_connectivity(epochs, "gpdc", picks=electrode_names)
print(f"{at_sensors.get_link_mask().sum()} links between the electrodes, where the brain has 3")

# %%
# The warning says that volume conduction is at work. We undo most of it with an inverse solution.
#
# Region time courses
# -------------------
# Apply a linear inverse to every epoch, and average within each region. The time courses must
# keep their sign, so use fixed or normal orientations, never the norm of three.
#
# With a real anatomy and its labels, ``mne.extract_label_time_course(stcs, labels, src,
# mode="mean_flip")`` takes the place of the average, and ``names=labels`` names the nodes.

noise_cov = mne.make_ad_hoc_cov(epochs.info, std={"eeg": noise_level})
inverse = mne.minimum_norm.make_inverse_operator(
    epochs.info, forward, noise_cov, fixed=True, depth=None
)
stcs = mne.minimum_norm.apply_inverse_epochs(
    epochs, inverse, lambda2=1 / 9, method="MNE", return_generator=True
)
time_courses = (
    np.array([stc.data[vertices].mean(axis=0) for vertices in regions.values()]) for stc in stcs
)
in_sources = directed_connectivity(time_courses, "gpdc", sfreq=125, names=names, unmix="auto")
in_sources.plot()

# %%
# Rows are sources and columns are targets. An inverse still leaks between regions, and that acts
# as volume conduction does, which is why the call has ``unmix="auto"``.
#
# The answer
# ----------
# Compare the regions' graph with the one that was simulated.

found = in_sources.get_links().query("significant")
found_links = set(zip(found["source"], found["target"], strict=True))
print("False links:", sorted(found_links - set(true_links)))
print("Missed links:", sorted(set(true_links) - found_links))
print(in_sources.describe_leads())

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
style = {"combine": "peak", "vlim": (0, 0.6), "show": False}
at_sensors.plot_circle(title="Electrodes", axes=left, **style)
in_sources.plot_circle(title="Regions, with delays in ms", delays=True, axes=right, **style)
plt.show()
# sphinx_gallery_thumbnail_number = 2

# %%
# The regions give the true chain. At the electrodes it is buried in false links, and not all of
# those are dashed as possible volume conduction. The delays are close to the simulated 24 ms.
# Their intervals are wide, since one sample is 8 ms.
#
# Limits
# ------
# - **This is an easy case.** The regions are far apart, the forward model is exact, and the
#   background is weak. Between neighbouring regions, leakage can copy a true link to the wrong
#   pair. Keep the regions few and distant.
# - **We knew where the sources are.** An active region that is left out can link those that it
#   drives: see :ref:`tut-false-links`.
# - **An inverse adds no information.** There can be no more independent regions than the rank of
#   the sensor data.
