"""End Gmsh's process if it does not return from a mesh that the fit could do without.

Gmsh may loop for ever on a degenerate face, and nothing can interrupt it. The fit is deterministic,
so a second process can then repeat it up to that mesh, and go on without it.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from time import process_time

# One mesh may take so many seconds of processor time, plus this many times all before the fit.
_SECONDS = 15
_FACTOR = 10
_POLL_SECONDS = 0.5


class Watchdog:
    """Counts the meshes, and lets the first `most` be made, or all.

    Before it ends the process, it writes the number of those that were finished to the `file`.
    """

    def __init__(self, file: Path, most: int | None) -> None:
        self._file = file
        self._most = most
        self._count = 0
        self._seconds = _SECONDS + _FACTOR * process_time()

    @contextmanager
    def meshing(self) -> Iterator[None]:
        """Watch one mesh being made. Raises `TimeoutError` if no more may be."""
        if self._most is not None and self._count >= self._most:
            raise TimeoutError("Gmsh would not return from this mesh")
        deadline = process_time() + self._seconds
        has_ended = Event()

        def watch() -> None:
            while not has_ended.wait(_POLL_SECONDS):
                if process_time() > deadline:
                    self._file.write_text(str(self._count))
                    os._exit(1)

        Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            has_ended.set()
            self._count += 1
