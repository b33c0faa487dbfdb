"""Many generations of bisection at once, towards the singular vertices."""

from mpmath import ellipk, pi, sech, tanh

from golsfem.mesh.search.corners import corner_nodes
from tests.support import assert_guarantees, from_script

STRIPLINE = """SetFactory("OpenCASCADE");
    Rectangle(1) = {-8, -0.5, 0, 16, 1};
    Point(11) = {-0.5, 0, 0}; Point(12) = {0.5, 0, 0}; Line(11) = {11, 12};
    Curve{11} In Surface{1};
    Physical Surface("gap") = {1}; Physical Curve("earth") = {1, 3}; Physical Curve("strip") = {11};
    Mesh.MeshSizeMax = 0.4;
"""


def test_both_tips_of_a_slit_are_graded_from_the_first_step(tmp_path):
    problem = from_script(
        tmp_path,
        STRIPLINE,
        boundary={"earth": {"dirichlet": 0}, "strip": {"dirichlet": 1}},
        outputs={"q": {"flux": {"strip": -1}}},
    )
    corners = problem.mesh.points[corner_nodes(problem.mesh)]
    assert sorted(corners[corners[:, 1] == 0, 0]) == [-0.5, 0.5]
    truth = float(4 * ellipk(tanh(pi / 2) ** 2) / ellipk(sech(pi / 2) ** 2))
    assert len(assert_guarantees(problem, truth, rtol=1e-6).history) <= 6
