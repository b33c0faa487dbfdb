"""The capacitance of tests/cases/solids/square_plate.yaml in NGSolve, which is told the edges.

Galerkin's energy is an upper bound, and nothing tells how close it is.
"""

from time import perf_counter

_OCTANTS = 8
_HALF_SIDE = 0.5
_LAYER_RATIO = 0.25


def plate_capacitance(layers: int, order: int) -> tuple[float, float]:
    """The value on so many `layers` of cells around the rim, and the seconds, meshing included."""
    import ngsolve as ng
    from netgen import occ

    start = perf_counter()
    air = occ.Box((0, 0, 0), (1, 1, 1))
    for axis in (occ.X, occ.Y, occ.Z):
        air.faces.Max(axis).name = "earth"
    octant = occ.Glue([air, occ.WorkPlane().Rectangle(_HALF_SIDE, _HALF_SIDE).Face()])
    plate = octant.faces.Nearest((_HALF_SIDE / 2, _HALF_SIDE / 2, 0))
    plate.name = "plate"
    for singular in (plate.edges.Max(occ.X), plate.edges.Max(occ.Y)):
        singular.hpref = 1
    plate.vertices.Max(occ.X + occ.Y).hpref = 1
    mesh = ng.Mesh(occ.OCCGeometry(octant).GenerateMesh(maxh=_HALF_SIDE))
    mesh.RefineHP(layers, _LAYER_RATIO)

    space = ng.H1(mesh, order=order, dirichlet="earth|plate")
    trial, test = space.TnT()
    form = ng.BilinearForm(ng.grad(trial) * ng.grad(test) * ng.dx(bonus_intorder=2))
    stiffness = form.Assemble().mat
    potential = ng.GridFunction(space)
    potential.Set(mesh.BoundaryCF({"plate": 1}, default=0), ng.BND)
    factors = stiffness.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    potential.vec.data -= factors * (stiffness * potential.vec)
    energy = ng.InnerProduct(potential.vec, stiffness * potential.vec)
    return _OCTANTS * energy, perf_counter() - start
