"""The versions of the libraries that this process would import, and its BLAS."""

import platform
import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path

_DISTRIBUTIONS = {
    "basix": "fenics-basix",
    "flint": "python-flint",
    "yaml": "pyyaml",
    "PIL": "pillow",
}
# What a library computes with, though our code may not import it.
_BENEATH = {
    "matplotlib": ["numpy", "PIL"],
    "pandas": ["numpy"],
    "scipy": ["numpy"],
    "sympy": ["mpmath"],
}


def with_those_beneath(libraries: Iterable[str]) -> list[str]:
    """The `libraries` and those that they compute with, by the names under which they import."""
    return sorted({other for name in libraries for other in (name, *_BENEATH.get(name, ()))})


def versions(libraries: Iterable[str]) -> dict[str, str]:
    """Of Python, the platform, and those of the `libraries` that are installed."""
    found = {name: _version(name) for name in libraries}
    return {
        "python": platform.python_version(),
        **{name: version for name, version in found.items() if version},
        "platform": f"{platform.system()} {platform.machine()}",
    }


@cache
def _version(library: str) -> str:
    """That of the copy that is imported. A job's path may also lead to Snakemake's own copy."""
    specification = find_spec(library)
    if specification is None or specification.origin is None:
        return ""
    depth = 1 if specification.submodule_search_locations else 0
    folder = Path(specification.origin).parents[depth]
    name = _DISTRIBUTIONS.get(library, library)
    for distribution in metadata.distributions(name=name, path=[str(folder)]):
        return distribution.version
    return str(getattr(import_module(library), "__version__", "unknown"))


def blas() -> list[dict[str, str]]:
    """Each BLAS that this process has loaded, with the kernels that it chose for the processor."""
    if "numpy" not in sys.modules:
        return []
    from threadpoolctl import threadpool_info

    return [
        {
            "library": found["internal_api"],
            "version": found["version"],
            "architecture": found.get("architecture"),
            "file": Path(found["filepath"]).name,
        }
        for found in threadpool_info()
        if found["user_api"] == "blas"
    ]
