"""The same computation in NGSolve, and one level of it by sparse Cholesky."""

from time import perf_counter
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing

from benchmarks.cases import Formulas, Snapshot, function

_OPERATIONS = [{"exp": ng.exp, "sin": ng.sin, "cos": ng.cos, "sqrt": ng.sqrt, "atan2": ng.atan2}]


def netgen_mesh(snapshot: Snapshot, formulas: Formulas) -> ng.Mesh:
    """The snapshot, with the boundary regions "held" and "top"."""
    mesh = meshing.Mesh(dim=2)
    top = snapshot.is_neumann(formulas)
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

    def __init__(self, formulas: Formulas, index: int, space: Any, nested: bool = False) -> None:
        self.formulas = formulas
        self.index = index
        self.space = space
        self.source = formulas.sources and self.data(formulas.sources)
        self.degree = 2
        self.solution = ng.GridFunction(space, nested=nested)

    def data(self, pair: tuple[Any, Any]) -> Any:
        """This side's member of a pair of formulas."""
        return ng.CF(function(pair[self.index], _OPERATIONS)(ng.x, ng.y)).Compile()

    def operator(self, flux: Any, potential: Any) -> tuple[Any, Any]:
        """The residuals R and rho, without the source."""
        data = self.formulas
        vector = flux + data.diffusion * ng.grad(potential)
        scalar = ng.div(flux)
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

    def prepare(self, degree: int) -> Any:
        """Put the boundary data into the solution, keep its other values, and return the load."""
        mesh = self.space.mesh
        flux, potential = self.solution.components
        if self.formulas.neumann:
            top = mesh.Boundaries("top")
            data = ng.GridFunction(flux.space)
            outflow = self.data(self.formulas.neumann) * ng.CF((0, 1))
            data.Set(outflow, definedon=top, bonus_intorder=8)
            ng.Projector(flux.space.GetDofs(top), False).Project(flux.vec)
            flux.vec.data += data.vec
        rim = mesh.ngmesh.Elements1D().NumPy()
        held = rim["nodes"][rim["index"] == 1, :2].ravel() - 1
        dirichlet = function(self.formulas.dirichlet[self.index])
        potential.vec.FV().NumPy()[held] = dirichlet(*mesh.ngmesh.Coordinates()[held].T)
        load = ng.LinearForm(self.space)
        if self.source:
            self.degree = degree
            tested = self.source * self.operator(*self.space.TestFunction())[1]
            load += tested.Compile() * _measure(degree)
        return load.Assemble().vec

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


def results(primal: Side, adjoint: Side) -> tuple[float, ...]:
    """(eta_primal, eta_adjoint, gamma0)."""
    etas = (float(np.sqrt(side.squared_estimators().sum())) for side in (primal, adjoint))
    return (*etas, _gamma0(primal, adjoint))


def _gamma0(primal: Side, adjoint: Side) -> float:
    data = primal.formulas
    mesh = primal.space.mesh
    w = primal.solution.components[1]
    v = adjoint.solution.components[1]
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
    start = perf_counter()
    with ng.TaskManager():
        space = ng.HDiv(mesh, order=0, dirichlet="top") * ng.H1(mesh, order=1, dirichlet="held")
        sides = [Side(formulas, index, space) for index in (0, 1)]
        for side in sides:
            if formulas.convection or not side.index:  # otherwise the two share one matrix
                matrix = side.form().Assemble().mat
                inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
            residual = side.prepare(snapshot.degree) - matrix * side.solution.vec
            side.solution.vec.data += inverse * residual.Evaluate()
        values = results(*sides)
    return perf_counter() - start, values
