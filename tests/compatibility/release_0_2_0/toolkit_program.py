"""A script for the toolkit of golsfem 0.2.0, with all its names. It must keep working as it is."""

import json
from pathlib import Path

import numpy as np

import golsfem
from golsfem import toolkit

file = toolkit.ProblemFile("two_soils.yaml")
assert file.path == Path("two_soils.yaml") and file.mesh_path == Path("two_soils.geo")
assert file.parameters({"k": 2}) == {"k": 2}
data, notes = toolkit.run_gmsh(file.mesh_path)
with toolkit.atomic("soils.msh") as partial:
    partial.write_bytes(data)
assert not notes and golsfem.read_mesh("soils.msh").cell_count

degree = toolkit.checked_degree(2, 2)
result = golsfem.solve(golsfem.load_problem(file.path), "discharge", rtol=0.01, degree=degree)
level = result.level
for strategy in toolkit.STRATEGIES.values():
    assert strategy(level.squared_estimators, 0.5).shape == (level.mesh.cell_count,)
assert toolkit.doerfler(np.array([1.0, 5, 2]), 0.5).tolist() == [False, True, False]

assert toolkit.folder_names(["a/b", "a b"]) == {"a/b": "a_b", "a b": "a_b_"}
assert toolkit.printable("a\nb") == "a\\nb"
assert toolkit.significant(1.0, 0.9876, 1.0124) == ("1.000", "0.013", "0.987", "1.013")
assert "'sand'" in toolkit.unknown("region", "snad", ["sand", "clay"])

toolkit.write_text("out/note.txt", "é\n")
assert Path("out/note.txt").read_bytes() == b"\xc3\xa9\n"
toolkit.write_csv("out/table.csv", [{"a": 0.1}, {"b": "=1"}])
assert Path("out/table.csv").read_text() == "a,b\n0.1,\n,'=1\n"
toolkit.write_summary("out/result.json", {"discharge": result.summary()}, site="north")
saved = json.loads(Path("out/result.json").read_text())
assert saved["site"] == "north" and saved["outputs"]["discharge"]["value"] == result.value
toolkit.write_vtu("out/fields.vtu", level)
grid = toolkit.read_vtk("out/fields.vtu")
assert isinstance(grid, toolkit.Grid) and {"u", "z"} <= grid.point_data.keys()
assert {"flux", "eta_primal", "eta_adjoint", "region", "degree"} <= grid.cell_data.keys()
assert grid.lagrange_cells().shape == (level.mesh.cell_count, 6)
assert toolkit.cell_sizes(grid.points, grid.cells).shape == (len(grid.cells),)

ball = golsfem.read_mesh("ball.msh")
with toolkit.drawing(toolkit.PAGE_WIDTH, 2, "out/figure.png", "out/figure.pdf") as figure:
    edges, sizes, field, cutaway, curves = figure.subplots(1, 5)
    toolkit.draw_edges(edges, grid.points, grid.cells)
    toolkit.draw_sizes(sizes, grid.points, grid.cells)
    figure.colorbar(toolkit.draw_field(field, grid.points, grid.cells, grid.point_data["u"]))
    toolkit.draw_cutaway(cutaway, ball.points, ball.cells, np.ones((ball.cell_count, 4)))
    for name in ("RED", "BLUE", "GREEN", "ORANGE", "PURPLE", "SKY", "GREY"):
        curves.plot([0, 1], color=getattr(toolkit, name))
assert Path("out/figure.png").stat().st_size and Path("out/figure.pdf").stat().st_size
