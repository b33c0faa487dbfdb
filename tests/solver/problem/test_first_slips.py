"""What newcomers get wrong draws a note, or a message that says what to do."""

import pytest

import golsfem
from golsfem import InputError
from tests.support import ENDS, box_problem, from_script, has_note, holds, unit_box

OCC = 'SetFactory("OpenCASCADE");\n'
SQUARES = OCC + "Rectangle(1) = {0, 0, 0, 2, 1}; Rectangle(2) = {2 + GAP, 0, 0, 1, 1}; Coherence;"


@pytest.mark.parametrize(("gap", "is_apart"), [("0", False), ("0.001", True)])
def test_pieces_that_lie_apart_are_pointed_out(gap, is_apart, tmp_path):
    problem = from_script(tmp_path, SQUARES.replace("GAP", gap))
    assert has_note(problem, "2 pieces", "smallest is at (2.") == is_apart


def test_the_flux_of_a_contact_has_a_note_and_its_transfer_has_the_answer(tmp_path):
    groups = {
        "left": {"curves": "x <= 0"},
        "right": {"curves": "x >= 3"},
        "paste": {"curves": "abs(x - 2) <= 0"},
        "a": {"surfaces": [1]},
        "b": {"surfaces": [2]},
    }

    def problem(output):
        boundary = ENDS | {"paste": {"contact": 1}}
        script = SQUARES.replace("GAP", "0")
        return from_script(
            tmp_path, script, groups=groups, boundary=boundary, outputs={"q": output}
        )

    assert has_note(problem({"flux": {"paste": 1}}), "outputs.q.flux.paste", "transfer")
    crossing = problem({"transfer": {"from": "b", "to": "a"}})
    assert not crossing.notes
    assert holds(golsfem.solve(crossing), 1 / 4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outputs": {"q": {"point": [200, 100]}}}, r"nodes lie in \[0, 1\] x \[0, 1\]"),
        ({"source": "where(y == 0, 1, 0)"}, r"write abs\(a - b\) <= 0"),
    ],
)
def test_a_refusal_gives_the_remedy(changes, words):
    with pytest.raises(InputError, match=words):
        box_problem(**changes)


def test_an_entry_in_braces_must_be_quoted(tmp_path):
    (path := tmp_path / "p.yaml").write_text("outputs:\n  q: {formula: -L[a,b]}\n")
    with pytest.raises(InputError, match="quote a formula that has brackets"):
        golsfem.load_problem(path)


def test_facets_by_their_own_numbers_are_refused_under_the_groups_name():
    mesh = unit_box()
    with pytest.raises(InputError, match=r"boundary 'left'.*shape \(n, 2\)"):
        golsfem.mesh_from_arrays(mesh.points, mesh.cells, boundaries={"left": [0, 1, 2]})
