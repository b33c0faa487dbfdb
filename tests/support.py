"""Small meshes and problems that many tests share."""

import csv
from itertools import permutations, product
from pathlib import Path

import numpy as np

import golsfem
from benchmarks.random_problems import random_cells
from golsfem.mesh.refinement.bisection import refine

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
COMBINED = ROOT / "tests/cases/combined"
SHAPES = ROOT / "tests/cases/shapes"
with (EXAMPLES / "answers.csv").open() as stream:
    ANSWERS = {
        (row["problem"], row["output"]): float(row["value"]) for row in csv.DictReader(stream)
    }
ENDS = {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}}


def unit_box(n=2, dimension=2):
    """(0, 1)^d with the sides left, right, bottom and top, and the halves west and east."""
    index = np.arange((n + 1) ** dimension).reshape((n + 1,) * dimension)
    steps = np.eye(dimension, dtype=int)
    cells = [
        index[tuple(np.cumsum([cube, *steps[list(order)]], axis=0).T)]
        for cube in product(range(n), repeat=dimension)
        for order in permutations(range(dimension))
    ]
    return golsfem.mesh_from_arrays(
        np.argwhere(index >= 0) / n,
        cells,
        {"west": lambda x, *_: x < 0.5, "east": lambda x, *_: x > 0.5},
        {
            "left": lambda x, *_: x == 0,
            "right": lambda x, *_: x == 1,
            "bottom": lambda x, y, *_: y == 0,
            "top": lambda x, y, *_: y == 1,
        },
    )


def box_problem(n=2, dimension=2, **changes):
    """Unless changed, u = x, and the output is its integral."""
    content = {"diffusion": 1, "boundary": ENDS, "outputs": {"q": {"volume": 1}}} | changes
    return golsfem.Problem(unit_box(n, dimension), **content)


def random_mesh(seed, dimension):
    rng = np.random.default_rng(seed)
    points, cells = random_cells(rng, dimension)
    regions = {"odd": np.arange(len(cells)) % 2 == 1, "first": [0, 1]}
    middle = points[:, 0].mean()
    return golsfem.mesh_from_arrays(points, cells, regions, {"west": lambda x, *_: x < middle})


def random_refinements(mesh, seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        step = refine(mesh, rng.random(mesh.cell_count) < 0.25)
        yield step
        mesh = step.fine


def levels_to(nodes, problem, **options):
    for level in golsfem.adapt(problem, **options):
        yield level
        if level.mesh.node_count >= nodes:
            return


def from_script(folder, script, **content):
    """The problem on a .geo script. Unless changed, u = 1, and the output is the domain's size."""
    (path := folder / "shape.geo").write_bytes(
        script if isinstance(script, bytes) else script.encode()
    )
    defaults = {
        "diffusion": 1,
        "boundary": {"default": {"dirichlet": 1}},
        "outputs": {"q": {"volume": 1}},
    }
    return golsfem.Problem(golsfem.read_mesh(path), **defaults | content)


def assert_guarantees(problem, truth, output=None, rtol=1e-7, **options):
    """The result must be guaranteed, converged and right, to the rounding of `truth`."""
    result = golsfem.solve(problem, output, rtol=rtol, threads=1, **{"max_nodes": 5000} | options)
    slack = 4e-16 * abs(truth)
    assert result.guaranteed and result.converged, result
    assert result.lower - slack <= truth <= result.upper + slack, (result, truth)
    return result


def has_note(problem, *words):
    return any(all(word in note for word in words) for note in problem.notes)


def holds(found, value):
    return found.lower <= value <= found.upper
