"""The claim that the printed Mommer–Stevenson value is disproved."""

import json

import pytest

from workflow.analysis.runs import Run
from workflow.claims.proof import STATEMENT, proof_claim

ENDS = ["-0.0063403632557", "-0.0063403632555"]


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        ({}, ""),
        ({"exact": ["-0.0063403632634", ENDS[1]]}, ""),
        ({"exact": ["-0.0063403632635", ENDS[1]]}, "holds numbers that round"),
        ({"exact": ["-0.0063403632556", ENDS[1]]}, "misses our value"),
        ({"problem": STATEMENT[:-1]}, "for another problem"),
        ({"status": 1, "reason": "Not proven: why", "exact": None}, "Not proven: why"),
    ],
)
def test_each_condition_can_fail(tmp_path, change, remark):
    verdict = {"status": 0, "reason": "", "problem": STATEMENT, "exact": ENDS}
    reference = {"value": "-0.006340363255604057", "routes": {}, "spread": 0, "evidence": {}}
    (folder := tmp_path / "mommer_stevenson").mkdir()
    (folder / "proof_verdict.json").write_text(json.dumps(verdict | change))
    (folder / "reference.json").write_text(json.dumps(reference))
    claim = proof_claim(Run(tmp_path, folder.name))
    assert claim.holds == (not remark) and remark in claim.measured
