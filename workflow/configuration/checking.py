"""Read the numbers of a config, and name any wrong key or value."""

import ast
import re
from collections.abc import Mapping
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from golsfem import InputError
from golsfem.toolkit import checked_degree, mesh_sources, unknown
from workflow.own_code import case_file, case_geometry
from workflow.settings import BUILT_IN_STRATEGIES, ROOT, experiment_settings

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
_TRUTH_VALUES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NAME = r"[A-Za-z0-9_][A-Za-z0-9_-]*"


def checked(config: Mapping[str, Any], places: Mapping[str, str] | None = None) -> dict[str, Any]:
    """The config with its numbers read, or an error that names the wrong key or value.

    `places` has the file and line of each dotted key.
    """
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    try:
        settings = _typed(config, schema, "")
        _check_schema(settings, schema)
        _check_strategies(settings)
        _check_experiments(settings)
        for name, entry in settings["problems"].items():
            # Its dimension is not known before it is meshed, so the job checks the limit of 3D.
            _check_degree(entry.get("degree", "auto"), 2, f"problems.{name}.degree")
    except InputError as error:
        place = (places or {}).get(error.key, "config")
        raise InputError(error.cause, error.key, place) from None
    return settings


def planned_dimension(case: str) -> int:
    """3 if a case's geometry has a physical volume. The results record the mesh's own dimension."""
    scripts = [path for path in mesh_sources(case_geometry(case)) if path.suffix == ".geo"]
    has_volume = re.compile(rb"^[^/\n]*\bPhysical\s+Volume\b", re.MULTILINE)
    return 3 if any(has_volume.search(path.read_bytes()) for path in scripts) else 2


def _typed(value: Any, schema: Mapping[str, Any], key: str) -> Any:
    """Name unknown keys, and read text as a number or a truth value where the schema has one."""
    if isinstance(value, Mapping):
        known = schema.get("properties", {})
        rest = schema.get("additionalProperties", {})
        paths = {name: f"{key}.{name}".lstrip(".") for name in value}
        for name in value:
            if rest is False and name not in known:
                raise InputError(unknown("key", str(name), known), paths[name])
        return {name: _typed(x, known.get(name, rest), paths[name]) for name, x in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item, schema.get("items", {}), key) for item in value]
    kinds = schema.get("type", "")
    if kinds == "string" and type(value) is int:
        return str(value)
    if "boolean" in kinds and isinstance(value, str):
        return _TRUTH_VALUES.get(value.lower(), value)
    if ("number" in kinds or "integer" in kinds) and isinstance(value, str | float):
        return _number(value, kinds)
    return value


def _number(value: str | float, kinds: str | list[str]) -> int | float | str:
    """The number, or else the text, which may be a formula or is left for the schema to refuse."""
    text = str(value)
    if "string" in kinds and "_" in text:  # a number to Python, but not in a problem file
        return text
    if "string" not in kinds and re.fullmatch(r"0x[\da-fA-F]+|0b[01]+", text):
        return int(text, 0)
    with suppress(ValueError):
        if isfinite(number := float(text)):
            return int(number) if "number" not in kinds and number.is_integer() else number
    return text


def _check_schema(settings: Mapping[str, Any], schema: Mapping[str, Any]) -> None:
    experiments = settings["experiments"] if isinstance(settings["experiments"], dict) else {}
    for name, entry in experiments.items():
        if isinstance(entry, dict) and "case" not in entry:
            known = [other for other in experiments if other != name]
            cause = unknown("experiment", str(name), known) + ". A new one needs a case"
            raise InputError(cause, f"experiments.{name}")
    for error in jsonschema.Draft202012Validator(schema).iter_errors(settings):
        message = error.message
        path = [str(part) for part in error.absolute_path if not isinstance(part, int)]
        if isinstance(error.schema, dict) and "default" in error.schema and path[-1] == "degree":
            also = "'auto' or " * (error.schema["default"] == "auto")
            message = f"the degree must be {also}a whole number from 1 up, not {error.instance!r}"
        raise InputError(message, ".".join(path))


def _check_strategies(settings: Mapping[str, Any]) -> None:
    for name, target in settings["strategies"].items():
        key = f"strategies.{name}"
        file, _, function = target.rpartition(":")
        if name in BUILT_IN_STRATEGIES:
            raise InputError("a built-in strategy has this name", key)
        if not file.endswith(".py"):
            raise InputError(f"expected FILE.py:FUNCTION, not {target!r}", key)
        if function not in (names := _names_defined(Path(file), key)) and "*" not in names:
            raise InputError(f"{file}: {unknown('function', function, names)}", key)
    known = [*BUILT_IN_STRATEGIES, *settings["strategies"]]
    entries = {f"experiments.{name}.": entry for name, entry in settings["experiments"].items()}
    for prefix, entry in {"": settings, **entries}.items():
        if entry.get("marking", known[0]) not in known:
            cause = unknown("marking strategy", entry["marking"], known)
            raise InputError(f"{cause}. List your own under strategies", f"{prefix}marking")


def _names_defined(file: Path, key: str) -> list[str]:
    """The names that a Python file defines, assigns or imports, found without running it."""
    try:
        tree = ast.parse(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}", key) from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{file} is not valid Python: {error}", key) from None
    names = []
    nodes: list[ast.AST] = [tree]
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.alias):
            names.append(node.asname or node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.append(node.id)
        else:
            nodes += ast.iter_child_nodes(node)
    return names


def _check_experiments(settings: Mapping[str, Any]) -> None:
    by_stem: dict[str, str] = {}
    for name, entry in settings["experiments"].items():
        key = f"experiments.{name}"
        case = entry["case"]
        _check_case(case, f"{key}.case")
        if (other := by_stem.setdefault(case_file(case).stem, case)) != case:
            raise InputError(f"the case {other} has the same name", f"{key}.case")
        if name in _RESERVED:
            raise InputError("results/ uses this name for something else", key)
        degree = experiment_settings(settings, name)["degree"]
        key = f"{key}.degree" if "degree" in entry else f"degree (for {name})"
        _check_degree(degree, planned_dimension(case), key)


def _check_case(case: str, key: str) -> None:
    if not case.endswith(".py"):
        files = sorted(ROOT.glob("manufactured/*.py"))
        known = [path.stem for path in files if path.with_suffix(".geo").exists()]
        if case not in known:
            raise InputError(unknown("case", case, known) + ". Or give the path of a .py file", key)
    if not re.fullmatch(_NAME, case_file(case).stem):
        raise InputError("a case's file name may have only letters, digits, _ and -", key)
    if not case_geometry(case).is_file():
        raise InputError(f"the case needs its geometry in {case_geometry(case)}", key)
    names = _names_defined(case_file(case), key)
    for function in ("problem", "reference"):
        if function not in names and "*" not in names:
            raise InputError(f"{case_file(case)} has no function {function!r}", key)


def _check_degree(degree: int | str, dimension: int, key: str) -> None:
    if degree != "auto":
        try:
            checked_degree(degree, dimension)
        except InputError as error:
            raise InputError(str(error), key) from None
