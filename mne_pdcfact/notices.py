"""Warnings that are both shown and kept, and the log level of a call."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

import mne
from mne.utils import warn
from tqdm.auto import tqdm

logger = logging.getLogger("mne")
_bars_wanted = ContextVar("bars_wanted", default=False)
Verbose = bool | str | int | None


class Notices:
    """The warnings of one analysis; MNE's log level can hide them, so they are kept."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def warn(self, message: str) -> None:
        """Give a warning, once."""
        if message not in self.messages:
            self.messages.append(message)
            warn(message, module="mne_pdcfact", ignore_namespaces=("mne", "mne_pdcfact"))


def log_level(verbose: Verbose) -> AbstractContextManager[object]:
    """Set MNE's log level for a block, or leave it alone for None."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


@contextmanager
def showing_progress(show: bool) -> Iterator[None]:
    """Show progress bars within this block even where the log is quiet."""
    token = _bars_wanted.set(show)
    try:
        yield
    finally:
        _bars_wanted.reset(token)


def progress_bar(label: str | None, total: int, delay: float = 0) -> tqdm:
    """Open a bar that shows, after ``delay`` seconds, if it has a label and the log is on."""
    quiet = logger.getEffectiveLevel() > logging.INFO and not _bars_wanted.get()
    return tqdm(desc=label, total=total, disable=quiet or label is None, delay=delay)


def listing(names: list[str], most: int = 12) -> str:
    """Quote names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f"'{name}'" for name in names[:most]) + more
