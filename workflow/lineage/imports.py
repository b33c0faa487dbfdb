"""Follow a script's imports to all the source files and libraries that it may use."""

import ast
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import golsfem
from workflow.settings import ROOT

_PACKAGES = {
    "golsfem": Path(golsfem.__file__).resolve().parent,
    "workflow": ROOT / "workflow",
    "manufactured": ROOT / "manufactured",
}
_FILE_NAME = re.compile(r"""["']([\w./ -]+\.\w+)["']""")
_IMPORT_BY_NAME = re.compile(r"""\b(?:import_module|__import__)\(\s*["']([\w.]+)["']""")


@dataclass(frozen=True)
class Import:
    """The `names` that a file takes from a `module`, or None for all of them.

    A relative import has the `folder` from which it starts.
    """

    module: str
    names: tuple[str, ...] | None = ()
    folder: Path | None = None


@dataclass
class Uses:
    """What one Python file imports, and the existing `files` whose names it has as strings.

    A module with a `__getattr__` imports each name `on_demand`. It lists them for type checkers: in
    its stub, or under `if TYPE_CHECKING`.
    """

    imports: list[Import] = field(default_factory=list)
    on_demand: dict[str, Import] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)


@cache
def closure(roots: tuple[Path, ...]) -> tuple[list[Path], list[str]]:
    """The files that the `roots` import or name, directly or in turn, and the libraries.

    The order of the files follows from their contents alone. A module beside a root counts as a
    file, and any other outside the project as a library.
    """
    files = dict.fromkeys(map(Path.resolve, roots))
    folders = tuple(dict.fromkeys(path.parent for path in files))
    libraries = set()
    waiting: list[Path | Import] = list(files)
    seen = set()
    for item in waiting:
        if item in seen:
            continue
        seen.add(item)
        if isinstance(item, Path):
            files[item] = None
            if item.suffix == ".py":
                waiting += [*_uses(item).imports, *_uses(item).files]
        elif (found := _resolved(item, folders)) is not None:
            waiting += found
        elif (name := item.module.partition(".")[0]) not in sys.stdlib_module_names:
            libraries.add(name)
    return list(files), sorted(libraries)


def _module_file(stem: Path) -> Path | None:
    return next(filter(Path.is_file, [stem / "__init__.py", Path(f"{stem}.py")]), None)


@cache
def _resolved(wanted: Import, folders: tuple[Path, ...]) -> list[Path | Import] | None:
    """The files that an import runs, and the imports that it triggers; None for a library."""
    first, *rest = wanted.module.split(".")
    if wanted.folder is not None:
        start = wanted.folder / first
    elif first in _PACKAGES:
        start = _PACKAGES[first]
    else:
        beside = [folder / first for folder in folders]
        beside = [path for path in beside if _module_file(path) or any(path.glob("*.py"))]
        if not beside or first in sys.stdlib_module_names:
            return None
        start = beside[0]
    stems = [start.joinpath(*rest[:depth]) for depth in range(len(rest) + 1)]
    submodules = [stems[-1] / name for name in wanted.names or ()]
    found: list[Path | Import] = [*filter(None, map(_module_file, stems + submodules))]
    if module := _module_file(stems[-1]):
        on_demand = _uses(module).on_demand
        names = on_demand if wanted.names is None else wanted.names
        found += [on_demand[name] for name in names if name in on_demand]
    return found


@cache
def _uses(path: Path) -> Uses:
    try:
        text = path.read_bytes().decode(errors="replace")
        tree = ast.parse(path.read_bytes())
        stubs = [path.with_suffix(".pyi")] if "attach_stub(" in text else []
        listed = [ast.parse(stub.read_bytes()) for stub in stubs if stub.is_file()]
    except (OSError, SyntaxError, ValueError):  # the job will say what is wrong
        return Uses()
    uses = Uses()
    is_lazy = bool(listed) or "def __getattr__(name" in text
    statements = [found for stub in listed for found in _import_statements(stub, True)]
    for statement, is_for_types in [*statements, *_import_statements(tree, False)]:
        for alias in statement.names:
            wanted = _import_of(statement, alias, path, text)
            name = alias.asname or alias.name
            if is_for_types and is_lazy:
                uses.on_demand[name] = wanted
            # An import of a lazy name is only its fallback.
            elif not (is_for_types or name in uses.on_demand):
                uses.imports.append(wanted)
    uses.imports += [Import(name, None) for name in _IMPORT_BY_NAME.findall(text)]
    # A user's code may also open a file in the working directory.
    is_users = not any(path.is_relative_to(_PACKAGES[name]) for name in ("golsfem", "workflow"))
    folders = [path.parent, Path.cwd()] if is_users else [path.parent]
    named = [folder / name for name in _FILE_NAME.findall(text) for folder in folders]
    named += stubs
    uses.files = [file.resolve() for file in named if len(file.name) < 255 and file.is_file()]
    return uses


def _import_statements(
    node: ast.AST, is_for_types: bool
) -> Iterator[tuple[ast.Import | ast.ImportFrom, bool]]:
    """Those at any depth, and whether each stands under `if TYPE_CHECKING`."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node, is_for_types
    is_guard = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    for part in ("body", "orelse", "handlers", "finalbody", "cases"):
        for child in getattr(node, part, ()):
            yield from _import_statements(child, is_for_types or (is_guard and part == "body"))


def _import_of(
    statement: ast.Import | ast.ImportFrom, alias: ast.alias, path: Path, text: str
) -> Import:
    if isinstance(statement, ast.Import):
        return Import(alias.name, _attributes(alias.asname or alias.name, text))
    module = statement.module or ""
    folder = path.parents[statement.level - 1] if statement.level else None
    if alias.name == "*":
        return Import(module, None, folder)
    if (module, alias.name) == ("golsfem", "toolkit"):
        return Import("golsfem.toolkit", _attributes(alias.asname or alias.name, text))
    return Import(module, (alias.name,), folder)


def _attributes(module: str, text: str) -> tuple[str, ...] | None:
    """The names that the `text` takes from a module, or None if it may compute them."""
    if re.search(rf"\b(?:getattr|vars)\(\s*{re.escape(module)}\b", text):
        return None
    return tuple(dict.fromkeys(re.findall(rf"{re.escape(module)}\.(\w+)", text)))
