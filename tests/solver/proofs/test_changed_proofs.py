"""A proof that is changed is refused, or proves the truth of the problem as it is then stated."""

import gzip
import json
from copy import deepcopy
from fractions import Fraction
from random import Random

import pytest

from golsfem import checker
from golsfem.toolkit import prove_file, verify_file
from tests.solver.proofs.slab import truth, written

SEEDS = range(12)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slab")
    prove_file(written(folder), folder / "proof.json", degree=2, max_nodes=1)
    return json.loads((folder / "proof.json").read_text())


@pytest.fixture
def proof(original):
    return deepcopy(original)


def verdict_on(proof, folder):
    (folder / "proof.json").write_text(json.dumps(proof))
    return verify_file(folder / "proof.json")


def is_refused_or_true(proof):
    """Whatever it claims. Returns whether the checker finds an interval."""
    try:
        lower, upper = (Fraction(str(end)) for end in checker.enclose(proof))
    except checker.Unproven:
        return False
    assert lower <= truth(proof["problem"]) <= upper
    return True


def nudged(text, random):
    return str(Fraction(text) + Fraction(random.choice([-1, 1]), 10 ** random.randint(2, 12)))


def test_the_decimals_mean_themselves(proof, tmp_path):
    lower, upper = map(Fraction, verdict_on(proof, tmp_path)["exact"])
    assert lower <= truth(proof["problem"]) <= upper < lower + Fraction(1, 10**19)
    assert proof["problem"]["parts"][-1]["coefficient"] == "100/11"


@pytest.mark.parametrize("seed", SEEDS)
def test_coefficients_of_the_fields(proof, tmp_path, seed):
    random = Random(seed)
    for side in (proof["primal"], proof["adjoint"]):
        side["offset"] += random.choice([0, 1e-3])
        rows = [*side["potential"], *(row for cell in side["flux"] for row in cell)]
        for row in random.sample(rows, random.choice([8, len(rows)])):
            row[random.randrange(len(row))] += random.gauss(0, 10 ** random.randint(-4, 1))
    assert is_refused_or_true(proof)
    assert "shows only" in verdict_on(proof, tmp_path)["reason"]


@pytest.mark.parametrize("seed", SEEDS)
def test_coefficients_of_the_problem(proof, tmp_path, seed):
    random = Random(seed)
    region = random.choice(proof["problem"]["regions"])
    left, right = proof["problem"]["parts"][-2:]
    holder, key = [
        (region["diffusion"][0], 0),
        (region["source"][0], 0),
        (region["volume"][0], 0),
        (left["datum"][0], 0),
        (right["datum"][0], 0),
        (right, "coefficient"),
    ][seed % 6]
    holder[key] = nudged(holder[key], random)
    assert is_refused_or_true(proof)
    assert verdict_on(proof, tmp_path)["status"] == 1


@pytest.mark.parametrize("axis", [0, 1])
def test_each_node(original, axis):
    random = Random(axis)
    for number, node in enumerate(original["mesh"]["nodes"]):
        proof = deepcopy(original)
        proof["mesh"]["nodes"][number][axis] = nudged(node[axis], random)
        is_bound = node[axis] in (["0", "0.3", "1"], ["0", "0.5"])[axis]
        assert is_refused_or_true(proof) != is_bound


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("change", ["node", "region", "drop", "repeat"])
def test_a_cell(proof, change, seed):
    random = Random(seed)
    cells = proof["mesh"]["cells"]
    number = random.randrange(len(cells))
    sides = [proof[side] for side in ("primal", "adjoint")]
    by_cell = [cells, *(side[key] for side in sides for key in ("potential", "flux", "absorbed"))]
    if change == "node":
        others = set(range(len(proof["mesh"]["nodes"]))) - set(cells[number][:3])
        cells[number][random.randrange(3)] = random.choice(sorted(others))
    elif change == "region":
        cells[number][3] ^= 1
    for rows in by_cell:
        rows[number : number + 1] *= {"drop": 0, "repeat": 2}.get(change, 1)
    assert not is_refused_or_true(proof)


def test_each_boundary_label(original):
    for number in range(len(original["mesh"]["boundary"])):
        proof = deepcopy(original)
        row = proof["mesh"]["boundary"][number]
        row[2] = (row[2] + 1) % 3
        assert not is_refused_or_true(proof)
        del proof["mesh"]["boundary"][number]
        assert not is_refused_or_true(proof)


def test_the_claim(proof, tmp_path):
    lower, upper = map(str, checker.enclose(proof))
    tiny = Fraction(1, 10**200)
    for claim, status in [
        ((lower, upper), 0),
        (("-5", "5"), 0),
        ((str(Fraction(lower) + tiny), upper), 1),
        ((lower, str(Fraction(upper) - tiny)), 1),
        (("5", "-5"), 1),
    ]:
        proof["claim"] = dict(zip(("lower", "upper"), claim, strict=True))
        verdict = verdict_on(proof, tmp_path)
        assert verdict["status"] == status
        if status:
            assert verdict["lower"] is verdict["upper"] is verdict["exact"] is None
        else:
            assert Fraction(repr(verdict["lower"])) <= Fraction(claim[0])
            assert Fraction(repr(verdict["upper"])) >= Fraction(claim[1])


def leaves(value):
    """Each container in a document, with each of its keys. Long lists give only their first."""
    keys = value if isinstance(value, dict) else range(min(len(value), 1))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from leaves(value[key])


@pytest.mark.parametrize(
    "junk", [None, True, -1, 10**9, "1e999999999", "1/0", [], {}, float("nan")]
)
def test_junk_anywhere_gets_an_answer(proof, tmp_path, junk):
    for holder, key in list(leaves(proof)):
        kept = holder[key]
        holder[key] = junk
        verdict = verdict_on(proof, tmp_path)
        holder[key] = kept
        if not verdict["status"]:  # a name, a list that may be empty, or a number that is not used
            assert Fraction(verdict["exact"][0]) <= truth(proof["problem"]) <= verdict["upper"]
        assert bool(verdict["status"]) == bool(verdict["reason"])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: b"", "Expecting value"),
        (lambda text: text[:-9], "Expecting"),
        (lambda text: gzip.compress(text)[:-30], "ended before"),
        (lambda text: gzip.compress(text)[:-8] + bytes(8), "CRC"),
        (lambda text: b"[" * 100_000, "recursion"),
        (lambda text: b"[]", "no golsfem proof"),
        (lambda text: text.replace(b'"version": 1', b'"version": 2'), "only version 1"),
        (lambda text: text.replace(b'"degree"', b'"degree": 1, "degree"'), "one key twice"),
        (lambda text: text.replace(b'"degree": 2', b'"degree": 13'), "from 0 to 12"),
        (lambda text: text.replace(b'"means"', b'"points": [], "means"'), "expected the keys"),
        (lambda text: text.replace(b'"100/11"', b'"' + b"1" * 501 + b'"'), "500 characters"),
        (lambda text: gzip.compress(bytes(2**20)) * 5000, "more than 128 MiB"),
    ],
)
def test_a_damaged_file(original, tmp_path, damage, words):
    (tmp_path / "proof").write_bytes(damage(json.dumps(original).encode()))
    verdict = verify_file(tmp_path / "proof")
    assert verdict["status"] == 2 and words in verdict["reason"]
