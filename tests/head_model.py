"""EEG of a known network of dipoles, through MNE's sphere model and two inverse solutions."""

from functools import cache

import mne
import numpy as np
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from mne_pdcfact import simulate_var

SFREQ = 100.0
N_ACTIVE, N_SITES, N_DIPOLES = 5, 8, 500


@cache
def head(tilt):
    """Give the info of 64 electrodes, and the forward solution of dipoles under them.

    ``tilt`` is the size of the random part of their orientation, beside a radial part of 1.
    """
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    sphere = mne.make_sphere_model("auto", "auto", info, verbose="error")
    rng = np.random.default_rng(0)
    outward = rng.standard_normal((N_DIPOLES, 3))
    outward[:, 2] = np.abs(outward[:, 2])
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    places = sphere["r0"] + outward * rng.uniform(0.05, 0.075, (N_DIPOLES, 1))
    normals = outward + tilt * rng.standard_normal(outward.shape)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    dipoles = mne.setup_volume_source_space(pos={"rr": places, "nn": normals}, verbose="error")
    forward = mne.make_forward_solution(info, None, dipoles, sphere, verbose="error")
    return info, mne.convert_forward_solution(forward, force_fixed=True, verbose="error")


def distant_sites(places, rng):
    """Draw dipoles that are at least 4 cm apart."""
    sites = []
    for candidate in rng.permutation(len(places)):
        if (np.linalg.norm(places[sites] - places[candidate], axis=1) >= 0.04).all():
            sites.append(candidate)
    return sites[:N_SITES]


def rhythmic_network(n_times, n_links, rng):
    """Give rhythms of 8 to 22 Hz with links at lags 2 to 5, and their graph [source, target]."""
    coefs, graph = np.zeros((5, N_ACTIVE, N_ACTIVE)), np.zeros((N_SITES, N_SITES), bool)
    radii = rng.uniform(0.75, 0.9, N_ACTIVE)
    coefs[0] = np.diag(2 * radii * np.cos(2 * np.pi * rng.uniform(8, 22, N_ACTIVE) / SFREQ))
    coefs[1] = np.diag(-(radii**2))
    pairs = np.column_stack(np.triu_indices(N_ACTIVE, 1))
    for source, target in rng.permutation(pairs)[:n_links]:
        coefs[rng.integers(1, 5), target, source] = rng.choice([-1, 1]) * rng.uniform(0.2, 0.35)
        graph[source, target] = True
    samples = simulate_var(coefs, n_times, rng=rng)
    return samples / samples.std(axis=1, keepdims=True), graph


def simulate_eeg(view, seconds, rng, n_links=4, tilt=0.4, background=1.0):
    """Give eight signals, of which the first five lie over a network, and its graph.

    ``view`` is "scalp" for the electrode nearest to each site, "LCMV" or "eLORETA". All dipoles
    add falling noise of ``background`` times the network's size on the scalp, and the sensors a
    tenth of that size.
    """
    rng, n_times = np.random.default_rng(rng), round(seconds * SFREQ)
    info, forward = head(tilt)
    gains, places = forward["sol"]["data"].astype(float), forward["source_rr"]
    sites = distant_sites(places, rng)
    sources, graph = rhythmic_network(n_times, n_links, rng)
    network = gains[:, sites[:N_ACTIVE]] @ sources
    # One noise per electrode, with the dipoles' covariance, costs less than one per dipole.
    variances, axes = np.linalg.eigh(gains @ gains.T)
    noise = lfilter([1, -0.5], [1, -0.95], rng.standard_normal(network.shape))
    noise = axes * np.sqrt(np.abs(variances)) @ axes.T @ noise
    scalp = network / network.std() + background * noise / noise.std()
    scalp = 1e-5 * (scalp + 0.1 * rng.standard_normal(scalp.shape))
    raw = mne.io.RawArray(scalp, info, verbose="error")
    raw.set_eeg_reference(projection=True, verbose="error").apply_proj(verbose="error")
    if view == "scalp":
        electrodes = np.array([channel["loc"][:3] for channel in info["chs"]])
        nearest = cdist(places[sites], electrodes).argmin(axis=1)
        return raw.get_data(nearest), graph
    with mne.use_log_level("error"):
        return inverse_weights(view, raw, forward)[sites] @ raw.get_data(), graph


def inverse_weights(method, raw, forward):
    """Give the matrix [dipole, electrode] of an inverse solution."""
    identity = mne.EvokedArray(np.eye(len(raw.ch_names)), raw.info)
    noise_cov = mne.make_ad_hoc_cov(raw.info)
    if method == "LCMV":
        data_cov = mne.Covariance(np.cov(raw.get_data()), raw.ch_names, [], [], raw.n_times)
        filters = mne.beamformer.make_lcmv(raw.info, forward, data_cov, noise_cov=noise_cov)
        return mne.beamformer.apply_lcmv(identity, filters).data
    inverse = mne.minimum_norm.make_inverse_operator(
        raw.info, forward, noise_cov, fixed=True, depth=None
    )
    return mne.minimum_norm.apply_inverse(identity, inverse, method=method).data
