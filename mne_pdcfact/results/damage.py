"""Say truly why a file cannot be read."""

import errno
import math
import mmap
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_HEAP = b"GCOL\x01\0\0\0"  # the signature and version of an HDF5 global heap
_HEADER_BYTES = 16  # of a heap, and of each object in it


@contextmanager
def explaining_damage(path: Path) -> Iterator[None]:
    """Turn the many ways in which a reader fails into one error."""
    try:
        yield
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError) as error:
        if getattr(error, "errno", None) == errno.EAGAIN or "unable to lock" in str(error).lower():
            raise BlockingIOError(
                f"'{path}' is locked by a program that has it open for writing. Close it there."
            ) from error
        raise ValueError(
            f"'{path}' is not a netCDF file, or is damaged ({error}). Copy or compute it again."
        ) from error


def holds_any(path: Path, marks: tuple[bytes, ...]) -> bool:
    """Search a file's bytes, which works even where its structure is damaged."""
    with _bytes_of(path) as content:
        return any(content.find(mark, 0) >= 0 for mark in marks)


def refuse_wiped_heap(path: Path) -> None:
    """Refuse a global heap, where HDF5 keeps text, on which its library would loop for ever."""
    with _bytes_of(path) as content:
        start = content.find(_HEAP, 0)
        while 0 <= start <= len(content) - _HEADER_BYTES:
            _walk_heap(content, start)
            start = content.find(_HEAP, start + 1)


def _walk_heap(content: mmap.mmap, start: int) -> None:
    """Step from object to object, as HDF5 does, and raise at a step that leads nowhere."""
    (heap_size,) = struct.unpack_from("<Q", content, start + len(_HEAP))
    end = min(start + heap_size, len(content))
    position = start + _HEADER_BYTES
    while position + _HEADER_BYTES <= end:
        index, size = struct.unpack_from("<H6xQ", content, position)
        if index > 0:
            position += _HEADER_BYTES + 8 * math.ceil(size / 8)  # objects are padded to 8 bytes
        elif size >= _HEADER_BYTES:
            position += size  # index 0 is the free space, whose size includes its header
        else:
            raise ValueError(f"its text is wiped out at byte {position}")


@contextmanager
def _bytes_of(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield content
