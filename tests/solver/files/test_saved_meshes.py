"""Mesh files that hold less, or more, than their script meant."""

import gmsh
import numpy as np
import pytest

import golsfem
from tests.support import SHAPES, assert_guarantees, has_note


@pytest.fixture
def meshed():
    """Opens one of the shapes in Gmsh, and meshes it."""

    def mesh(name, **options):
        gmsh.open(str(SHAPES / name))
        gmsh.model.mesh.generate(2)
        for option, value in options.items():
            gmsh.option.setNumber("Mesh." + option, value)

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield mesh
    gmsh.finalize()


def saved(folder):
    gmsh.write(str(path := folder / "saved.msh"))
    return path


def test_cells_in_no_group_are_pointed_out_and_can_be_left_out(meshed, tmp_path):
    meshed("named_halves.geo", SaveAll=1)
    gmsh.model.removePhysicalGroups([gmsh.model.getPhysicalGroups(2)[1]])
    mesh = golsfem.read_mesh(saved(tmp_path))
    assert has_note(mesh, "in no physical group", "SaveAll")
    problem = golsfem.Problem(
        mesh,
        diffusion={"Left": 1, "default": 0},
        boundary={"left": {"dirichlet": 1}},
        outputs={"area": {"volume": 1}},
    )
    assert_guarantees(problem, 0.5)


@pytest.mark.parametrize("binary", [0, 1])
def test_one_file_of_a_split_mesh_in_the_old_format_is_refused(meshed, tmp_path, binary):
    meshed("named_halves.geo", MshFileVersion=2.2, Binary=binary)
    gmsh.model.mesh.partition(2)
    assert golsfem.read_mesh(saved(tmp_path)).volumes.sum() == pytest.approx(1)
    gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 1)
    saved(tmp_path)
    for number in (1, 2):
        with pytest.raises(golsfem.InputError, match=f"only partition {number}"):
            golsfem.read_mesh(tmp_path / f"saved_{number}.msh")


def test_signed_groups_are_kept_apart_or_else_refused(meshed, tmp_path):
    meshed("signed_groups.geo")
    mesh = golsfem.read_mesh(saved(tmp_path))
    boundary = {"cold": {"dirichlet": 0}, "hot": {"neumann": -1}}
    problem = golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs={"q": {"mean": 1}})
    assert_guarantees(problem, 0.5)
    assert has_note(problem, "the sign decides")
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    with pytest.raises(golsfem.InputError, match="has merged them"):
        golsfem.read_mesh(saved(tmp_path))


def test_a_node_in_two_places_is_named(tmp_path):
    text = (SHAPES / "repeated_node.msh").read_text().replace("5\n0.5 0.5 0", "5\n0.5 0.6 0", 1)
    (path := tmp_path / "twice.msh").write_text(text)
    with pytest.raises(golsfem.InputError, match=r"same number, 5: one is at \(0.5, 0.6"):
        golsfem.read_mesh(path)


def test_the_blocks_of_the_last_step_make_one_field(tmp_path):
    def block(step, values):
        rows = "".join(f"{node} {value}\n" for node, value in values.items())
        return f'$NodeData\n1\n"u"\n1\n0\n3\n{step}\n1\n{len(values)}\n{rows}$EndNodeData\n'

    text = (SHAPES / "repeated_node.msh").read_text() + block(0, dict.fromkeys(range(1, 6), 9))
    (path := tmp_path / "u.msh").write_text(
        text + block(1, {1: 0, 2: 1, 5: 0.5}) + block(1, {3: 1, 4: 0})
    )
    found = golsfem.read_potential(path)
    assert np.array_equal(found.values[found.cells], found.points[found.cells, 0])
