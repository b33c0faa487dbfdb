"""Find and load the cases and the marking strategies that a config names."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

_MANUFACTURED = Path(__file__).resolve().parents[1] / "manufactured"


def case_file(case: str) -> Path:
    """The Python file of a case, which is a name in manufactured/ or the path of a .py file."""
    return Path(case) if case.endswith(".py") else _MANUFACTURED / f"{case}.py"


def case_geometry(case: str) -> Path:
    """The .geo file beside a case's Python file."""
    return case_file(case).with_suffix(".geo")


def strategy_files(marking: str) -> list[Path]:
    """The file in "file.py:function". A built-in strategy has none."""
    file, _, _ = marking.rpartition(":")
    return [Path(file)] if file else []


def load_case(case: str) -> ModuleType:
    """The module with a case's `problem` and `reference`."""
    if case.endswith(".py"):
        return _load_file(Path(case))
    return import_module(f"manufactured.{case}")


def load_strategy(marking: str) -> Any:
    """What `golsfem.adapt` takes for a built-in strategy's name, or for "file.py:function"."""
    file, _, name = marking.rpartition(":")
    if not file:
        return marking
    function = getattr(_load_file(Path(file)), name)

    # With a default for theta, `adapt` would take the function itself for one of the level.
    def strategy(squares: Any, theta: float) -> Any:
        return function(squares, theta)

    return strategy


def _load_file(path: Path) -> ModuleType:
    """Run a file as a module that can import those beside it, and that hides no other module."""
    sys.path.append(str(path.resolve().parent))
    # Python takes cached bytecode for current if the file's size and second of change are the same.
    sys.dont_write_bytecode = True
    specification = spec_from_file_location(f"own_{path.stem}", path.resolve())
    assert specification is not None and specification.loader is not None
    module = sys.modules[specification.name] = module_from_spec(specification)
    specification.loader.exec_module(module)
    return module
