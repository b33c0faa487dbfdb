"""A mesh or a fit that is not the geometry's is stopped by the survey that is saved with it."""

from dataclasses import replace
from functools import cache

import pytest

import golsfem
from golsfem.files.msh.parser import parse_msh
from golsfem.files.msh.reader import mesh_from_msh
from golsfem.files.msh.shape_check import check_shape
from golsfem.toolkit import run_gmsh
from tests.support import SHAPES


@cache
def saved(name):
    data = run_gmsh(SHAPES / f"{name}.geo")[0]
    mesh = mesh_from_msh(data)
    contents = parse_msh(data)
    check_shape(mesh, mesh.shape, contents)
    return mesh, contents


@pytest.mark.parametrize("name", ["scaled_disc", "compound_disc"])
def test_a_curve_that_is_taken_for_straight(name):
    mesh, contents = saved(name)
    with pytest.raises(golsfem.InputError, match="does not follow the drawn curve"):
        check_shape(mesh, None, contents)


def test_displacements_that_are_not_scaled():
    mesh, contents = saved("scaled_disc")
    maps = mesh.shape.element_maps
    unscaled = replace(maps, displacements=1.01 * maps.displacements)
    with pytest.raises(golsfem.InputError, match="does not follow the drawn curve"):
        check_shape(mesh, replace(mesh.shape, element_maps=unscaled), contents)


def test_a_group_that_loses_a_facet():
    mesh, contents = saved("scaled_disc")
    whole = mesh.shape.mesh
    parts = whole.parts.copy()
    parts[whole.boundary.sides[0], whole.boundary.cells[0]] = parts.max() + 1
    with pytest.raises(golsfem.InputError, match="'rim' has the size"):
        check_shape(mesh, replace(mesh.shape, mesh=replace(whole, parts=parts)), contents)


def test_a_failed_check_refuses_the_curves_of_a_saved_mesh(tmp_path):
    head, _, rest = run_gmsh(SHAPES / "scaled_disc.geo")[0].partition(b"$GolsfemShape\n")
    (tmp_path / "disc.msh").write_bytes(head + rest.partition(b"$EndGolsfemShape\n")[2])
    mesh = golsfem.read_mesh(tmp_path / "disc.msh")
    with pytest.raises(golsfem.InputError, match="does not follow the drawn curve 1"):
        golsfem.Problem(mesh, diffusion=1, reaction=1, outputs={"q": {"volume": 1}})
