"""The package lists and the citation agree."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from rattler import MatchSpec, Version, VersionSpec

import golsfem
from golsfem.toolkit import atomic
from tests.support import ROOT

CONDA_NAMES = {
    "gmsh": "python-gmsh",
    "matplotlib": "matplotlib-base",
}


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


def test_a_write_that_is_cut_short_leaves_the_old_file(tmp_path):
    (target := tmp_path / "history.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(target) as partial:
        partial.write_text("half")
        assert target.read_text() == "old"
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
