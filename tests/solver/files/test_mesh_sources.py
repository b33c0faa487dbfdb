"""The files that a script may read are found without Gmsh."""

import pytest

from golsfem.toolkit import mesh_sources

FILES = ["a.geo", "b.inc", "part.step", "out.msh", "notes.txt", "lib/c.geo", "lib/part1.brep"]


@pytest.fixture
def sources(tmp_path):
    def find(script, encoding="utf-8", **texts):
        (tmp_path / "lib").mkdir()
        for name in FILES:
            (tmp_path / name).write_text(texts.get(name.partition(".")[0], ""))
        (tmp_path / "main.geo").write_text(script, encoding=encoding)
        first, *others = mesh_sources(tmp_path / "main.geo")
        assert first.name == "main.geo"
        return {path.relative_to(tmp_path).as_posix() for path in others}

    return find


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ('If (1)\n\t  Include "a.geo";\nEndIf', {"a.geo"}),
        ("h = 1; Include\n'lib/c.geo'; Merge \"part.step\";", {"lib/c.geo", "part.step"}),
        ('v() = ShapeFromFile("part.step");', {"part.step"}),
        ('// Include "a.geo";\r/* Merge "part.step"; */ Save "out.msh";', set()),
        ('Include "main.geo"; Include "missing.geo";', set()),
    ],
)
def test_names_that_are_written_out(sources, script, expected):
    assert sources(script) == expected


def test_includes_are_followed_whatever_their_suffix_and_encoding(sources):
    found = sources('Include "b.inc";', "utf-16", b='Include "a.geo";', a='Merge "part.step";')
    assert found == {"b.inc", "a.geo", "part.step"}


def test_a_computed_name_may_be_any_file_of_its_kind(sources):
    found = sources('Merge Sprintf("lib/part%g.brep", 1);')
    assert "lib/part1.brep" in found
    assert "notes.txt" not in found


def test_the_option_file_counts_and_a_mesh_stands_alone(sources, tmp_path):
    (tmp_path / "main.geo.opt").write_text("Mesh.MeshSizeFactor = 2;")
    assert sources("") == {"main.geo.opt"}
    assert mesh_sources(tmp_path / "out.msh") == [tmp_path / "out.msh"]
