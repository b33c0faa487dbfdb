"""The reference pages describe the code that is here."""

import inspect
import re
from importlib import import_module

import pytest
import yaml

import golsfem
from golsfem import toolkit
from golsfem.command.main import build_parser
from manual.snippets import DOCS, ROOT
from scripts.count_trusted import untrusted_modules
from tests.support import EXAMPLES, box_problem

pytestmark = pytest.mark.manual


def _section(thing, title):
    """The names that a section of a docstring lists."""
    text = inspect.getdoc(thing).partition(f"{title}:\n")[2].split("\n\n")[0]
    return re.findall(r"^    (\w+):", text, re.MULTILINE)


def test_the_page_of_the_api_has_exactly_the_public_names():
    names = re.findall(r":: golsfem\.(\w+)", (DOCS / "reference/python.md").read_text())
    assert sorted(names) == sorted(golsfem.__all__)


def test_the_page_of_the_toolkit_has_exactly_its_names():
    text = (DOCS / "reference/toolkit.md").read_text()
    names = re.findall(r":: golsfem\.toolkit\.(\w+)", text) + re.findall(r"`([A-Z_]{3,})`", text)
    assert sorted(names) == sorted(toolkit.__all__)


@pytest.mark.parametrize("name", [name for name in golsfem.__all__ if name.islower()])
def test_a_docstring_lists_the_arguments_of_its_function(name):
    function = getattr(golsfem, name)
    arguments = set(inspect.signature(function).parameters)
    listed = set(_section(function, "Args"))
    assert listed <= arguments
    shared = (
        _section(golsfem.solve, "Args")
        if re.search(r"those\s+of\s+`solve`", function.__doc__)
        else []
    )
    assert arguments <= listed.union(shared)


def test_each_attribute_that_a_docstring_lists_exists():
    problem = box_problem(source=1)
    result = golsfem.solve(problem)
    things = [
        problem,
        problem.mesh,
        result,
        result.level,
        golsfem.certify(problem, *result.level.potentials()),
        golsfem.find(EXAMPLES / "differential_pair.yaml", "er", 1, 9, "Z_diff", 100, rtol=0.1),
        golsfem.InputError("cause"),
    ]
    for thing in things:
        names = _section(type(thing), "Attributes")
        assert names and not [name for name in names if not hasattr(thing, name)]


def test_every_option_of_every_command_is_described():
    text = (DOCS / "reference/commands.md").read_text()
    (choices,) = (action.choices for action in build_parser()._actions if action.dest == "command")
    for name, parser in choices.items():
        assert f"`golsfem {name}" in text
        assert set(re.findall(r"--[\w-]+", parser.format_usage())) <= set(
            re.findall(r"--[\w-]+", text)
        )


def test_every_key_of_the_config_is_described():
    text = (DOCS / "reference/pipeline.md").read_text().split("## Config")[1]
    for key in yaml.safe_load((ROOT / "config/config.yaml").read_text()):
        assert re.search(rf"`{key}[.`]", text), key


def test_the_changelog_starts_with_this_release():
    assert re.search(r"## (.*)", (ROOT / "CHANGELOG.md").read_text())[1] == golsfem.__version__


def test_the_map_of_the_paper_names_real_code():
    found = re.findall(
        r"`((?:golsfem|manufactured|workflow)[\w.]*):([\w.]+)`",
        (DOCS / "evidence/paper.md").read_text(),
    )
    assert len(found) > 20
    for module, name in found:
        target = import_module(module)
        for part in name.split("."):
            target = getattr(target, part)


def test_the_page_of_trusted_code_lists_what_the_contract_does():
    table = (
        (DOCS / "contributing/trusted.md").read_text().split("| Not trusted |")[1].split("\n\n")[0]
    )
    listed = set()
    for row in table.splitlines()[2:]:
        for group in row.split("|")[1].split(";"):
            names = [name.removesuffix(".py").rstrip("/") for name in re.findall("`(.+?)`", group)]
            if group.strip().startswith("in "):
                names = [f"{names[0]}/{name}" for name in names[1:]]
            listed |= {"golsfem." + name.replace("/", ".") for name in names}
    assert listed == set(untrusted_modules())
