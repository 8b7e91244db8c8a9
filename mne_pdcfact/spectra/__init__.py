"""From a signal to the filter ``F`` that whitens it. Start at ``fit.py``.

Words used here and in ``inference``:

VAR, order
    The vector autoregression that prewhitens the signal, and its number of lags.
residuals
    What that VAR leaves. They are nearly white, and their spectrum is factored.
innovations
    What the whole filter ``F`` leaves: white noise with the covariance ``Σ``.
smooth, tapered
    A smooth fit cuts the residuals' covariance at the last lag that holds signal, which smooths
    their spectrum. A tapered fit keeps every lag that its tapers pass.
nuisance
    The waveforms that are regressed out of each segment: its mean, drift and spectral lines.
dent
    The power that this takes out of the spectrum around those waveforms' frequencies.
kappa, inflation
    The factor on the variance from bursts that channels share, as measured and once corrected. It
    is measured at several time scales (``amplitude.py``).
"""
