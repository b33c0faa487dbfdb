"""Curves are fitted only if they are followed, and only as closely as the tolerance needs."""

import base64
import io
from math import pi

import numpy as np
import pytest

import golsfem
from golsfem.toolkit import run_gmsh, solve_file
from tests.support import assert_guarantees, has_note, holds

pytestmark = pytest.mark.processes

KERNEL = 'SetFactory("OpenCASCADE");\nMesh.MeshSizeMin = 0.45;\nMesh.MeshSizeMax = 0.45;\n'
DISC = KERNEL + "Disk(1) = {0, 0, 0, 1};\n"
ROD = KERNEL + "Cylinder(1) = {0, 0, 0, 0, 0, 0.3, 1};\n"
HELD = "equation: {diffusion: 1}\nboundary: {default: {dirichlet: 1}}\n"
AREA = {"diffusion": 1, "boundary": {"default": {"dirichlet": 1}}, "outputs": {"q": {"volume": 1}}}


def written(folder, geometry, text):
    (folder / "shape.geo").write_text(geometry)
    (folder / "p.yaml").write_text("mesh: shape.geo\n" + text)
    return folder / "p.yaml"


def test_a_polygon_gets_its_curves_only_once_a_problem_follows_them(tmp_path):
    file = written(tmp_path, DISC, HELD + "curves: straight\noutputs: {q: {volume: 1}}")
    polygon = golsfem.load_problem(file)
    assert has_note(polygon, "straightened")
    assert_guarantees(polygon, polygon.mesh.volumes.sum())
    assert_guarantees(golsfem.Problem(polygon.mesh, **AREA), pi)
    # A mesh keeps the shape that it was made from.
    (tmp_path / "shape.geo").write_text(DISC.replace("0, 1}", "0, 2}"))
    assert_guarantees(golsfem.Problem(polygon.mesh, **AREA), pi)


def test_a_loose_tolerance_takes_a_coarser_fit_unless_the_output_cancels(tmp_path):
    outputs = "outputs: {size: {volume: 1}, excess: {volume: x^2 + y^2 - 0.49999}}"
    file = written(tmp_path, ROD, HELD + outputs)
    loose = solve_file(file, tmp_path / "loose", rtol=1e-2)
    tight = solve_file(file, tmp_path / "tight", outputs=["size"], rtol=1e-5)
    for result, share in [(loose["size"], 1), (loose["excess"], 1e-5), (tight["size"], 1)]:
        assert result.guaranteed and result.converged and holds(result, share * 0.3 * pi)
    coarse, close = (found["size"].level.interval.rounding for found in (loose, tight))
    assert coarse > 10 * close and coarse > 10 * loose["excess"].radius


def test_a_shape_of_a_later_version_is_refused_by_name(tmp_path):
    (tmp_path / "disc.geo").write_text(DISC)
    (tmp_path / "disc.msh").write_bytes(run_gmsh(tmp_path / "disc.geo")[0])
    assert_guarantees(golsfem.Problem(golsfem.read_mesh(tmp_path / "disc.msh"), **AREA), pi)
    head, mark, rest = (tmp_path / "disc.msh").read_bytes().partition(b"$GolsfemShape\n")
    later = io.BytesIO()
    np.savez(later, version=99)
    tail = rest[rest.index(b"$EndGolsfemShape") :]
    (tmp_path / "disc.msh").write_bytes(head + mark + base64.encodebytes(later.getvalue()) + tail)
    mesh = golsfem.read_mesh(tmp_path / "disc.msh")
    with pytest.raises(golsfem.InputError, match="has version 99, but this release reads"):
        golsfem.Problem(mesh, **AREA)
    assert_guarantees(golsfem.Problem(mesh, **AREA, curves="straight"), np.sum(mesh.volumes))
