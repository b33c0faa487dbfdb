import pytest

PLATE = """
DefineConstant[w = 1];
Point(1) = {0, 0, 0}; Point(2) = {w, 0, 0}; Point(3) = {w, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Surface("plate") = {1}; Physical Curve("left") = {4}; Physical Curve("right") = {2};
Mesh.MeshSizeMax = 1;
"""
PROBLEM = """
title: A <b>plate</b>
mesh: plate.geo
parameters: {width: 1, k: 2, m: 0}
geometry: {w: width}
equation: {diffusion: k, reaction: k*m^2}
boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}
outputs:
  q: {flux: {right: 1}, unit: =W}
  R: {formula: 1/q}
"""


@pytest.fixture
def plate(tmp_path, monkeypatch):
    """A problem file in the working folder. Its q is k m / sinh(m width), or k / width."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plate.geo").write_text(PLATE)
    (path := tmp_path / "plate.yaml").write_text(PROBLEM)
    return path
