import os
from pathlib import Path

import pytest

from tests.workflow.quick_run import copy_sources, snakemake


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """A checkout after the quick pipeline. CI names it, to compare the wheel's results with it."""
    target = Path(os.environ.get("GOLSFEM_PIPELINE_FOLDER") or tmp_path_factory.mktemp("pipeline"))
    copy_sources(target)
    run = snakemake(target)
    assert run.returncode == 0, run.stdout[-5000:]
    return target
