"""The package lists agree, and the docs describe the code that is here."""

import re
import shlex
import tomllib
from importlib import import_module

import pytest
import yaml
from packaging.requirements import Requirement
from rattler import MatchSpec, Version, VersionSpec

import golsfem
from golsfem import toolkit
from golsfem.command.main import main
from golsfem.toolkit import atomic
from scripts.count_trusted import untrusted_modules
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CONDA_NAMES = {
    "gmsh": "python-gmsh",
    "matplotlib": "matplotlib-base",
}
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def conda_environment(name):
    """Its conda specs by name, and its pip requirements."""
    environment = yaml.safe_load((ROOT / name).read_text())
    assert environment["channels"] == ["conda-forge"]
    *specs, of_pip = environment["dependencies"]
    by_name = {spec.name.normalized: spec for spec in map(MatchSpec, specs)}
    return by_name, list(map(Requirement, of_pip["pip"]))


def test_conda_specs_have_the_ranges_of_pip_and_hold_its_pins():
    specs, from_pip = conda_environment("environment.yml")
    pins = dict(
        re.findall(r"^([\w-]+)==(\S+)", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
    )
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in map(Requirement, project["dependencies"]):
        pin = pins[requirement.name]
        assert pin in requirement.specifier
        if requirement not in from_pip:
            spec = specs[CONDA_NAMES.get(requirement.name, requirement.name)]
            assert spec.version == str(requirement.specifier), requirement.name


def test_the_lock_file_pins_a_build_within_every_range():
    ranges, ranges_of_pip = conda_environment("environment.yml")
    pins, pins_of_pip = conda_environment("environment.lock.yml")
    assert "//" not in (ROOT / "environment.lock.yml").read_text()
    assert all(pin.build and "*" not in pin.build for pin in pins.values())
    for name, spec in ranges.items():
        version = Version(pins[name].version.lstrip("="))
        assert VersionSpec(spec.version or "*").matches(version), name
    exact = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins_of_pip}
    assert all(exact[wanted.name] in wanted.specifier for wanted in ranges_of_pip)


def test_the_citation_has_this_version_and_credits_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == golsfem.__version__
    assert [x["family-names"] for x in citation["preferred-citation"]["authors"]] == ["Wu", "Zhang"]


def test_every_public_name_exists_and_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    for name in golsfem.__all__:
        assert getattr(golsfem, name).__doc__ and f"`{name}" in text


def test_the_toolkit_has_exactly_the_documented_names():
    section = (ROOT / "docs/extending.md").read_text().split("## The toolkit")[1]
    names = re.findall(r"`(\w+)", "".join(re.findall(r"^\| `[^|]*", section, re.MULTILINE)))
    assert sorted(names) == sorted(toolkit.__all__)
    for name in names:
        getattr(toolkit, name)


@pages
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_the_map_of_the_paper_names_real_code():
    found = re.findall(
        r"`((?:golsfem|manufactured|workflow)[\w.]*):([\w.]+)`",
        (ROOT / "docs/paper.md").read_text(),
    )
    assert len(found) > 20
    for module, name in found:
        target = import_module(module)
        for part in name.split("."):
            target = getattr(target, part)


def test_the_page_of_trusted_code_lists_what_the_contract_does():
    table = (ROOT / "docs/trusted.md").read_text().split("| Not trusted |")[1].split("\n\n")[0]
    listed = set()
    for row in table.splitlines()[2:]:
        for group in row.split("|")[1].split(";"):
            names = [name.removesuffix(".py").rstrip("/") for name in re.findall("`(.+?)`", group)]
            if group.strip().startswith("in "):
                names = [f"{names[0]}/{name}" for name in names[1:]]
            listed |= {"golsfem." + name.replace("/", ".") for name in names}
    assert listed == set(untrusted_modules())


def test_the_python_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    scope = {}
    for block in blocks(ROOT / "docs/python.md", "python"):
        exec(block, scope)
    assert (
        scope["result"].guaranteed and scope["result"].lower < 2.200068222 < scope["result"].upper
    )
    assert scope["found"].lower < 0.2140758027 < scope["found"].upper


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs/tutorial.md"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wall.geo").write_text(blocks(page, "geo")[0])
    (tmp_path / "wall.yaml").write_text(blocks(page, "yaml")[0])
    for block in blocks(page, "console"):
        command, *shown = block.splitlines()
        assert main(shlex.split(command)[2:]) == 0
        assert set(shown) <= set(capsys.readouterr().out.splitlines())


@pytest.mark.processes
def test_the_tutorial_on_a_part_runs_and_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs/parts.md"
    monkeypatch.chdir(tmp_path)
    assert blocks(page, "yaml")[0] == (ROOT / "examples/pin_sink.yaml").read_text()
    (tmp_path / "pin_sink.yaml").write_text(blocks(page, "yaml")[0])
    (tmp_path / "pin_sink.step").write_bytes((ROOT / "examples/pin_sink.step").read_bytes())
    check, solve = (block.splitlines() for block in blocks(page, "console"))
    assert main(shlex.split(check[0])[2:]) == 0
    assert set(check[1:]) <= set(capsys.readouterr().out.splitlines())
    assert main(shlex.split(solve[0])[2:]) == 0
    # On another processor a cell at the threshold of marking may fall the other way.
    shown, found = (lines[1].split() for lines in (solve[1:], capsys.readouterr().out.splitlines()))
    assert float(found[1]) == pytest.approx(float(shown[1]), abs=0.01) and found[5:7] == shown[5:7]


@pytest.mark.processes
def test_the_design_questions_run_and_print_what_they_show(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs/studies.md"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert blocks(page, "yaml")[0] == (ROOT / "examples/differential_pair.yaml").read_text()
    number = r"-?\d+\.\d+"
    for block in blocks(page, "console"):
        command, shown = block.split("\n", 1)
        assert main(shlex.split(command)[2:]) == 0
        # On another processor a cell at the threshold of marking may fall the other way.
        texts = (shown, capsys.readouterr().out)
        wanted, found = (list(map(float, re.findall(number, text))) for text in texts)
        assert found == pytest.approx(wanted, rel=1e-3, abs=0.03)


def test_the_readme_shows_a_real_example_and_its_result(monkeypatch, capsys):
    page = ROOT / "README.md"
    monkeypatch.chdir(ROOT)
    command, *shown = blocks(page, "console")[0].splitlines()
    arguments = shlex.split(command)[2:]
    example = yaml.safe_load((ROOT / arguments[1]).read_text())
    assert yaml.safe_load(blocks(page, "yaml")[0]) == example
    assert main(arguments) == 0
    assert shown == capsys.readouterr().out.splitlines()


def test_a_write_that_is_cut_short_leaves_the_old_file(tmp_path):
    (target := tmp_path / "history.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(target) as partial:
        partial.write_text("half")
        assert target.read_text() == "old"
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
