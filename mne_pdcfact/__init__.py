"""Directed connectivity for MNE-Python, by factoring the inverse cross-spectrum."""

from importlib.metadata import version

from .comparison import compare_conditions
from .connectivity import directed_connectivity
from .core.factorization import factorize_inverse
from .core.newton import Factorization
from .results.containers import (
    DirectedConnectivity,
    DirectedConnectivityTime,
    read_directed_connectivity,
)
from .simulation import simulate_var
from .sliding import directed_connectivity_time

__version__ = version("mne-pdcfact")
__all__ = [
    "DirectedConnectivity",
    "DirectedConnectivityTime",
    "Factorization",
    "compare_conditions",
    "directed_connectivity",
    "directed_connectivity_time",
    "factorize_inverse",
    "read_directed_connectivity",
    "simulate_var",
]
