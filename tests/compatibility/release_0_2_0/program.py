"""A program for golsfem 0.2.0, with all that its docs offer. It must keep working as it is."""

import numpy as np

import golsfem

# A square from arrays, on which u = x (1 - x) has the integral 1/6.
points = np.array([(x, y) for x in (0, 0.5, 1) for y in (0, 1)])
cells = np.array([(0, 2, 3), (0, 3, 1), (2, 4, 5), (2, 5, 3)])
square = golsfem.mesh_from_arrays(
    points,
    cells,
    regions={"west": lambda x, y: x < 0.5, "east": [2, 3], "all": np.ones(4, dtype=bool)},
    boundaries={"left": np.array([(0, 1)]), "right": lambda x, y: x > 0.99},
)
assert isinstance(square, golsfem.Mesh)
assert (square.dimension, square.node_count, square.cell_count) == (2, 6, 4)
assert square.points.shape == (6, 2) and square.cells.shape == (4, 3)
assert np.isclose(square.volumes.sum(), 1) and not square.notes

bar = golsfem.Problem(
    square,
    parameters={"c": 3},
    diffusion={"west": 1, "east": [[1, 0], [0, 2]]},
    convection=lambda x, y: (0, 0),
    reaction="c",
    source=lambda x, y: 2 + 3 * x * (1 - x) + np.where(x > 2, 1, 0),
    flux_source={"default": [0, 0]},
    boundary={
        "left": {"dirichlet": 0},
        "right": {"robin": {"coefficient": 2, "ambient": -0.5}},
        "default": {"neumann": 0},
    },
    outputs={"mass": {"volume": 1}, "probe": {"point": (0.25, 0.5)}},
    exact={"solution": "x*(1 - x)"},
    balance_weight=1,
    coordinates="cartesian",
    curves="follow",
)
assert list(bar.outputs) == ["mass", "probe"] and bar.parameters == {"c": 3}
assert bar.mesh.node_count == 6 and not bar.notes

seen = []
mass = golsfem.solve(
    bar, "mass", rtol=1e-2, atol=0, max_nodes=9000, degree=1, threads=1, progress=seen.append
)
assert isinstance(mass, golsfem.Result) and isinstance(seen[0], golsfem.Result)
assert mass.guaranteed and mass.converged and mass.reason == mass.stopped == ""
assert mass.lower <= 1 / 6 <= mass.upper and mass.radius <= 1e-2 * mass.value
assert (mass.nodes, mass.degree) == (mass.level.mesh.node_count, 1)
assert mass.unknowns == mass.level.unknowns == mass.history[-1]["unknowns"]
assert mass.summary()["value"] == mass.value
probe = golsfem.solve(bar, output="probe", degree="auto")
assert probe.lower <= 3 / 16 <= probe.upper

# The paper's loop, by a strategy's name and by a function of the level.
for level in golsfem.adapt(bar, "mass", marking="product", theta=0.3, degree=1, threads=1):
    if level.number == 3:
        break
assert isinstance(level, golsfem.Level) and level.degree == 1
assert level.primal.shape == level.adjoint.shape == (level.mesh.node_count,)
assert np.allclose(
    level.squared_estimators.sum(axis=1), [level.eta_primal**2, level.eta_adjoint**2]
)
assert max(abs(level.gamma0 - 1 / 6), abs(level.gamma1 - 1 / 6)) < level.interval.radius
interval = level.interval
assert interval.lower <= 1 / 6 <= interval.upper and interval.doubt == ""
assert np.isclose(interval.centre + interval.radius, interval.upper)
assert list(level.errors) == ["error_primal"]
row = level.row()


def largest(level, share=0.5):
    return level.squared_estimators[0] >= share * level.squared_estimators[0].max()


levels = golsfem.adapt(bar, "mass", marking=largest, linear_solver="direct")
assert next(levels).mesh.cell_count < next(levels).mesh.cell_count

# Certify those potentials: as they are, as nodal values, and with fluxes at the nodes.
found = golsfem.certify(bar, *level.potentials(), "mass", threads=1)
assert isinstance(found, golsfem.Certificate)
assert found.guaranteed and found.reason == "" and found.lower <= 1 / 6 <= found.upper
assert np.isclose(found.gamma0, level.gamma0) and np.isclose(found.gamma1, level.gamma1)
assert np.isclose(found.eta_primal**2, found.primal_indicators.sum())
assert np.isclose(found.eta_adjoint**2, found.adjoint_indicators.sum())
assert len(found.indicators) == found.mesh.cell_count and not found.notes
assert found.lower <= found.value <= found.upper
points, cells = level.mesh.points, level.mesh.cells
flux = np.column_stack([2 * points[:, 0] - 1, 0 * points[:, 0]])
primal = golsfem.Potential(level.primal + 1e-3, points=points, cells=cells, flux=flux)
adjoint = golsfem.Potential(level.adjoint, points, cells)
found = golsfem.certify(bar, primal, adjoint, output="mass", enforce_dirichlet=True)
assert found.lower <= 1 / 6 <= found.upper
found = golsfem.certify(bar, np.zeros(6), np.zeros(6), "mass")
assert found.lower <= 1 / 6 <= found.upper

# Files: a solid of revolution, a parameter, the polygon of a curved shape, and a mistake.
pipe = golsfem.solve(golsfem.load_problem("lagged_pipe.yaml"), rtol=1e-5, degree=3)
discharge = golsfem.solve(
    golsfem.load_problem("two_soils.yaml", parameters={"k": 0.3}), "discharge"
)
polygon = golsfem.Problem(
    golsfem.read_mesh("cable.geo"),
    diffusion=1,
    boundary={"core": {"dirichlet": 1}, "shield": {"dirichlet": 0}},
    outputs={"charge": {"flux": {"core": -1}}},
    curves="straight",
)
assert polygon.notes and golsfem.solve(polygon, rtol=0.1).converged
try:
    golsfem.load_problem("two_soils.yaml", {"kk": 1})
    refusal = None
except golsfem.InputError as error:
    refusal = error
assert isinstance(refusal, ValueError) and "kk" in refusal.cause
assert refusal.key == "parameters" and "two_soils.yaml" in refusal.file
assert issubclass(golsfem.PrecisionError, ArithmeticError)
