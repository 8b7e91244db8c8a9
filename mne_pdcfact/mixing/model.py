"""What is known of a recording's mixing, and how each fit is corrected for it."""

from dataclasses import dataclass, replace

from ..core.arrays import Array
from ..samples.signal import Signal
from ..spectra.fit import Fit, FitSettings, fit_filter
from .corrected_fit import CorrectedFit, SharedSignal


@dataclass(frozen=True)
class Mixing:
    """The mixing of a signal's rows, which is the same in all windows and conditions.

    Attributes
    ----------
    leakage
        The leakage ``[channel, source]`` that was undone in the samples.
    converged
        Whether its fit converged.
    reference
        The reference that is still in the samples.
    removes_reference
        Whether it is taken out of the reported values. The verdict is always made without it.
    stand_in_removal
        After an average reference, the matrix that takes the average's stand-in out of the samples.
    skew_span, skew_left
        By how many samples the channels were sampled apart, and how late each row still is.
    noise_cov
        If anything is taken out, the innovations' covariance before that.
    skipped
        If ``unmix="auto"`` could not fit the mixing, the reason as a clause.
    """

    leakage: Array | None = None
    converged: bool = True
    reference: SharedSignal | None = None
    removes_reference: bool = False
    stand_in_removal: Array | None = None
    skew_span: float = 0.0
    skew_left: Array | None = None
    noise_cov: Array | None = None
    skipped: str | None = None

    def fit(self, signal: Signal, settings: FitSettings) -> Fit:
        """Estimate the whitening filter whose values are reported."""
        return self.for_values(fit_filter(signal, settings))

    def for_values(self, fit: Fit) -> Fit:
        """Take the reference out of a fit, if the call's tests can allow for that."""
        return CorrectedFit.of(fit.smooth, self.reference, None) if self.removes_reference else fit

    def for_verdict(self, fit: Fit) -> Fit:
        """Take out all that ``for_values`` has left in."""
        if self.skew_left is None and (self.reference is None or self.removes_reference):
            return fit.smooth
        return CorrectedFit.of(fit.as_recorded.smooth, self.reference, self.skew_left)

    def for_pairs(self, signal: Signal) -> Signal:
        """Give the samples without a stand-in, which a pair that is fitted alone would keep."""
        if self.stand_in_removal is None:
            return signal
        return replace(signal, samples=self.stand_in_removal @ signal.samples)

    def of_pairs(self, rows: Array) -> "Mixing":
        """Keep what applies to pairs that are fitted alone, and so cannot tell a reference."""
        skew, noise_cov = self.skew_left, self.noise_cov
        return Mixing(
            skew_span=self.skew_span,
            skew_left=None if skew is None else skew[rows],
            noise_cov=None if noise_cov is None else noise_cov[rows[..., None], rows[..., None, :]],
        )


NO_MIXING = Mixing()
