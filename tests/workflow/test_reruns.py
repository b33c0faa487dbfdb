"""A result depends on the contents of all that made it, and on nothing else."""

import os
import shutil

import pytest

from tests.support import ROOT
from tests.workflow.quick_run import ON_THE_QUICK_RUN, edited, planned, snakemake

pytestmark = ON_THE_QUICK_RUN
SOLVES = {f"solve {path.stem}" for path in ROOT.glob("tests/baselines/histories/*.csv")}
SUMMING_UP = {"provenance", "verdict", "all"}


@pytest.fixture(scope="module")
def copy(folder, tmp_path_factory):
    """The checkout and its results in another place, with every file's time renewed."""
    target = tmp_path_factory.mktemp("moved") / "checkout"
    shutil.copytree(folder, target, copy_function=shutil.copyfile)
    assert planned(target) == set()
    return target


def solves(jobs):
    return {job for job in jobs if job.startswith("solve ")}


def test_newer_files_with_the_same_contents_rerun_nothing(copy):
    for pattern in ("results/*/*", "solver/**/*.py", "manufactured/*", "workflow/**/*.py"):
        for path in copy.glob(pattern):
            os.utime(path)
    assert planned(copy) == set()


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("manufactured/boundary_layers.py", {"solve boundary_layers"}),
        ("manufactured/corner_triangles.geo", {"solve interface", "solve mommer_stevenson"}),
        ("manufactured/symbols.py", SOLVES),
        ("solver/golsfem/linalg/krylov.py", SOLVES),
        ("solver/golsfem/meshing/gmsh_process.py", SOLVES),
        ("solver/golsfem/toolkit.py", SOLVES),
        ("workflow/job.py", SOLVES),
        ("workflow/scripts/solve.py", SOLVES),
        ("solver/golsfem/plots/style.py", set()),
        ("workflow/settings.py", set()),
    ],
)
def test_an_edit_reruns_the_solves_that_depend_on_it(copy, file, expected):
    with edited(copy / file):
        jobs = planned(copy)
    assert solves(jobs) == expected
    assert "figure_marking" in jobs or "figure_1" in jobs


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("workflow/figures/paper.py", {f"figure_{i}" for i in "12345"} | SUMMING_UP),
        ("workflow/claims/values.py", {"claims"} | SUMMING_UP),
        ("results/two_meshes/pairs.csv", {"claims", "figure_two_meshes"} | SUMMING_UP),
        ("solver/golsfem/command/main.py", set()),
    ],
)
def test_an_edit_reruns_nothing_else(copy, file, expected):
    with edited(copy / file):
        assert planned(copy) == expected


def test_a_setting_reruns_its_experiment(copy):
    jobs = planned(copy, "--config", "experiments={lshape_j2: {theta: 0.4}}")
    assert solves(jobs) == {"solve lshape_j2"}


def test_a_file_of_which_there_is_no_record_is_made_again(copy, tmp_path):
    shutil.copytree(ROOT / "paper_figures", tmp_path / "results/figures")
    jobs = planned(copy, "--directory", tmp_path, "--", "results/figures/figure_1.png")
    assert {"figure_1", "solve interface"} <= jobs


def test_a_lost_result_is_made_again_once(copy):
    (copy / "results/two_meshes/pairs.csv").unlink()
    assert "two_meshes" in planned(copy)
    assert snakemake(copy).returncode == 0
    assert planned(copy) == set()


def test_a_users_problem_follows_its_file_and_all_that_its_script_includes(copy):
    (copy / "size.geo").write_text("h = 0.5;\n")
    script = (copy / "examples/lshape_mm.geo").read_text()
    (copy / "mine.geo").write_text(f'If (1)\n  Include "size.geo";\nEndIf\n{script}')
    problem = (copy / "examples/lshape_mm.yaml").read_text()
    (copy / "mine.yaml").write_text(problem.replace("lshape_mm.geo", "mine.geo"))
    arguments = ["--config", "problems={mine: {file: mine.yaml}}", "--", "problems"]
    assert snakemake(copy, *arguments).returncode == 0
    for name in ("mine.yaml", "size.geo"):
        with edited(copy / name):
            assert "solve_problem mine" in planned(copy, *arguments)
        os.utime(copy / name)
    assert planned(copy, *arguments) == set()
