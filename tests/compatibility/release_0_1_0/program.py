"""A program for golsfem 0.1.0. It must keep working as it is."""

import golsfem

soils = golsfem.load_problem("two_soils.yaml", {"k": 0.3})
seen = []
result = golsfem.solve(soils, "discharge", rtol=1e-2, max_nodes=50_000, progress=seen.append)
assert result.converged and result.guaranteed and seen and result.history
assert result.lower <= result.value <= result.upper and result.radius <= 1e-2 * result.value

plate = golsfem.Problem(
    golsfem.read_mesh("lshape_mm.geo"),
    diffusion=1,
    source=lambda x, y: 1e-6,
    boundary={"rim": {"dirichlet": 0}},
    outputs={"energy": {"volume": "1e-6"}},
)
for level in golsfem.adapt(plate, marking="balanced", theta=0.5, linear_solver="direct"):
    if level.mesh.node_count > 200:
        break
assert level.primal.shape == (level.mesh.node_count,) and not level.interval.doubt
assert level.squared_estimators.shape == (2, level.mesh.cell_count)

points, cells = level.mesh.points, level.mesh.cells
potentials = [golsfem.Potential(x, points, cells) for x in (level.primal, level.adjoint)]
certificate = golsfem.certify(plate, *potentials)
assert certificate.guaranteed and len(certificate.primal_indicators) == len(cells)
