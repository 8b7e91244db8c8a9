"""How large a link mixing could make, or leave behind.

Sizes are root-mean-square information PDCs, less their noise, as ``[..., target, source]``.
"""

import numpy as np

from ..core.arrays import Array
from .correlations import zero_lag_correlation

# Noise fits no model of mixing, and misleads its fit. The copies that stay are then mostly under
# this share of their link. In the random studies, 0.2 lets more of them through, and 0.5 loses
# true links.
_LEFT_BY_NOISE = 0.3
# A copy has a delay, and is seldom larger than the leftovers that have none by more than this.
_BEYOND_ARTEFACTS = 1.5
# Even an exact leak's copies scatter around the leak times their link, by about this factor.
_UNEVEN = 1.25


def dependence(noise_cov: Array, between: Array) -> Array:
    """Give the larger of the innovations' plain and partial correlation, between nodes.

    A leak ``ε`` makes it ``ε`` if it goes one way, and ``2 ε`` if it goes both.
    """
    plain, partial = (
        np.abs(zero_lag_correlation(m)) for m in (noise_cov, np.linalg.inv(noise_cov))
    )
    return np.asarray(np.maximum(plain, partial) * between)


def leaks(dependences: Array) -> Array:
    """Give the leak ``ε`` that, going both ways, makes the correlation ``2 ε / (1 + ε²)``."""
    return np.asarray(dependences / (1 + np.sqrt(1 - np.minimum(dependences, 1) ** 2)))


def reach(dependences: Array) -> Array:
    """Bound the link ``ε (F_jj - F_ii)`` that a leak makes, by either end's dependences."""
    strongest = dependences.max(axis=-1, keepdims=True)
    return np.maximum(strongest, strongest.mT)


def copies(clear_sizes: Array, shares: Array) -> Array:
    """Give the largest copy of another link, whose ends leak into this one's by the ``shares``."""
    largest = np.zeros(clear_sizes.shape)
    for other in range(len(shares)):
        by_target = np.outer(shares[:, other], clear_sizes[other])
        by_source = np.outer(clear_sizes[:, other], shares[other])
        largest = np.maximum(largest, np.maximum(by_target, by_source))
    return largest


def copies_before_unmixing(clear_sizes: Array, dependences: Array) -> Array:
    """Bound the copies that leaks with these dependences make."""
    return copies(clear_sizes, np.minimum(_UNEVEN * leaks(dependences), 1))


def copies_after_unmixing(clear_sizes: Array, artefacts: Array) -> Array:
    """Bound the copies that noise has kept a fit of the mixing from removing.

    The same noise also leaves ``artefacts``: links that time reversal shows to be mixing. Where
    there are none, the model of the mixing fits, and the bound is 0.
    """
    shares = _LEFT_BY_NOISE * (1 - np.eye(len(clear_sizes)))
    return np.minimum(copies(clear_sizes, shares), _BEYOND_ARTEFACTS * artefacts.max(initial=0))
