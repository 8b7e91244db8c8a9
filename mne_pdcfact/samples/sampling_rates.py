"""The three sampling rates of an analysis, and the one conversion between their samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array

# In samples. Halves round up, even if a clock that is a little fast leaves them just short.
_ROUNDING = 0.51


@dataclass(frozen=True)
class SamplingRates:
    """The rates, in Hz.

    Attributes
    ----------
    original
        That of the user's data.
    reported
        The one that ``resample`` asks for. It sets the returned frequencies, and the unit of
        ``n_fft``.
    tested
        The one at which the fit runs. It is higher where the reported rate would cut the band
        while channels still interact, and lower where the data holds nothing at the top.
    usable
        The highest at which the data could have been tested.
    reason
        Why the tested rate was chosen, for the user.
    """

    original: float
    reported: float
    tested: float
    usable: float
    reason: str = ""

    def to_tested(self, n_reported: ArrayLike) -> Array:
        """Count the tested samples that last as long as so many reported ones."""
        return _rounded(np.multiply(n_reported, self.tested / self.reported))

    def to_reported(self, n_tested: ArrayLike) -> Array:
        """Count the reported samples that last as long as so many tested ones."""
        return self.reported_in(np.divide(n_tested, self.tested))

    def reported_in(self, seconds: ArrayLike) -> Array:
        """Count the reported samples in a time, which does not depend on the tested rate."""
        return _rounded(np.multiply(seconds, self.reported))


def _rounded(counts: Array) -> Array:
    return np.floor(counts + _ROUNDING).astype(int)
