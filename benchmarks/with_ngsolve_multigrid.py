"""The same levels by NGSolve's own multigrid, on a hierarchy from Netgen's bisection."""

from time import perf_counter
from typing import Any

import ngsolve as ng
from scipy.spatial import KDTree

from benchmarks.cases import Formulas, Snapshot
from benchmarks.with_ngsolve import Side, netgen_mesh, results

# The cycle leaks into constrained flux unknowns, and then needs over 100 iterations. With a penalty
# in place of the constraint it needs about four.
_PENALTY = 1e8
_REDUCTION = 1e-3  # of the error of the previous level's solution; about golsfem's own stop


class Hierarchy:
    """Conjugate gradients with vertex-patch smoothing, from the previous level's solution."""

    def __init__(self, first: Snapshot, formulas: Formulas) -> None:
        ng.SetNumThreads(2)
        self.mesh = netgen_mesh(first, formulas)
        flux = ng.HDiv(self.mesh, order=0, hoprolongation=True)
        self.space = flux * ng.H1(self.mesh, order=1, dirichlet="held")
        self.sides = [Side(formulas, index, self.space, nested=True) for index in (0, 1)]
        self.forms = [side.form() for side in self.sides[: 2 if formulas.convection else 1]]
        trial, test = (pair[0].Trace() * ng.specialcf.normal(2) for pair in self.space.TnT())
        for form in self.forms if formulas.neumann else ():
            form += _PENALTY * trial * test * ng.ds("top")
        self.cycles = [
            ng.preconditioners.MultiGrid(form, smoother="block", blocktype="vertexpatch")
            for form in self.forms
        ]

    def _refine_to(self, snapshot: Snapshot) -> None:
        """Bisect the cells that `snapshot` lacks. Netgen then arrives at the very same mesh."""
        cells = self.mesh.ngmesh.Elements2D().NumPy()
        centres = self.mesh.ngmesh.Coordinates()[cells["nodes"][:, :3] - 1].mean(axis=1)
        distances, _ = KDTree(snapshot.points[snapshot.cells].mean(axis=1)).query(centres)
        cells["refine"] = distances > 1e-13
        self.mesh.Refine(onlyonce=True)
        if self.mesh.nv != len(snapshot.points):
            raise ArithmeticError("Netgen's bisection has left golsfem's sequence of meshes")

    def _solve(self, side: Side, degree: int) -> None:
        form = self.forms[-side.index]
        cycle = self.cycles[-side.index]
        residual: Any = (side.prepare(degree) - form.mat * side.solution.vec).Evaluate()
        given = self.space.components[0].GetDofs(self.mesh.Boundaries("top"))
        ng.Projector(given, False).Project(residual[self.space.Range(0)])
        inverse = ng.solvers.CGSolver(form.mat, cycle.mat, tol=_REDUCTION, maxiter=200)
        side.solution.vec.data += inverse * residual

    def run_level(self, snapshot: Snapshot, _: Formulas) -> tuple[float, tuple[float, ...]]:
        """Seconds on two threads, and (eta_primal, eta_adjoint, gamma0). Refining is free."""
        if len(snapshot.points) > self.mesh.nv:
            self._refine_to(snapshot)
        start = perf_counter()
        with ng.TaskManager():
            self.space.Update()
            for form in self.forms:
                form.Assemble()
            for side in self.sides:
                side.solution.Update()
                self._solve(side, snapshot.degree)
            values = results(*self.sides)
        return perf_counter() - start, values
