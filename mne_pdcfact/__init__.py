"""Directed connectivity for MNE-Python, by factoring the inverse cross-spectrum."""

from importlib.metadata import version

from .connectivity import directed_connectivity
from .core.factorization import factorize_inverse
from .core.newton import Factorization
from .results.containers import (
    DirectedConnectivity,
    DirectedConnectivityTime,
    read_directed_connectivity,
)
from .simulation import simulate_var

__version__ = version("mne-pdcfact")
__all__ = [
    "DirectedConnectivity",
    "DirectedConnectivityTime",
    "Factorization",
    "directed_connectivity",
    "factorize_inverse",
    "read_directed_connectivity",
    "simulate_var",
]
