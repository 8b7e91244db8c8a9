"""From a signal to the filter ``F`` that whitens it. Start at ``fit.py``.

Words used here and in ``inference``:

VAR, order
    The vector autoregression that prewhitens the signal, and its number of lags.
residuals
    What the prewhitener leaves (``prewhitening.py``). They are nearly white, and their spectrum is
    factored.
innovations
    What the whole filter ``F`` leaves: white noise with the covariance ``Σ``.
smooth, tapered
    A smooth fit estimates every lag that the segments show. Whole links are tested on all of them,
    but single bins only on the first ``n_lags``, which is twice as far as any signal reaches. That
    smooths the spectrum. A tapered fit keeps every lag as its tapers weight it.
resolution
    That number of lags. Results report it in Hz, as ``sfreq / (2 * n_lags)``.
tested rate, reported rate
    The sampling rate at which the data is fitted and tested, and the one that the user asked for,
    whose frequencies are returned (``samples/sampling_rates.py``).
nuisance
    The waveforms that are regressed out of each segment: its mean, drift, lines and notches.
dent
    The power that this takes out of the spectrum around those waveforms' frequencies.
kappa, inflation
    The factor on the variance from bursts that channels share (``amplitude.py``), and its
    product with the number of times that a sample is repeated.
"""
