"""A cut checks its own result."""

from dataclasses import replace

import pytest

import golsfem
from golsfem.mesh.building import cuts
from tests.support import COMBINED, SHAPES


def test_a_group_with_the_node_numbers_of_another_mesh():
    polygon = golsfem.read_mesh(SHAPES / "spline_wall.geo")
    finer = replace(polygon.shape.mesh, boundary_groups=polygon.boundary_groups)
    walls = [group for group in finer.boundary_groups if group.inner is not None]
    with pytest.raises(golsfem.InputError, match="lacks some inner facets"):
        cuts.cut(finer, walls, [], keep_matched=False)


def test_a_cut_that_stays_closed(monkeypatch):
    split = cuts.split_in_turn
    monkeypatch.setattr(
        cuts,
        "split_in_turn",
        lambda mesh, nodes, *rest: split(mesh, nodes, *rest) if len(nodes) == 2 else mesh,
    )
    with pytest.raises(golsfem.InputError, match=r"a self-check .* not parted its two sides"):
        golsfem.load_problem(COMBINED / "one_facet_plate.yaml")
