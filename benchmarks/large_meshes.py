"""The first interval on a fine initial mesh, beside one plain P1 solve in NGSolve."""

from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np

import golsfem
from benchmarks.loop import in_own_process, peak_bytes

# Gmsh's mesh sizes for about 20,000 and 200,000 nodes in 3D, and 1e5 and 1e6 in 2D.
_SIZES = {3: (0.0345, 0.0156), 2: (0.0034, 0.00107)}
# Each time is the best of so many interleaved runs, and the memory is the most that any took.
_ROUNDS = {3: 3, 2: 1}
_CONTRAST = 1000
_HELD = 1 - 1e-9  # the side x = 1


def save_box(path: Path, size: float, d: int) -> None:
    """Let Gmsh mesh (0, 1)^d with an inclusion that fills a quarter, and save its arrays."""
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ = gmsh.model.occ
    boxes = [
        occ.addBox(0, 0, 0, x, x, 1) if d == 3 else occ.addRectangle(0, 0, 0, x, x)
        for x in (1, 0.5)
    ]
    occ.fragment([(d, boxes[0])], [(d, boxes[1])])
    occ.synchronize()
    for name in ("MeshSizeMin", "MeshSizeMax"):
        gmsh.option.setNumber(f"Mesh.{name}", size)
    gmsh.model.mesh.generate(d)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags), :d]
    cells = gmsh.model.mesh.getElements(d)[2][0].reshape(-1, d + 1).astype(np.intp) - 1
    gmsh.finalize()
    np.savez(path, points, cells, (points[cells, :2].mean(axis=1) < 0.5).all(axis=1))


def _with_golsfem(path: Path) -> dict[str, Any]:
    points, cells, inside = np.load(path).values()
    start = perf_counter()
    mesh = golsfem.mesh_from_arrays(
        points, cells, {"core": inside}, {"held": lambda x, *_: x > _HELD}
    )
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


def _with_ngsolve(path: Path) -> dict[str, Any]:
    """Assembly and the fastest of its solvers, on a mesh that it gets for free."""
    import ngsolve as ng
    from netgen import meshing
    from ngsolve.krylovspace import CGSolver

    points, cells, inside = np.load(path).values()
    d = points.shape[1]
    grid = meshing.Mesh(dim=d)
    grid.AddPoints(points)
    for name, chosen in (("core", inside), ("rest", ~inside)):
        region = grid.AddRegion(name, dim=d)
        grid.AddElements(dim=d, index=region, data=cells[chosen].astype(np.int32), base=0)
    mesh = ng.Mesh(grid)
    times = {}
    space = ng.H1(mesh, order=1)
    free = ng.BitArray((points[:, 0] <= _HELD).tolist())
    space.FreeDofs()[:] = free
    u, v = space.TnT()
    diffusion = mesh.MaterialCF({"core": _CONTRAST}, default=1)
    for method in ("h1amg", "local", "direct")[: 3 if d == 2 or len(points) < 30_000 else 2]:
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
        for size in sizes:
            with TemporaryDirectory() as folder:
                path = Path(folder, "box.npz")
                in_own_process(save_box, path, size, d)
                rounds = [
                    (in_own_process(_with_golsfem, path), in_own_process(_with_ngsolve, path))
                    for _ in range(_ROUNDS[d])
                ]
            ours, theirs = zip(*rounds, strict=True)
            row = min(ours, key=itemgetter("seconds"))
            row |= min(theirs, key=itemgetter("ngsolve_seconds"))
            row["gigabytes"] = max(run["gigabytes"] for run in ours)
            row["plain_solves"] = row["seconds"] / row["ngsolve_seconds"]
            row["bytes_per_node"] = 1e9 * row["gigabytes"] / row["nodes"]
            print(row, flush=True)
            rows.setdefault(f"{d}d", []).append(row)
    return {"large_meshes": rows}
