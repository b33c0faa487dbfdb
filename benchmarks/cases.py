"""The benchmark problems, as golsfem problems and as formulas for the peers."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import sympy

import golsfem
from golsfem.arrays import Floats, Integers
from golsfem.elements.quadrature import affordable_degree
from manufactured import boundary_layers, lshape
from manufactured.symbols import x, y

ROOT = Path(__file__).parents[1]


def load_experiment(experiment: str) -> golsfem.Problem:
    """One of the pipeline's experiments, with the paper's weight."""
    case = experiment.partition("_j")[0]
    content = import_module(f"manufactured.{case}").problem(experiment)
    mesh = golsfem.read_mesh(ROOT / "manufactured" / f"{case}.geo")
    return golsfem.Problem(mesh, balance_weight=1, **content.pop("equation"), **content)


@dataclass(frozen=True)
class Formulas:
    """Constant coefficients, and (primal, adjoint) data. `neumann` holds on the side y = 1."""

    diffusion: float
    convection: tuple[float, float] | None
    reaction: float
    sources: tuple[sympy.Expr, sympy.Expr] | None
    dirichlet: tuple[sympy.Expr, sympy.Expr]
    neumann: tuple[sympy.Expr, sympy.Expr] | None


_SQUARE = boundary_layers.SQUARE
FORMULAS = {
    "lshape_j1": Formulas(1, None, 0, None, (lshape.U, 0), (lshape.SIGMA[1].subs(y, 1), -1)),
    "boundary_layers": Formulas(
        0.1, (2, 3), 1, (_SQUARE.f1, _SQUARE.g1), (_SQUARE.u, _SQUARE.z), None
    ),
}


@dataclass(frozen=True)
class Snapshot:
    """One mesh of golsfem's adaptive sequence, and what golsfem found on it."""

    points: Floats  # (N, 2)
    cells: Integers  # (M, 3), counter-clockwise
    rim: Integers  # (B, 2), with the domain on the left
    degree: int  # of the quadrature that the data need
    values: tuple[float, float, float]  # eta_primal, eta_adjoint, gamma0

    @classmethod
    def of(cls, level: golsfem.Level) -> "Snapshot":
        """Copy a level."""
        mesh = level.mesh
        sides, owners = np.nonzero(level.mesh.parts >= 0)
        cells = np.where(mesh.signed_volumes[:, None] > 0, mesh.cells, mesh.cells[:, ::-1])
        rim = np.column_stack([mesh.corners[(sides + k) % 3, owners] for k in (1, 2)])
        rim = np.where(mesh.signed_volumes[owners, None] > 0, rim, rim[:, ::-1])
        values = (level.eta_primal, level.eta_adjoint, level.gamma0)
        return cls(mesh.points, cells, rim, min(affordable_degree(2, mesh.cell_count), 19), values)

    def is_neumann(self, formulas: Formulas) -> Any:
        """Flags (B,) for `rim`."""
        return (self.points[self.rim, 1] == 1).all(axis=1) & (formulas.neumann is not None)


def function(formula: sympy.Expr, module: Any = "numpy") -> Any:
    """`formula` as a function of (x, y), built from `module`'s operations."""
    return sympy.lambdify((x, y), sympy.sympify(formula).evalf(17), module, cse=True)
