"""Bound an output of Galerkin solutions from scikit-fem: python examples/from_scikit_fem.py"""

from pathlib import Path

import skfem
from skfem.models.poisson import laplace, unit_load

import golsfem


def galerkin(start: golsfem.Mesh, refinements: int, source: float) -> golsfem.Potential:
    """The P1 solution of -laplace(u) = source, with u = 0 on the boundary."""
    mesh = skfem.MeshTri(start.points.T.copy(), start.cells.T.copy()).refined(refinements)
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    load = source * unit_load.assemble(basis)
    values = skfem.solve(*skfem.condense(laplace.assemble(basis), load, D=basis.get_dofs()))
    return golsfem.Potential(values, mesh.p.T, mesh.t.T)


def main() -> golsfem.Certificate:
    """The source and the output's weight are both 1e-6, so the adjoint solves the same equation."""
    problem = golsfem.load_problem(Path(__file__).with_name("lshape_mm.yaml"))
    primal, adjoint = galerkin(problem.mesh, 4, 1e-6), galerkin(problem.mesh, 3, 1e-6)
    found = golsfem.certify(problem, primal, adjoint)
    print(f"gamma0 = {found.gamma0:.6f}, gamma1 = {found.gamma1:.6f}")
    print(f"{found.lower:.6f} <= energy <= {found.upper:.6f}, guaranteed: {found.guaranteed}")
    return found


if __name__ == "__main__":
    main()
