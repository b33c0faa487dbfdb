from pathlib import Path

from tests.support import ROOT
from workflow.layers import solver_sources


def test_a_solve_depends_on_all_but_the_plots_and_the_command():
    package = ROOT / "solver/golsfem"
    left_out = set(package.rglob("*.py")) - set(map(Path, solver_sources(package)))
    layers = {path.relative_to(package).parts[0] for path in left_out}
    assert layers == {"__main__.py", "command", "plots", "toolkit.py"}


def test_a_new_layer_is_found_through_any_form_of_import(tmp_path):
    used = {
        "__init__.py": "if TYPE_CHECKING:\n    from golsfem.api.solve import solve",
        "api/solve.py": "import golsfem.new.deep.part",
        "new/deep/part.py": "from golsfem import (\n    __version__,\n    errors,\n)",
        "errors.py": "from golsfem.api import solve",
    }
    for name, text in (used | {"pipeline/job.py": "import golsfem.errors"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert solver_sources(tmp_path) == sorted(str(tmp_path / name) for name in used)
