"""The peer for time to accuracy: adaptive Galerkin elements in NGSolve, with a hypercircle bound.

It encloses the L-shape's energy. The flux is (-x, 0) plus the curl of a stream function, which
suits this problem alone.
"""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry

from benchmarks.timing import Run

_CORNERS = [(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)]
_MARKED_SHARE = 0.7


def _lshape() -> ng.Mesh:
    geometry = SplineGeometry()
    corners = [geometry.AppendPoint(*point) for point in _CORNERS]
    for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
        geometry.Append(["line", start, end], bc="rim")
    return ng.Mesh(geometry.GenerateMesh(maxh=1))


def _galerkin(space: Any, load: Callable[[Any], Any], free: Any) -> tuple[Any, float]:
    """The solution of a Poisson problem, and its energy."""
    u, v = space.TnT()
    matrix = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True).Assemble().mat
    solution = ng.GridFunction(space)
    vector = ng.LinearForm(load(v) * ng.dx).Assemble().vec
    solution.vec.data = matrix.Inverse(free, inverse="sparsecholesky") * vector
    return solution, ng.InnerProduct(vector, solution.vec)


def _curl(stream: Any) -> Any:
    return ng.CF((ng.grad(stream)[1], -ng.grad(stream)[0]))


def _refine(mesh: ng.Mesh, squares: Any) -> None:
    order = np.argsort(-squares)
    count = np.searchsorted(np.cumsum(squares[order]), _MARKED_SHARE * squares.sum()) + 1
    marked = np.zeros(len(squares), bool)
    marked[order[:count]] = True
    mesh.ngmesh.Elements2D().NumPy()["refine"] = marked
    mesh.Refine()


def enclose_energy(degree: int, threads: int, rtol: float) -> Run:
    """Refine until the relative radius is below `rtol`. The first mesh is free."""
    mesh = _lshape()
    particular = ng.CF((-ng.x, 0))
    run = Run(degree=degree, converged=True, stopped="")
    ng.SetNumThreads(threads)
    start = perf_counter()
    with ng.TaskManager():
        while True:
            held = ng.H1(mesh, order=degree, dirichlet="rim")
            loose = ng.H1(mesh, order=degree)
            free = loose.FreeDofs()
            free[0] = False
            potential, energy = _galerkin(held, lambda v: v, held.FreeDofs())
            stream, _ = _galerkin(loose, lambda v: -particular * _curl(v), free)
            gap = particular + _curl(stream) - ng.grad(potential)
            squares = ng.Integrate(gap * gap, mesh, order=2 * degree, element_wise=True).NumPy()
            run.seconds.append(perf_counter() - start)
            run.radii.append(float(squares.sum() / 2 / energy))
            if run.radii[-1] < rtol:
                run.unknowns = held.ndof + loose.ndof
                return run
            _refine(mesh, squares)
