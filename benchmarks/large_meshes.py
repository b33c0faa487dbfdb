"""The first interval on a fine initial mesh, beside one plain P1 solve in NGSolve."""

from itertools import permutations
from time import perf_counter
from typing import Any

import numpy as np

import golsfem
from benchmarks.loop import in_own_process, peak_bytes
from golsfem.arrays import Floats, Integers

# Cells along an edge, for about 20,000 and 200,000 nodes in 3D, and 1e5 and 1e6 in 2D.
_SIZES = {3: (26, 58), 2: (316, 1000)}
_CONTRAST = 1000


def shaken_box(n: int, d: int) -> tuple[Floats, Integers, Any]:
    """Points, cells, and flags for the cells of an inclusion that fills a quarter of (0, 1)^d."""
    index = np.arange((n + 1) ** d).reshape((n + 1,) * d)
    grid = np.argwhere(index >= 0)
    shifts = np.random.default_rng(0).uniform(-0.2, 0.2, grid.shape) * (grid % (n // 2) != 0)
    firsts = index[(slice(n),) * d].reshape(-1, 1)
    strides = (n + 1) ** np.arange(d)
    cells = np.vstack([firsts + np.cumsum([0, *order]) for order in permutations(strides)])
    points = (grid + shifts) / n
    return points, cells, (points[cells, :2].mean(axis=1) < 0.5).all(axis=1)


def _with_golsfem(n: int, d: int) -> dict[str, Any]:
    points, cells, inside = shaken_box(n, d)
    start = perf_counter()
    mesh = golsfem.mesh_from_arrays(points, cells, {"core": inside}, {"held": lambda x, *_: x == 1})
    problem = golsfem.Problem(
        mesh,
        diffusion={"core": _CONTRAST, "default": 1},
        source=1,
        boundary={"held": {"dirichlet": 0}},
        outputs={"q": {"volume": {"core": 1}}},
    )
    result = golsfem.solve(problem, max_nodes=1)
    row = {
        "nodes": mesh.node_count,
        "seconds": perf_counter() - start,
        "gigabytes": peak_bytes() / 1e9,
        "interval": [result.lower, result.upper],
        "guaranteed": result.guaranteed,
        "iterations": result.history[0]["iterations"],
    }
    potentials = result.level.primal, result.level.adjoint
    del result
    start = perf_counter()
    certificate = golsfem.certify(problem, *potentials)
    return row | {
        "certify_seconds": perf_counter() - start,
        "certify_gigabytes": peak_bytes() / 1e9,
        "certified": [certificate.lower, certificate.upper],
    }


def _with_ngsolve(n: int, d: int) -> dict[str, Any]:
    """Assembly and the fastest of its solvers, on a mesh that it gets for free."""
    import ngsolve as ng
    from netgen import meshing
    from ngsolve.krylovspace import CGSolver

    points, cells, inside = shaken_box(n, d)
    grid = meshing.Mesh(dim=d)
    grid.AddPoints(points)
    for name, chosen in (("core", inside), ("rest", ~inside)):
        region = grid.AddRegion(name, dim=d)
        grid.AddElements(dim=d, index=region, data=cells[chosen].astype(np.int32), base=0)
    mesh = ng.Mesh(grid)
    times = {}
    space = ng.H1(mesh, order=1)
    free = ng.BitArray((points[:, 0] < 1).tolist())
    space.FreeDofs()[:] = free
    u, v = space.TnT()
    diffusion = mesh.MaterialCF({"core": _CONTRAST}, default=1)
    for method in ("h1amg", "local", "direct")[: 3 if d == 2 or n < 30 else 2]:
        start = perf_counter()
        solution = ng.GridFunction(space)
        with ng.TaskManager():
            form = ng.BilinearForm(
                diffusion * ng.grad(u) * ng.grad(v) * ng.dx, symmetric=method == "direct"
            )
            if method == "local" and d == 2:
                continue  # it would take thousands of steps
            options = {"inverse": "sparsecholesky"} if method == "direct" else {}
            inverse = ng.Preconditioner(form, method, **options)
            form.Assemble()
            solver = CGSolver(form.mat, inverse.mat, tol=1e-6, maxiter=5000, printrates=False)
            solution.vec.data = solver * ng.LinearForm(v * ng.dx).Assemble().vec
        times[method] = perf_counter() - start
        value = ng.Integrate(solution, mesh, definedon=mesh.Materials("core"))
    return {"ngsolve_seconds": min(times.values()), "ngsolve_times": times, "ngsolve_value": value}


def measure() -> dict[str, Any]:
    """Each run has a process of its own, so that its peak memory is its own."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for d, sizes in _SIZES.items():
        for n in sizes:
            row: dict[str, Any] = {}
            for run in (_with_golsfem, _with_ngsolve):
                row |= in_own_process(run, n, d)
            print(row, flush=True)
            rows.setdefault(f"{d}d", []).append(row)
    return {"large_meshes": rows}
