"""Imports are followed without running them."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import EXAMPLES, ROOT
from workflow.lineage.imports import closure

PACKAGE = ROOT / "solver/golsfem"


def test_a_solve_depends_on_every_module_that_it_loads_but_not_on_the_plots(tmp_path):
    program = f"""
import sys
from workflow.scripts.solve_problem import solve_file
solve_file({str(EXAMPLES / "cable.yaml")!r}, {str(tmp_path)!r})
print(*(getattr(module, "__file__", "") for module in list(sys.modules.values())), sep="\\n")
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    loaded = {Path(line) for line in printed.splitlines()}
    loaded = {path for path in loaded if {PACKAGE, ROOT / "workflow"} & set(path.parents)}
    files, libraries = closure((ROOT / "workflow/scripts/solve_problem.py",))
    assert len(loaded) > 100
    assert loaded - set(files) == {ROOT / "workflow/scripts/__init__.py"}
    assert PACKAGE / "meshing/gmsh_process.py" in files
    assert not any({"plots", "command"} & set(path.parts[len(ROOT.parts) :]) for path in files)
    assert {"basix", "gmsh", "numpy", "pyamg", "scipy"} <= set(libraries)


@pytest.mark.parametrize(
    "statement",
    [
        "import helpers.deep",
        "def late():\n    try:\n        from helpers import deep\n    finally:\n        pass",
        "from helpers.deep import (\n    value,\n)",
        "from importlib import import_module\nimport_module('helpers.deep')",
    ],
)
def test_a_users_modules_and_data_are_found_through_any_form_of_import(tmp_path, statement):
    used = {
        "case.py": statement,
        "helpers/__init__.py": "",
        "helpers/deep.py": "from . import other\nimport sympy, json",
        "helpers/other.py": "from .deep import value\nTABLE = 'table.csv'",
        "helpers/table.csv": "",
    }
    (tmp_path / "helpers").mkdir()
    for name, text in (used | {"helpers/unused.py": "import pandas"}).items():
        (tmp_path / name).write_text(text)
    files, libraries = closure((tmp_path / "case.py",))
    assert set(files) == {tmp_path / name for name in used}
    assert libraries == ["sympy"]


def test_a_lazy_package_counts_with_the_names_that_are_used(tmp_path):
    used = {
        "case.py": "from helpers import value",
        "helpers/__init__.py": "from . import eager\nlazy_loader.attach_stub(__name__, __file__)",
        "helpers/__init__.pyi": "from .late import value\nfrom .unused import other",
        "helpers/eager.py": "",
        "helpers/late.py": "",
    }
    (tmp_path / "helpers").mkdir()
    for name, text in (used | {"helpers/unused.py": ""}).items():
        (tmp_path / name).write_text(text)
    assert set(closure((tmp_path / "case.py",))[0]) == {tmp_path / name for name in used}


def test_planning_needs_no_numerical_library():
    """Under --sdm conda, Snakemake's own environment has none."""
    program = """
import sys
sys.modules.update(dict.fromkeys("lazy_loader numpy scipy basix sympy matplotlib gmsh".split()))
sys.path[:0] = ["solver"]
import workflow.configuration.spelling, workflow.lineage.fingerprint, workflow.lineage.provenance
import workflow.configuration.checking as checking, workflow.configuration.sweeps as sweeps
checking.checked(workflow.configuration.spelling.Source.of_file("config/config.yaml").load())
print(len(sweeps.plan_sweep({"file": "examples/two_soils.yaml", "sweep": {"k": [1, 2]}}).points))
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "2\n"
