"""Check the config before any job starts, and give each rule its slice of it."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from math import isfinite
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from golsfem import InputError
from golsfem.toolkit import unknown

ROOT = Path(__file__).resolve().parents[1]
LSHAPES = [f"lshape_j{i}" for i in (1, 2, 3, 4)]
ADAPTIVE = ["mommer_stevenson", "boundary_layers", *LSHAPES]
PAPER = ["interface", *ADAPTIVE]
# The experiments that are repeated at higher degrees, and whether their meshes are uniform.
ORDERS = {"interface": True, "mommer_stevenson": False, "lshape_j1": False}
_RESERVED = {
    "benchmarks",
    "comparison",
    "figures",
    "gallery",
    "logs",
    "meshes",
    "pages",
    "problems",
    "two_meshes",
}


def _typed(value: Any, schema: Mapping[str, Any], key: str) -> Any:
    """Name unknown keys, and read the numbers that YAML (1e5) or --config leave as strings."""
    if isinstance(value, Mapping):
        known, rest = schema.get("properties", {}), schema.get("additionalProperties", {})
        for name in value:
            if rest is False and name not in known:
                raise InputError(unknown("key", str(name), known), key, "config")
        return {
            k: _typed(v, known.get(k, rest), f"{key}.{k}".lstrip(".")) for k, v in value.items()
        }
    if isinstance(value, list):
        return [_typed(item, schema.get("items", {}), key) for item in value]
    kinds = schema.get("type", "")
    if "string" in kinds and "_" in str(value):  # a number to Python, but not in a problem file
        return value
    if ("number" in kinds or "integer" in kinds) and isinstance(value, str | float):
        with suppress(ValueError):
            if not isfinite(number := float(value)):
                return str(value)
            return int(number) if "number" not in kinds and number.is_integer() else number
    return value


def checked(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config with its numbers read, or an error that names the wrong key or value."""
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    settings = _typed(config, schema, "")
    for name, entry in (
        settings["experiments"].items() if isinstance(settings["experiments"], dict) else ()
    ):
        if isinstance(entry, dict) and "case" not in entry:
            known = [x for x in settings["experiments"] if x != name]
            raise InputError(
                unknown("experiment", str(name), known) + ". A new one needs a case",
                "experiments",
                "config",
            )
    for error in jsonschema.Draft202012Validator(schema).iter_errors(settings):
        message, path = error.message, list(map(str, error.absolute_path))
        if isinstance(error.schema, dict) and "default" in error.schema and path[-1] == "degree":
            also = "'auto' or " * (error.schema["default"] == "auto")
            message = f"the degree must be {also}a whole number from 1 up, not {error.instance!r}"
        raise InputError(message, ".".join(path), "config")
    cases = [
        path.stem
        for path in sorted(ROOT.glob("manufactured/*.py"))
        if path.with_suffix(".geo").exists()
    ]
    for name, entry in settings["experiments"].items():
        if entry["case"] not in cases:
            raise InputError(
                unknown("case", entry["case"], cases), f"experiments.{name}.case", "config"
            )
        if name in _RESERVED:
            raise InputError(
                "results/ uses this name for something else", f"experiments.{name}", "config"
            )
        key = f"experiments.{name}.degree" if "degree" in entry else f"degree (for {name})"
        _check_degree(experiment_settings(settings, name)["degree"], dimension(entry["case"]), key)
    for name, entry in settings.get("problems", {}).items():
        # Its dimension is not known before it is meshed, so the job checks the lower limit of 3D.
        _check_degree(entry.get("degree", "auto"), 2, f"problems.{name}.degree")
    return settings


def dimension(case: str) -> int:
    """That of a case's geometry."""
    return 3 if "Physical Volume" in (ROOT / "manufactured" / f"{case}.geo").read_text() else 2


def _check_degree(degree: int | str, dimension: int, key: str) -> None:
    if degree not in (1, "auto"):
        from golsfem.toolkit import checked_degree  # slow to import

        try:
            checked_degree(degree, dimension)
        except InputError as error:
            raise InputError(str(error), key, "config") from None


def experiment_settings(settings: Mapping[str, Any], name: str) -> dict[str, Any]:
    """All that decides one experiment's history, and nothing else."""
    entry = settings["experiments"][name]
    chosen = {
        key: entry.get(key, settings[key]) for key in ("nodes", "marking", "theta", "linear_solver")
    }
    chosen["degree"] = entry.get("degree", settings.get("degree", 1))
    return chosen | ({"theta": 1.0} if chosen["marking"] == "uniform" else {})


def sweep_points(entry: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Every combination of a sweep, under a name that does not change when others are added."""
    sweep = entry.get("sweep", {})
    points = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    return {
        hashlib.sha256(json.dumps(x, sort_keys=True).encode()).hexdigest()[:10]: x for x in points
    }


def problem_files(entry: Mapping[str, Any]) -> dict[str, str]:
    """The problem file and the mesh of a user's entry, once its names are known to be right."""
    from golsfem.toolkit import ProblemFile  # slow to import, and seldom needed

    file = ProblemFile(entry["file"])
    file.parameters(entry.get("sweep", {}))
    files = {"problem": str(file.path), "mesh": str(file.mesh_path)}
    options = Path(f"{file.mesh_path.resolve()}.opt")  # Gmsh runs it after the script
    return files | ({"options": str(options)} if options.is_file() else {})
