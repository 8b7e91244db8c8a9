"""The result classes."""

from os import PathLike

from mne_connectivity import SpectralConnectivity, SpectroTemporalConnectivity

from .figures import FiguresMixin
from .files import container_arguments, read_record
from .record import Record
from .reporting import ReportMixin
from .time_figures import TimeFiguresMixin


class DirectedConnectivity(FiguresMixin, ReportMixin, SpectralConnectivity):
    """Directed connectivity over frequency, with its statistics.

    A ``mne_connectivity.SpectralConnectivity`` whose dense arrays are
    ``[source, target, frequency]``. :func:`directed_connectivity`,
    :func:`compare_conditions` and :func:`read_directed_connectivity` return it; it is
    not meant to be constructed directly.
    """

    def __init__(self, record: Record) -> None:
        super().__init__(**container_arguments(record))
        self._record = record


class DirectedConnectivityTime(TimeFiguresMixin, ReportMixin, SpectroTemporalConnectivity):
    """Directed connectivity over frequency and time, with its statistics.

    A ``mne_connectivity.SpectroTemporalConnectivity`` whose dense arrays are
    ``[source, target, frequency, time]``. :func:`directed_connectivity_time` and
    :func:`read_directed_connectivity` return it; it is not meant to be constructed directly.
    """

    def __init__(self, record: Record) -> None:
        super().__init__(**container_arguments(record))
        self._record = record


def read_directed_connectivity(
    fname: str | PathLike[str],
) -> DirectedConnectivity | DirectedConnectivityTime:
    """Read a saved result, with its statistics.

    Parameters
    ----------
    fname : path-like
        A file written by a result's ``save``.

    Returns
    -------
    con : DirectedConnectivity | DirectedConnectivityTime
        The result, as it was saved.
    """
    record = read_record(fname)
    return (
        DirectedConnectivity(record) if record.times is None else DirectedConnectivityTime(record)
    )
