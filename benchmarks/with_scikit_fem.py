"""One level of the same computation in scikit-fem and scipy."""

from time import perf_counter
from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu
from skfem.helpers import dot

from benchmarks.cases import Formulas, Snapshot, function
from golsfem.linalg.direct import Factorisation


def _operator(data: Formulas, side: int, flux: Any, potential: Any) -> tuple[Any, Any]:
    vector = flux + data.diffusion * potential.grad
    scalar = flux.div
    if data.convection:
        b = np.reshape(data.convection, (2, 1, 1))
        scalar = scalar + data.reaction * potential + (0 if side else dot(b, potential.grad))
        vector = vector + b * potential if side else vector
    return vector, scalar


def _matrix(data: Formulas, side: int, basis: Any) -> Any:
    def form(s: Any, u: Any, t: Any, v: Any, _: Any) -> Any:
        trial = _operator(data, side, s, u)
        test = _operator(data, side, t, v)
        return dot(trial[0], test[0]) / data.diffusion + trial[1] * test[1]

    return skfem.BilinearForm(form, nthreads=2).assemble(basis)


def _load(data: Formulas, side: int, basis: Any, source: Any) -> Any:
    return skfem.LinearForm(lambda t, v, _: source * _operator(data, side, t, v)[1]).assemble(basis)


def run_level(snapshot: Snapshot, data: Formulas, tuned: bool) -> tuple[float, tuple[float, ...]]:
    """Seconds, and (eta_primal, eta_adjoint, gamma0). Building the mesh is free.

    SuperLU runs with scipy's defaults, as in `skfem.solve`, or `tuned` as golsfem's direct solver.
    """
    mesh = skfem.MeshTri(snapshot.points.T.copy(), snapshot.cells.T.copy())
    top = mesh.facets_satisfying(lambda p: (p[1] == 1) & (data.neumann is not None), True)
    held = np.unique(snapshot.rim[~snapshot.is_neumann(data)])
    start = perf_counter()
    element = skfem.ElementTriRT0() * skfem.ElementTriP1()
    plain = skfem.Basis(mesh, element, intorder=2)
    basis = skfem.Basis(mesh, element, intorder=snapshot.degree) if data.sources else plain
    fixed = np.concatenate([basis.nodal_dofs[0, held], basis.facet_dofs[0, top]])
    free = basis.complement_dofs(fixed)
    points = np.asarray(basis.global_coordinates())
    edge = skfem.FacetBasis(mesh, element, facets=top, intorder=8) if data.neumann else None
    etas = []
    potentials = []
    sources = []
    traces = []
    fluxes = []
    for side in (0, 1):
        if data.convection or not side:  # otherwise the two share one matrix
            matrix = _matrix(data, side, plain)
            inner = matrix[free][:, free]
            solve = Factorisation(csr_array(inner)) if tuned else splu(inner.tocsc()).solve
        solution = basis.zeros()
        solution[basis.nodal_dofs[0, held]] = function(data.dirichlet[side])(*mesh.p[:, held])
        if edge and data.neumann:
            fluxes.append(function(data.neumann[side])(*np.asarray(edge.global_coordinates())))
            solution[basis.facet_dofs[0, top]] = (fluxes[-1] * edge.dx).sum(axis=1)
        sources.append(function(data.sources[side])(*points) if data.sources else 0)
        load = _load(data, side, basis, sources[-1]) if data.sources else 0
        solution[free] = solve((load - matrix @ solution)[free])
        flux, potential = basis.interpolate(solution)
        vector, scalar = _operator(data, side, flux, potential)
        squares = (dot(vector, vector) / data.diffusion + (scalar - sources[-1]) ** 2) * basis.dx
        etas.append(float(np.sqrt(squares.sum(axis=1).sum())))
        potentials.append(potential)
        traces.append(edge.interpolate(solution)[1] if edge else 0)
    w, v = potentials
    integrand = sources[1] * w + sources[0] * v - data.diffusion * dot(w.grad, v.grad)
    if data.convection:
        integrand -= (dot(np.reshape(data.convection, (2, 1, 1)), w.grad) + data.reaction * w) * v
    gamma0 = (integrand * basis.dx).sum()
    if edge:
        gamma0 -= ((fluxes[1] * traces[0] + fluxes[0] * traces[1]) * edge.dx).sum()
    return perf_counter() - start, (*etas, float(gamma0))
