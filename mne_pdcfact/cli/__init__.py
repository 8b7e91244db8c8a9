"""The ``mne-pdcfact`` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from .parser import UsageError, build_parser, in_flags, plain


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    verbose = False

    def complain(kind: str, message: object) -> None:
        print(f"mne-pdcfact: {kind}: {plain(in_flags(str(message), words))}", file=sys.stderr)

    try:
        flags = vars(build_parser().parse_args(words))
        verbose = flags.pop("verbose")
        from .running import run  # only now, so that --help need not wait for MNE

        with warnings.catch_warnings():
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            run(flags, verbose)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (UsageError, ValueError, TypeError, OSError, MemoryError) as error:
        complain("error", str(error) or type(error).__name__)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return 130
    except Exception as error:  # a damaged file fails in many ways, long after it was opened
        if verbose:
            raise
        complain("error", f"{type(error).__name__}: {error} (--verbose shows where)")
        return 1
    return 0
