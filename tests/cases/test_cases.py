"""Every problem file in a folder here has the outcome that its header states."""

import tempfile
from pathlib import Path

import pytest

from benchmarks.case_files import CaseFile, Truth

HERE = Path(__file__).parent


@pytest.mark.campaign
@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_case(path, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # a run that stops early saves there
    assert list(CaseFile.read(path).failures()) == []


def test_no_case_may_pass_by_a_refusal_or_by_any_width():
    kinds = {kind for path in HERE.glob("*/*.yaml") for kind, _ in CaseFile.read(path).expectations}
    assert "honest" not in kinds


def test_true_values_are_compared_as_decimals():
    assert not Truth("0.1").may_lie_in(0.1, 0.2)  # the double 0.1 is a little more
    assert Truth("0.1", "1e-17").may_lie_in(0.1, 0.2)


def test_a_wrong_outcome_is_reported(tmp_path):
    (path := tmp_path / "wrong.yaml").write_text(
        "# expect: honest\n# expect: refused wrong\n# expect: says periodic\n"
        "# expect: within 1e-30\n# expect: doubts inflow\n"
        "# true: q = 1.001 +- 1e-4\n"
        f"mesh: {HERE / 'shapes/square.geo'}\nequation: {{diffusion: 1}}\n"
        "boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}\n"
        "outputs: {q: {flux: {right: 1}}}\n"
    )
    missed, solved, silent, wide, _, converged, certain, _ = CaseFile.read(path).failures()
    assert "above 1e-30" in wide and "exit status" in converged and "not in doubt" in certain
    assert "misses 1.001" in missed and "not refused" in solved and "'periodic' is not" in silent
