"""Find the source files that a solve depends on."""

import re
from pathlib import Path

_IMPORT = re.compile(
    r"^ *(?:(?:from|import) golsfem\.(\w+)|from golsfem import (\([^)]*\)|.*))", re.MULTILINE
)


def solver_sources(package: Path) -> list[str]:
    """The files of every layer that the package's public names import, directly or in turn."""
    files, seen = [package / "__init__.py"], set[str]()
    for file in files:
        imports = _IMPORT.findall(file.read_text(encoding="utf-8"))
        layers = {name for pair in imports for name in re.findall(r"\w+", " ".join(pair))}
        for layer in layers - seen:
            files += [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]
        seen |= layers
    return sorted(set(map(str, files)))
