"""What keeps the whole suite short on two cores."""

import gc

import gmsh
import pytest

from workflow.job import keep_freed_memory

_LONGEST_FIRST = ("test_pipeline.py", "test_solvers.py", "test_green.py")


def pytest_collection_modifyitems(items):
    """A long file that came last would leave the other worker idle."""
    items.sort(key=lambda item: item.path.name not in _LONGEST_FIRST)


def pytest_collection_finish():
    keep_freed_memory()
    gc.freeze()  # or else every full collection searches all of sympy and matplotlib
    gc.set_threshold(20_000)


def pytest_unconfigure():
    gc.unfreeze()  # or else basix reports its frozen objects as leaks


@pytest.fixture
def gmsh_model():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model
    gmsh.finalize()
