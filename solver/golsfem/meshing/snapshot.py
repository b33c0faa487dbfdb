"""Keep the files of a geometry, so that a later fit is of the same shape."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from golsfem.errors import InputError
from golsfem.files.mesh_sources import mesh_sources
from golsfem.files.text import read_bytes

# A script with computed names may read any file near it, and large ones are not worth keeping.
_LARGEST_OTHER_FILE = 20_000_000


class Snapshot:
    """The bytes of a script or a CAD file, and of the files that it may read."""

    def __init__(self, geometry: Path) -> None:
        self._geometry = geometry.resolve().with_suffix(geometry.suffix)
        if not self._geometry.exists():  # a link has a suffix of its own
            self._geometry = geometry.absolute()
        self._files = {self._geometry: read_bytes(geometry)}
        for path in mesh_sources(geometry)[1:]:
            if path.stat().st_size <= _LARGEST_OTHER_FILE:
                self._files[path] = read_bytes(path)

    @contextmanager
    def restored(self) -> Iterator[Path]:
        """The geometry's file: the user's own if nothing has changed, and else a copy."""
        if self._is_current():
            yield self._geometry
            return
        with TemporaryDirectory() as name:
            copies = {path: Path(name, path.relative_to(path.anchor)) for path in self._files}
            for path, copy in copies.items():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(self._files[path])
            yield copies[self._geometry]

    def _is_current(self) -> bool:
        try:
            return all(read_bytes(path) == data for path, data in self._files.items())
        except InputError:
            return False
