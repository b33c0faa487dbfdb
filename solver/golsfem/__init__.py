"""Goal-oriented least-squares finite elements: one number from an elliptic PDE, with an interval.

The names in `__all__` are the public API, with those of `golsfem.toolkit`. The rest is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from golsfem.adaptivity.level import Level
    from golsfem.adaptivity.potential import Potential
    from golsfem.adaptivity.stopping import Result
    from golsfem.api.adapt import adapt
    from golsfem.api.certify import Certificate, certify
    from golsfem.api.meshes import read_mesh
    from golsfem.api.problem import Problem
    from golsfem.api.problem_file import load_problem
    from golsfem.api.solve import solve
    from golsfem.errors import InputError, PrecisionError
    from golsfem.files.potentials import read_potential
    from golsfem.mesh.building.construction import mesh_from_arrays
    from golsfem.mesh.simplicial import Mesh
    from golsfem.plots.fields import plot

__version__ = "0.2.0"
__all__ = [
    "Certificate",
    "InputError",
    "Level",
    "Mesh",
    "Potential",
    "PrecisionError",
    "Problem",
    "Result",
    "adapt",
    "certify",
    "load_problem",
    "mesh_from_arrays",
    "plot",
    "read_mesh",
    "read_potential",
    "solve",
]

# Imported on first use, so that `--help` and the workflow's small jobs start at once.
_HOMES = {
    "adaptivity.level": ["Level"],
    "adaptivity.potential": ["Potential"],
    "adaptivity.stopping": ["Result"],
    "api.adapt": ["adapt"],
    "api.certify": ["Certificate", "certify"],
    "api.solve": ["solve"],
    "errors": ["InputError", "PrecisionError"],
    "api.meshes": ["read_mesh"],
    "files.potentials": ["read_potential"],
    "api.problem_file": ["load_problem"],
    "mesh.building.construction": ["mesh_from_arrays"],
    "mesh.simplicial": ["Mesh"],
    "api.problem": ["Problem"],
    "plots.fields": ["plot"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"golsfem.{module}"), name)
    raise AttributeError(f"module 'golsfem' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
