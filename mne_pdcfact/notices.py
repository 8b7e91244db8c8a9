"""Warnings that are both shown and kept, and the log level of a call."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from mne.utils import set_log_level, warn
from tqdm.auto import tqdm

from .arguments import Verbose

logger = logging.getLogger("mne")
_bars_wanted = ContextVar("bars_wanted", default=False)
_hushed = ContextVar("hushed", default=False)


@dataclass(frozen=True)
class Caution:
    """What is wrong and where, what was done about it, and what the user can do.

    ``arguments`` is the remedy as arguments of the call, where it is no more than that.
    """

    what: str
    done: str = ""
    remedy: str = ""
    arguments: Mapping[str, object] = field(default_factory=dict)

    def __str__(self) -> str:
        settings = " and ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        remedy = f"Use {settings}{self.remedy or '.'}" if settings else self.remedy
        return " ".join(filter(None, (self.what, self.done, remedy)))


class Notices:
    """The warnings of one analysis; MNE's log level can hide them, so they are kept.

    ``silent`` suits steps that are repeated, and have given their warnings already.
    """

    def __init__(self, silent: bool = False) -> None:
        self.silent = silent
        self.messages: list[str] = []

    def warn(self, caution: Caution) -> None:
        """Give a warning, once; what needs no remedy only goes into the log."""
        if self.silent:
            return
        if not (caution.remedy or caution.arguments):
            logger.info(str(caution))
        elif (message := str(caution)) not in self.messages:
            self.messages.append(message)
            warn(message, module="mne_pdcfact", ignore_namespaces=("mne", "mne_pdcfact"))


class _SharedLog:
    """MNE's one logger, which calls in several threads must hand back as they found it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.levels: dict[object, Verbose] = {}
        self.own_level = logging.NOTSET
        self.n_hushed = 0

    @staticmethod
    def filter(record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO or not _hushed.get()


_log = _SharedLog()


@contextmanager
def log_level(verbose: Verbose) -> Iterator[None]:
    """Set MNE's log level for a block, or leave it alone for None."""
    if verbose is None:
        yield
        return
    with _log.lock:
        if not _log.levels:
            _log.own_level = logger.level
        set_log_level(verbose)
        _log.levels[key := object()] = verbose
    try:
        yield
    finally:
        with _log.lock:
            del _log.levels[key]
            if _log.levels:
                set_log_level([*_log.levels.values()][-1])
            else:
                logger.setLevel(_log.own_level)


@contextmanager
def hushed() -> Iterator[None]:
    """Keep MNE's chatter in this thread out of the log; its warnings still pass."""
    token = _hushed.set(True)
    with _log.lock:
        _log.n_hushed += 1
        logger.addFilter(_log)
    try:
        yield
    finally:
        _hushed.reset(token)
        with _log.lock:
            _log.n_hushed -= 1
            if not _log.n_hushed:
                logger.removeFilter(_log)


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


def listing(names: Sequence[str], most: int = 12) -> str:
    """Quote names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f"'{name}'" for name in names[:most]) + more
