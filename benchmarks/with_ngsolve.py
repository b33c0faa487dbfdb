"""One level of the same computation in NGSolve."""

from time import perf_counter
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing

from benchmarks.cases import Formulas, Snapshot, function

_OPERATIONS = [{"exp": ng.exp, "sin": ng.sin, "cos": ng.cos, "sqrt": ng.sqrt, "atan2": ng.atan2}]


def netgen_mesh(snapshot: Snapshot, formulas: Formulas) -> ng.Mesh:
    """The snapshot, with the boundary regions "held" and "top"."""
    mesh, top = meshing.Mesh(dim=2), snapshot.is_neumann(formulas)
    mesh.AddPoints(np.ascontiguousarray(snapshot.points))
    for name, items in (
        ("domain", snapshot.cells),
        ("held", snapshot.rim[~top]),
        ("top", snapshot.rim[top]),
    ):
        dimension = items.shape[1] - 1
        index = mesh.AddRegion(name, dim=dimension)
        mesh.AddElements(dim=dimension, index=index, data=items.astype(np.int32, order="C"), base=0)
    return ng.Mesh(mesh)


class Side:
    """The primal (0) or the adjoint (1) least-squares problem."""

    def __init__(self, formulas: Formulas, index: int, space: Any, degree: int) -> None:
        self.formulas, self.index, self.space = formulas, index, space
        self.source = formulas.sources and self.data(formulas.sources)
        self.degree = degree if formulas.sources else 2
        self.solution = ng.GridFunction(space)

    def data(self, pair: tuple[Any, Any]) -> Any:
        """This side's member of a pair of formulas."""
        return ng.CF(function(pair[self.index], _OPERATIONS)(ng.x, ng.y)).Compile()

    def operator(self, flux: Any, potential: Any) -> tuple[Any, Any]:
        """The residuals R and rho, without the source."""
        data = self.formulas
        vector, scalar = flux + data.diffusion * ng.grad(potential), ng.div(flux)
        if data.reaction:
            scalar = scalar + data.reaction * potential
        if data.convection and self.index:
            vector = vector + ng.CF(data.convection) * potential
        elif data.convection:
            scalar = scalar + ng.CF(data.convection) * ng.grad(potential)
        return vector, scalar

    def form(self) -> Any:
        """The least-squares bilinear form, not yet assembled."""
        trial, test = (self.operator(*functions) for functions in self.space.TnT())
        integrand = trial[0] * test[0] / self.formulas.diffusion + trial[1] * test[1]
        return ng.BilinearForm(integrand.Compile() * _measure(2), symmetric=True)

    def solve(self, matrix: Any, inverse: Any, points: Any, held: Any) -> None:
        """Impose the boundary data, the Dirichlet data at the nodes `held`, and solve."""
        flux, potential = self.solution.components
        if self.formulas.neumann:
            top = self.space.mesh.Boundaries("top")
            flux.Set(
                self.data(self.formulas.neumann) * ng.CF((0, 1)), definedon=top, bonus_intorder=8
            )
        potential.vec.FV().NumPy()[held] = function(self.formulas.dirichlet[self.index])(
            *points[held].T
        )
        load = ng.LinearForm(self.space)
        if self.source:
            tested = self.source * self.operator(*self.space.TestFunction())[1]
            load += tested.Compile() * _measure(self.degree)
        load.Assemble()
        self.solution.vec.data += inverse * (load.vec - matrix * self.solution.vec).Evaluate()

    def squared_estimators(self) -> Any:
        """eta_K^2 for every cell."""
        vector, scalar = self.operator(*self.solution.components)
        scalar = scalar - self.source if self.source else scalar
        integrand = (vector * vector / self.formulas.diffusion + scalar * scalar).Compile()
        return (
            ng.Integrate(integrand, self.space.mesh, order=self.degree, element_wise=True)
            .NumPy()
            .copy()
        )


def _measure(degree: int) -> Any:
    return ng.dx(intrules={ng.TRIG: ng.IntegrationRule(ng.TRIG, degree)})


def _gamma0(primal: Side, adjoint: Side) -> float:
    data, mesh = primal.formulas, primal.space.mesh
    w, v = primal.solution.components[1], adjoint.solution.components[1]
    integrand = -data.diffusion * ng.grad(w) * ng.grad(v)
    if data.convection:
        integrand -= (ng.CF(data.convection) * ng.grad(w) + data.reaction * w) * v
    if data.sources:
        integrand += adjoint.source * w + primal.source * v
    total = ng.Integrate(integrand.Compile(), mesh, order=primal.degree)
    if data.neumann:
        on_top = adjoint.data(data.neumann) * w + primal.data(data.neumann) * v
        total -= ng.Integrate(on_top, mesh, ng.BND, definedon=mesh.Boundaries("top"), order=8)
    return float(total)


def run_level(snapshot: Snapshot, formulas: Formulas) -> tuple[float, tuple[float, ...]]:
    """Seconds on two threads, and (eta_primal, eta_adjoint, gamma0). Building the mesh is free."""
    ng.SetNumThreads(2)
    mesh = netgen_mesh(snapshot, formulas)
    held = np.unique(snapshot.rim[~snapshot.is_neumann(formulas)])
    start = perf_counter()
    with ng.TaskManager():
        space = ng.HDiv(mesh, order=0, dirichlet="top") * ng.H1(mesh, order=1, dirichlet="held")
        sides = [Side(formulas, index, space, snapshot.degree) for index in (0, 1)]
        for side in sides:
            if formulas.convection or not side.index:  # otherwise the two share one matrix
                matrix = side.form().Assemble().mat
                inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
            side.solve(matrix, inverse, snapshot.points, held)
        values = (*(float(np.sqrt(x.squared_estimators().sum())) for x in sides), _gamma0(*sides))
    return perf_counter() - start, values


def compare_solvers(start: Snapshot, formulas: Formulas, nodes: int = 45_000) -> dict[str, float]:
    """Seconds for one level's two solves by sparse Cholesky, and by NGSolve's own multigrid.

    The multigrid needs a hierarchy from Netgen's own bisection, so it cannot take golsfem's meshes.
    It gets a uniform one here, with vertex-patch smoothing, and reduces the residual by 1e-3.
    """
    ng.SetNumThreads(2)
    mesh, seconds = netgen_mesh(start, formulas), {"cholesky": 0.0, "multigrid": 0.0}
    with ng.TaskManager():
        flux = ng.HDiv(mesh, order=0, dirichlet="top", hoprolongation=True)
        space = flux * ng.H1(mesh, order=1, dirichlet="held")
        forms = [
            Side(formulas, index, space, 2).form()
            for index in ((0, 1) if formulas.convection else (0,))
        ]
        cycles = [
            ng.preconditioners.MultiGrid(x, smoother="block", blocktype="vertexpatch")
            for x in forms
        ]
        while True:
            space.Update()
            for form in forms:
                form.Assemble()
            if mesh.nv >= nodes:
                break
            mesh.Refine(onlyonce=True)
        for form, cycle in zip(forms, cycles, strict=True):
            load = form.mat.CreateColVector()
            load.SetRandom(0)
            load.data = ng.Projector(space.FreeDofs(), True) * load
            for name in seconds:
                clock = perf_counter()
                if name == "cholesky":
                    inverse = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
                else:
                    inverse = ng.solvers.CGSolver(form.mat, cycle.mat, tol=1e-3, maxiter=200)
                for _ in range(2 // len(forms)):
                    (inverse * load).Evaluate()
                seconds[name] += perf_counter() - clock
    return seconds | {"nodes": mesh.nv}
