from .alignment import align_channels
from .comparison import compare_conditions
from .connectivity import directed_connectivity
from .core.factorization import factorize_inverse
from .core.newton import Factorization
from .group import group_connectivity
from .results.containers import (
    DirectedConnectivity,
    DirectedConnectivityTime,
    read_directed_connectivity,
)
from .simulation import simulate_var
from .sliding import directed_connectivity_time

__version__: str
__all__ = [
    "DirectedConnectivity",
    "DirectedConnectivityTime",
    "Factorization",
    "align_channels",
    "compare_conditions",
    "directed_connectivity",
    "directed_connectivity_time",
    "factorize_inverse",
    "group_connectivity",
    "read_directed_connectivity",
    "simulate_var",
]
