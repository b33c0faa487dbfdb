"""The gallery's comparison can fail, and its page shows today's examples."""

import json
import subprocess
import sys

import pytest
import yaml

from tests.support import EXAMPLES, ROOT
from workflow.gallery import Benchmark

ENTRIES = yaml.safe_load((ROOT / "config/gallery.yaml").read_text(encoding="utf-8"))


def solved(lower, upper, **changes):
    interval = {"value": (lower + upper) / 2, "lower": lower, "upper": upper}
    return interval | {"guaranteed": True, "converged": True} | changes


@pytest.mark.parametrize(
    ("entry", "found", "agrees"),
    [
        ({"quoted": "18.3"}, solved(18.253, 18.254), True),
        ({"quoted": "18.30"}, solved(18.253, 18.254), False),
        ({"quoted": "18.3"}, solved(18.24, 18.31), False),
        ({"quoted": "18.3"}, solved(18.29, 18.36), False),
        ({"exact": "pi"}, solved(3.1415, 3.1416), True),
        ({"exact": "pi"}, solved(3.1416, 3.1417), False),
        ({"exact": "pi"}, solved(3.1414, 3.1415), False),
        ({"exact": "pi"}, solved(3.1415, 3.1416, guaranteed=False), False),
        ({"exact": "pi"}, solved(3.1415, 3.1416, guaranteed=False, proven="upper"), True),
        ({"exact": "pi"}, solved(3.1415, 3.1416, converged=False), False),
    ],
)
def test_a_value_is_compared_to_the_digits_of_its_source(entry, found, agrees):
    assert (not Benchmark("case", entry, found).mismatch()) == agrees


@pytest.mark.pipeline
def test_a_mismatch_fails_the_run(tmp_path):
    for name, entry in ENTRIES.items():
        outputs = {}
        for each in (entry, *entry.get("also", [])):
            known = float(Benchmark(name, each, {}).known) * (1.001 if name == "motz" else 1)
            outputs[each["output"]] = solved(known - 1e-12 * abs(known), known + 1e-12 * abs(known))
        (folder := tmp_path / "results/gallery" / name).mkdir(parents=True)
        (folder / "result.json").write_text(json.dumps({"outputs": outputs}))
    command = [sys.executable, "-m", "snakemake", "check_gallery", "--cores", "1"]
    command += ["--snakefile", ROOT / "Snakefile", "--allowed-rules", "check_gallery"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode
    line, count = (tmp_path / "results/logs/gallery/check.log").read_text().splitlines()
    assert line.startswith("FAILS motz")
    further = sum(len(entry.get("also", [])) for entry in ENTRIES.values())
    assert count.startswith(f"1 of {len(ENTRIES) + further} benchmarks fail")


@pytest.mark.parametrize("name", ENTRIES)
def test_the_page_shows_the_problem_file_as_it_is(name):
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert (EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8") in page
