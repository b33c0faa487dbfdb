"""The JSON Schema of the problem file accepts what golsfem does, and marks the usual slips."""

import json
import re

import pytest
import yaml
from jsonschema import Draft7Validator

import golsfem
from benchmarks.case_files import CaseFile
from manual.snippets import DOCS, ROOT, snippets
from tests.manual.reading import PAGES
from tests.support import EXAMPLES

pytestmark = pytest.mark.manual
SCHEMA = json.loads((DOCS / "problem.schema.json").read_text())
VALIDATOR = Draft7Validator(SCHEMA)
PLAIN = {
    "mesh": str(EXAMPLES / "two_soils.geo"),
    "equation": {"diffusion": 1},
    "boundary": {"inlet": {"dirichlet": 1}},
    "outputs": {"q": {"volume": 1}},
}


def _good_files():
    for path in [*EXAMPLES.glob("*.yaml"), *ROOT.glob("tests/compatibility/*/*.yaml")]:
        if path.name not in ("sweep.yaml", "config.yaml"):
            yield path.read_text()
    for path in ROOT.glob("tests/cases/*/*.yaml"):
        if {"guaranteed", "converged"} & {kind for kind, _ in CaseFile.read(path).expectations}:
            yield path.read_text(errors="replace")
    for page in PAGES:
        yield from (each.text for each in snippets(page) if re.search("^mesh:", each.text, re.M))


def _load(content, folder):
    (path := folder / "problem.yaml").write_text(yaml.safe_dump(content))
    return golsfem.load_problem(path)


def test_it_accepts_the_examples_the_cases_and_the_manuals_files():
    Draft7Validator.check_schema(SCHEMA)
    texts = list(_good_files())
    assert len(texts) > 100
    for text in texts:
        VALIDATOR.validate(yaml.safe_load(text))


STRANGE = {"zzz": 1}
CONDITION = SCHEMA["definitions"]["condition"]["else"]
OUTPUT = SCHEMA["definitions"]["output"]


@pytest.mark.parametrize(
    ("change", "described"),
    [
        (STRANGE, SCHEMA),
        ({"equation": STRANGE}, SCHEMA["properties"]["equation"]),
        ({"exact": STRANGE}, SCHEMA["properties"]["exact"]),
        ({"groups": {"a": STRANGE}}, SCHEMA["properties"]["groups"]["additionalProperties"]),
        ({"boundary": {"inlet": STRANGE}}, CONDITION),
        ({"boundary": {"inlet": {"robin": STRANGE}}}, CONDITION["properties"]["robin"]),
        ({"outputs": {"q": STRANGE}}, OUTPUT),
        ({"outputs": {"q": {"transfer": STRANGE}}}, OUTPUT["properties"]["transfer"]),
    ],
)
def test_it_has_just_the_keys_that_the_reader_knows(change, described, tmp_path):
    assert not VALIDATOR.is_valid(PLAIN | change)
    with pytest.raises(golsfem.InputError, match="Known: ") as refusal:
        _load(PLAIN | change, tmp_path)
    known = refusal.value.cause.partition("Known: ")[2].split(", ")
    assert sorted(known) == sorted(described["properties"])


@pytest.mark.parametrize(
    "change",
    [
        {"coordinates": "polar"},
        {"equation": {"diffusion": 1, "convection": 1}},
        {"equation": {"diffusion": [1, 2, 3, 4]}},
        {"boundary": {"inlet": {"dirichlet": 1, "neumann": 0}}},
        {"boundary": {"inlet": {"dirichlet": 1, "step": 1}}},
        {"boundary": {"inlet": {"robin": {"ambient": 1}}}},
        {"boundary": {"inlet": "open"}},
        {"outputs": {}},
        {"outputs": {"q": {"matrix": ["inlet"], "volume": 1}}},
        {"outputs": {"q": {"effective": ["u"]}}},
    ],
)
def test_it_marks_what_the_reader_refuses(change, tmp_path):
    assert VALIDATOR.is_valid(PLAIN) and not VALIDATOR.is_valid(PLAIN | change)
    with pytest.raises(golsfem.InputError):
        _load(PLAIN | change, tmp_path)
