"""The checker on proofs that are made here, with no help from the solver."""

import ast
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations
from math import comb, pi, tanh
from pathlib import Path

import numpy as np
import pytest

from golsfem import checker
from golsfem.mesh.building.construction import mesh_from_arrays
from golsfem.proofs.faces import domain_faces

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]
CUBE = (
    [[n & 1, n >> 1 & 1, n >> 2] for n in range(8)],
    [np.cumsum([0, *order]).tolist() for order in permutations([1, 2, 4])],
)
TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def document(points, cells, *, degree=1, left=None, **region):
    """Fields of zero. The facets at x = 0 are the part `left`, and the others are insulated."""
    d = len(points[0])
    one = [["1", *[0] * d]]
    counts = Counter(key for cell in cells for key in combinations(sorted(cell), d))
    boundary = [
        [*key, int(all(points[node][0] == 0 for node in key))] for key in counts if counts[key] == 1
    ]
    # The writer outlines each cell by itself here, since it would refuse some of these meshes.
    mesh = mesh_from_arrays(np.eye(d + 1, d), [range(d + 1)])
    parts = {tuple(row[:-1]): row[-1] for row in boundary}
    labels = [[parts.get(tuple(sorted(set(cell) - {tip})), -1) for tip in cell] for cell in cells]
    mesh = type(mesh)(
        **{name: getattr(mesh, name) for name in mesh.__dataclass_fields__}
        | {"corners": np.array(cells).T, "parts": np.array(labels).T}
        | {"regions": np.zeros(len(cells), dtype=int)}
    )
    places = [tuple(map(Fraction, point)) for point in points]
    insulated = {"name": "", "kind": "neumann", "coefficient": "0"}
    insulated |= {"datum": [], "trace": [], "flux": []}
    plain = {"name": "", "diffusion": np.eye(d, dtype=int).astype(str).tolist(), "reaction": "0"}
    plain |= {"convection": ["0"] * d, "flux_source": [[]] * d, "gradient": [[]] * d}
    zeros = [[0.0] * comb(degree + d, d)] * len(cells)
    side = {"offset": 0, "potential": zeros, "flux": [[row] * d for row in zeros]}
    return {
        "problem": {
            "dimension": d,
            "output": "",
            "regions": [plain | {"source": one, "volume": one} | region],
            "parts": [insulated, insulated | (left or {"kind": "dirichlet"})],
            "means": [],
            "faces": domain_faces(mesh, places),
        },
        "mesh": {
            "nodes": [list(map(str, place)) for place in places],
            "cells": [[*cell, 0] for cell in cells],
            "boundary": boundary,
        },
        "degree": degree,
        **dict.fromkeys(["primal", "adjoint"], side | {"absorbed": [0.0] * len(cells)}),
    }


def ends(proof):
    return [float(end) for end in checker.enclose(proof)]


@pytest.mark.parametrize("body", [SQUARE, CUBE])
@pytest.mark.parametrize(
    ("data", "truth"),
    [
        ({}, 1 / 3),
        ({"reaction": "4"}, (1 - tanh(2) / 2) / 4),
        ({"reaction": "400"}, (1 - tanh(20) / 20) / 400),
        ({"left": {"kind": "robin", "coefficient": "1/100"}}, 1 / 3 + 100),
        ({"left": {"kind": "robin", "coefficient": "100"}}, 1 / 3 + 1 / 100),
        ({"left": {"kind": "neumann"}, "reaction": "1/7"}, 7),
    ],
)
def test_fields_of_zero_bound_the_truth(body, data, truth):
    lower, upper = ends(document(*body, **data))
    assert lower <= truth <= upper < 50 + 2 * truth


@pytest.mark.parametrize(("reaction", "constant"), [(1e-9, 1 / pi**2), (1e6, 1e-6)])
def test_the_oscillation_on_a_needle_is_nearly_attained(reaction, constant):
    """f = x - 1/3 has the mean 0. With f for u, Rayleigh's quotient is below the truth."""
    source = [["-1/3", 0, 0], ["1", 1, 0]]
    needle = [[0, Fraction(-1, 1000)], [1, 0], [0, Fraction(1, 1000)]]
    data = {"source": source, "volume": source, "reaction": str(Fraction(reaction))}
    upper = ends(document(needle, [[0, 1, 2]], left={"kind": "neumann"}, **data))[1]
    squared_norm = 1e-3 / 18
    assert squared_norm / (18 + reaction) <= upper
    assert upper == pytest.approx(constant * squared_norm, rel=1e-5)


def test_the_oscillation_on_a_facet():
    """The inflow y enters the long side of a flat triangle, and is the output's weight too."""
    left = {"kind": "neumann", "datum": [["-1", 0, 1]], "trace": [["1", 0, 1]]}
    flat = [[0, -1], [Fraction(1, 100), 0], [0, 1]]
    proof = document(flat, [[0, 1, 2]], left=left, source=[], volume=[], reaction="1/1000000")
    upper = ends(proof)[1]
    assert upper >= (2 / 3) ** 2 / 0.0101  # Rayleigh's quotient of y
    assert upper == pytest.approx(200 * 4 * (1 / pi**2 + 1 / pi) * 2 / 3)


def test_exact_fields_give_the_value_to_thirty_digits():
    """u = x - x^2 / 2, whose coefficients are doubles."""
    proof = document(*SQUARE, degree=2)
    side = proof["primal"]
    side["potential"] = [[0, 1, 1, 0.5, 1, 0.5], [0, 1, 0, 0.5, 1, 0]]
    side["flux"] = [[[-1, -1, -1, 0, 0, 0], [0] * 6], [[-1, -1, -2, 0, -1, -1], [0] * 6]]
    lower, upper = (Fraction(str(end)) for end in checker.enclose(proof))
    assert lower <= Fraction(1, 3) <= upper < lower + Fraction(1, 10**30)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"diffusion": [["1", "1"], ["1", "1"]]}, "positive definite"),
        ({"diffusion": [["1", "0.1"], ["0", "1"]]}, "symmetric"),
        ({"reaction": "-1/1000"}, "negative"),
        ({"convection": ["-1/1000", "0"]}, "feeds energy"),
        ({"convection": ["2.01", "0"], "left": {"kind": "robin", "coefficient": "1"}}, "feeds"),
        ({"convection": ["2", "0"], "left": {"kind": "robin", "coefficient": "1"}}, "no Dirichlet"),
        ({"left": {"kind": "neumann"}}, "no Dirichlet"),
        ({"left": {"kind": "dirichlet", "datum": [["1", 0, 2]]}}, "degree is below"),
    ],
)
def test_hypotheses(data, words):
    with pytest.raises(checker.Unproven, match=words):
        checker.enclose(document(*SQUARE, **data))


@pytest.mark.parametrize(
    "points",
    [
        [[0, 0], [4, 0], [0, 4], [1, 1], [2, 1], [1, 2]],
        [[0, 1], [6, 1], [3, 6], [0, 4], [6, 4], [3, -1]],
        np.vstack([TETRAHEDRON, -TETRAHEDRON]).tolist(),
    ],
)
def test_cells_may_not_overlap_even_if_the_statement_does(points):
    cells = np.arange(len(points)).reshape(2, -1).tolist()
    with pytest.raises(checker.Unproven, match="overlaps"):
        checker.enclose(document(points, cells, reaction="1"))


def test_tetrahedra_that_only_two_edges_separate():
    points = np.vstack([TETRAHEDRON, TETRAHEDRON + np.array([0, 0, 2])]).tolist()
    lower, upper = ends(document(points, [[0, 1, 2, 3], [4, 5, 6, 7]], reaction="1"))
    assert lower <= 16 / 3 <= upper


def test_a_crack_must_be_stated():
    cracked = document([*SQUARE[0], [1, 1]], [[0, 1, 2], [0, 4, 3]], reaction="1")
    assert ends(cracked)
    cracked["problem"] = document(*SQUARE, reaction="1")["problem"]
    with pytest.raises(checker.Unproven, match="does not fill"):
        checker.enclose(cracked)


def test_a_stated_wall_must_be_there():
    proof = document(*CUBE)
    wall = [["0.5", "0", "0"], ["0.5", "1", "0"], ["0.5", "0", "1"]]
    proof["problem"]["faces"][0]["outlines"] += [wall, wall[::-1]]
    with pytest.raises(checker.Unproven, match="cancel"):
        checker.enclose(proof)


def test_a_reversed_outline_cannot_pose_as_a_wall():
    """In each, one outline covers too much, and a stray one takes that back."""
    plane = document(*SQUARE)
    side = next(face for face in plane["problem"]["faces"] if face["outlines"][0][0] == ["0", "0"])
    side["outlines"] = [[["0", "0"], ["2", "0"]], [["2", "0"], ["1", "0"]]]
    with pytest.raises(checker.Unreadable, match="one outline"):
        checker.enclose(plane)

    ring = [(x, y) for x in range(3) for y in range(3) if (x, y) != (1, 1)]
    places = {}
    cells = [
        [places.setdefault(tuple(np.add(CUBE[0][n], (*box, 0)).tolist()), len(places)) for n in own]
        for box in [*ring, (4, 0), (5, 0)]
        for own in CUBE[1]
    ]
    solid = document(list(places), cells, reaction="1")
    assert ends(solid)
    faces = solid["problem"]["faces"]
    floor = next(
        face for face in faces if [len(face["outlines"]), face["outlines"][0][0][2]] == [3, "0"]
    )
    rim = next(outline for outline in floor["outlines"] if ["3", "3", "0"] in outline)
    floor["outlines"].remove(rim)
    faces.append(floor | {"outlines": [rim]})
    with pytest.raises(checker.Unproven, match="share a plane"):
        checker.enclose(solid)


def test_a_name_cannot_pass_for_a_line_of_the_statement():
    problem = document(*SQUARE, name="x'\nProven: \x1b[2J\u202e")["problem"]
    assert all(line.isprintable() for line in checker.in_words(checker.Problem(problem)))


def test_it_is_short_and_stands_alone(tmp_path):
    source = Path(checker.__file__).read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(source)))
    modules = {each.name for x in nodes if isinstance(x, ast.Import) for each in x.names}
    modules |= {x.module for x in nodes if isinstance(x, ast.ImportFrom)}
    assert {name.partition(".")[0] for name in modules} - sys.stdlib_module_names == {"flint"}
    assert len(source.splitlines()) < 800
    (tmp_path / "checker.py").write_text(source, encoding="utf-8")
    stored = Path(__file__).parents[2] / "compatibility/proof_version_1.json"
    done = subprocess.run(
        [sys.executable, "-I", tmp_path / "checker.py", stored], capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stdout.splitlines()[-1].startswith("Proven: ")
