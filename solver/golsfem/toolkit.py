"""What a pipeline needs around a solve: files, checks of its settings, marking and drawing.

The names in `__all__` are public. Each is imported on first use, so that small jobs start at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_HOMES = {
    "adaptivity.degrees": ["checked_degree"],
    "adaptivity.marking": ["STRATEGIES", "doerfler"],
    "driver": ["solve_file"],
    "errors": ["unknown"],
    "files.digits": ["significant"],
    "meshing.geometries": ["run_gmsh"],
    "files.mesh_sources": ["mesh_sources"],
    "api.problem_file": ["ProblemFile"],
    "files.results": ["folder_names", "write_csv", "write_summary"],
    "files.text": ["atomic", "printable", "write_text"],
    "files.vtk.grid": ["Grid", "read_vtk"],
    "files.vtk.writer": ["write_vtu"],
    "plots.meshes": ["cell_sizes", "draw_cutaway", "draw_edges", "draw_field", "draw_sizes"],
    "plots.style": [
        "BLUE", "GREEN", "GREY", "ORANGE", "PURPLE", "RED", "SKY", "PAGE_WIDTH", "drawing",
    ],
}  # fmt: skip

if TYPE_CHECKING:
    from golsfem.adaptivity.degrees import checked_degree
    from golsfem.adaptivity.marking import STRATEGIES, doerfler
    from golsfem.api.problem_file import ProblemFile
    from golsfem.driver import solve_file
    from golsfem.errors import unknown
    from golsfem.files.digits import significant
    from golsfem.files.mesh_sources import mesh_sources
    from golsfem.files.results import folder_names, write_csv, write_summary
    from golsfem.files.text import atomic, printable, write_text
    from golsfem.files.vtk.grid import Grid, read_vtk
    from golsfem.files.vtk.writer import write_vtu
    from golsfem.meshing.geometries import run_gmsh
    from golsfem.plots.meshes import cell_sizes, draw_cutaway, draw_edges, draw_field, draw_sizes
    from golsfem.plots.style import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE, RED, SKY, drawing
else:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"golsfem.{module}"), name)
        raise AttributeError(f"module 'golsfem.toolkit' has no attribute {name!r}")


__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PAGE_WIDTH",
    "PURPLE",
    "RED",
    "SKY",
    "STRATEGIES",
    "Grid",
    "ProblemFile",
    "atomic",
    "cell_sizes",
    "checked_degree",
    "doerfler",
    "draw_cutaway",
    "draw_edges",
    "draw_field",
    "draw_sizes",
    "drawing",
    "folder_names",
    "mesh_sources",
    "printable",
    "read_vtk",
    "run_gmsh",
    "significant",
    "solve_file",
    "unknown",
    "write_csv",
    "write_summary",
    "write_text",
    "write_vtu",
]
