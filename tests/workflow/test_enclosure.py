"""The interval that tells the Mommer–Stevenson value from the printed -0.006340363264."""

import json

import pytest

from workflow.analysis.runs import Run
from workflow.claims.values import enclosure_claim

OURS = -0.006340363255604057


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        ({}, ""),
        ({"lower": -0.0063403632634}, ""),
        ({"lower": -0.0063403632636}, "holds numbers that round"),  # though not the printed one
        ({"lower": -0.007}, "holds numbers that round"),
        ({"upper": OURS - 1e-14}, "misses our value"),
        ({"lower": OURS + 1e-14}, "misses our value"),
        ({"guaranteed": False}, "is not guaranteed"),
    ],
)
def test_each_condition_can_fail(tmp_path, change, remark):
    found = {"lower": OURS - 1e-13, "upper": OURS + 1e-13, "guaranteed": True, "degree": 6}
    reference = {"value": str(OURS), "routes": {}, "spread": 0, "evidence": {}}
    (folder := tmp_path / "mommer_stevenson").mkdir()
    (folder / "enclosure.json").write_text(json.dumps(found | change))
    (folder / "reference.json").write_text(json.dumps(reference))
    claim = enclosure_claim(Run(tmp_path, folder.name))
    assert claim.holds == (not remark) and remark in claim.measured
