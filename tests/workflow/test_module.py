"""Another workflow imports ours, as the manual shows."""

import subprocess
import sys

import pandas as pd
import pytest

from manual.snippets import snippets
from tests.support import EXAMPLES, ROOT

(SNAKEFILE,) = (each.text for each in snippets(ROOT / "docs/reference/pipeline.md") if each.file)


@pytest.fixture
def snakemake(tmp_path):
    def run(text, *arguments):
        (tmp_path / "workflow").mkdir()  # the usual layout, whose name is our package's too
        (tmp_path / "workflow/Snakefile").write_text(text.replace("/path/to/golsfem", str(ROOT)))
        command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
        done = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.mark.pipeline
def test_a_figure_is_built_under_the_prefix_from_a_partial_config(snakemake, tmp_path):
    snakemake(SNAKEFILE, "golsfem_figure_1")
    assert (tmp_path / "golsfem/paper_figures/figure_1.pdf").stat().st_size
    nodes = pd.read_csv(tmp_path / "golsfem/results/interface/history.csv").nodes
    assert nodes.iloc[-2] < 3000 <= nodes.iloc[-1]
    assert {path.name for path in tmp_path.iterdir()} == {".snakemake", "golsfem", "workflow"}


@pytest.mark.pipeline
def test_the_importers_problem_files_get_no_prefix(snakemake, tmp_path):
    for name in ("lshape_mm.yaml", "lshape_mm.geo"):
        (tmp_path / name).write_text((EXAMPLES / name).read_text())
    text = SNAKEFILE.replace('"nodes": 3000', '"problems": {"mine": {"file": "lshape_mm.yaml"}}')
    assert "golsfem/results/problems/mine/table.csv" in snakemake(text, "-n", "golsfem_all")
