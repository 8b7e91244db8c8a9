"""
.. _tut-paper:

Does the closed-form test agree with the paper's bootstrap?
===========================================================

Repeat the synthetic example of the method's paper, with its bootstrap and with our default test.

:ref:`The paper <method>` fits an autoregression of order 50 to three LFP channels, removes the
links from channel 1 to 2 and from 2 to 3, and simulates 566 blocks of 256 samples. Its
coefficients are not published, so the model here has the same order, graph and amount of data,
with coefficients of our own.
"""

# %%
# The model and its spectra
# -------------------------
# Each link's coefficients are a damped oscillation over the lags. A term at lag 1 makes the
# spectra fall as an LFP's do.

import time

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_pdcfact import directed_connectivity, simulate_var

mne.set_log_level("warning")

sfreq, n_fft, names = 125.0, 256, ["x1", "x2", "x3"]
lags = np.arange(1, 51)
tunings = {(0, 0): 7, (1, 1): 9, (2, 2): 4, (1, 0): 9, (2, 0): 20, (0, 2): 7, (2, 1): 13}
coefs = np.zeros((50, 3, 3))  # [lag - 1, target, source]
for (source, target), hertz in tunings.items():
    phase = 2 * np.pi * hertz * lags / sfreq
    wave = 0.06 * np.cos(phase) if source == target else 0.02 * np.sin(phase)
    coefs[:, target, source] = 0.92**lags * wave
coefs[0] += 0.55 * np.eye(3)
data = simulate_var(coefs, n_times=566 * n_fft, rng=0)

freqs = np.fft.rfftfreq(n_fft, 1 / sfreq)
delays = np.exp(-2j * np.pi * np.outer(freqs, lags) / sfreq)
whitening = np.eye(3) - np.tensordot(delays, coefs, axes=1)  # [frequency, target, source]
transfer = np.linalg.inv(whitening)
spectrum = transfer @ transfer.conj().swapaxes(1, 2)

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
power = np.einsum("fii->fi", spectrum).real
left.plot(freqs, 10 * np.log10(2 * power / sfreq), label=names)
left.set(xlabel="Frequency (Hz)", ylabel="Power (dB)")
for (i, j), style in {(0, 1): "-", (0, 2): "--", (1, 2): ":"}.items():
    coherence = np.abs(spectrum[:, i, j]) / np.sqrt(power[:, i] * power[:, j])
    right.plot(freqs, coherence, "k" + style, label=f"{names[i]} and {names[j]}")
right.set(xlabel="Frequency (Hz)", ylabel="Coherence")
left.legend()
right.legend()

# %%
# Every pair is coherent, and coherence has no direction: these spectra do not show which two
# of the six links are missing.
#
# PDC
# ---
# The estimate (blue) follows the model's own PDC (black). Where the link was removed, in the
# panels x1 → x2 and x2 → x3, the estimate is small but never zero, which is why it needs a test.

common = {"sfreq": sfreq, "names": names, "n_fft": n_fft, "correction": "bonferroni-link"}
pdc = directed_connectivity(data, "pdc", smoothing="auto", **common)
true_pdc = np.abs(whitening) / np.linalg.norm(whitening, axis=1, keepdims=True)

fig, axes = plt.subplots(3, 3, figsize=(9, 6.5), layout="constrained")
pdc.plot(axes=axes, show=False)
for source, target in np.argwhere(~np.eye(3, dtype=bool)):
    axes[source, target].plot(freqs, true_pdc[:, target, source], color="black", lw=0.8)

# %%
# rPDC by the paper's procedure
# -----------------------------
# Renormalized PDC (rPDC) is the test statistic: a link's squared coefficients over their variance.
# These arguments give the procedure as published: disjoint blocks, no prewhitening, a variance
# from the parametric bootstrap, and a Bonferroni correction within each link, which puts the
# threshold at :math:`-\ln(0.05 / 129) = 7.86`. The paper goes by the shaded frequencies. The frames
# are our test of whole links, in which this correction gives each absent link a 5% chance.

plain = dict(mode="welch", window="hamming", n_overlap=0, prewhiten=False, **common)
start = time.perf_counter()
bootstrap = directed_connectivity(data, stats="bootstrap", n_bootstraps=100, rng=0, **plain)
print(f"100 bootstrap replicates: {time.perf_counter() - start:.2f} s")
bootstrap.plot()
# sphinx_gallery_thumbnail_number = 3

# %%
# A frame around x1 → x2 or x2 → x3 is a false positive of that kind: in this sample of data, both
# have p-values near 0.05. The default correction is over all six links, and asks for p < 0.008.

links = bootstrap.get_links()[["source", "target", "pvalue"]]
print(links.to_string(index=False, float_format="{:.2g}".format))

# %%
# The bootstrap beside the closed form
# ------------------------------------
# By default the variance comes from :ref:`a formula <variance>`. With the same estimator, only
# the denominator of rPDC changes, and the two agree to within the bootstrap's own noise.

start = time.perf_counter()
closed_form = directed_connectivity(data, **plain)
print(f"Closed form: {time.perf_counter() - start:.2f} s")

tested = np.isfinite(closed_form.get_pvalues("dense"))
x, y = (con.get_data("dense")[tested] for con in (closed_form, bootstrap))
print(f"Median ratio of the two: {np.median(y / x):.2f}")
for label, con in {"Bootstrap": bootstrap, "Closed form": closed_form}.items():
    pairs = np.argwhere(con.get_mask("dense").any(axis=2))
    print(f"{label}: " + ", ".join(f"{names[i]} -> {names[j]}" for i, j in pairs))

fig, ax = plt.subplots(figsize=(4.8, 4.5), layout="constrained")
ax.loglog(x, y, ".", ms=3, label="link and frequency")
ax.axvline(7.86, color="black", ls="--", lw=0.8, label="threshold")
ax.axhline(7.86, color="black", ls="--", lw=0.8)
ax.set(xlabel="rPDC, closed form", ylabel="rPDC, bootstrap", xlim=(0.1, None), ylim=(0.1, None))
ax.legend(loc="lower right")
plt.show()

# %%
# The answer
# ----------
# The two variances agree, and so give nearly the same rPDC at every link and frequency. The true
# links are x1 → x3, x2 → x1, x3 → x1 and x3 → x2. The closed form needs no replicates.
#
# Limits
# ------
# These spectra are smooth and the noise is Gaussian, so the published procedure serves. Sharp
# rhythms, filtered data and bursts give it false links. The defaults are built for those, so use
# them on real data: see :ref:`departures`.
