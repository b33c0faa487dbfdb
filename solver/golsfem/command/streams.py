"""Keep what compiled libraries print out of the results. SuperLU complains on standard output."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# The file descriptors, to which compiled code writes whatever `sys.stdout` is.
_OUTPUT = 1
_ERROR = 2


@contextmanager
def libraries_on_standard_error() -> Iterator[None]:
    """Within the block, the process's standard output leads to its standard error."""
    sys.stdout.flush()
    try:
        saved = os.dup(_OUTPUT)
        os.dup2(_ERROR, _OUTPUT)
    except OSError:  # one of them is closed
        yield
        return
    try:
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):  # where there is no such C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, _OUTPUT)
        os.close(saved)


def say(text: str) -> None:
    """Print a remark on standard error, unless its reader is gone, as `tee` is after Ctrl-C."""
    with suppress(OSError):
        print(f"golsfem: {text}", file=sys.stderr)
