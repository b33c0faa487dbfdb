"""Round bodies, each meshed once."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import golsfem

_ARCS = """
Point(1) = {c, 0, 0}; Point(2) = {c, -1, 0}; Point(3) = {c + 0.8, -0.6, 0};
Point(4) = {c + 0.8, 0.6, 0}; Point(5) = {c, 1, 0};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, 5};
Physical Curve("south") = {1}; Physical Curve("east") = {2};
MeshSize{:} = 0.6;
"""
_CIRCLE = """
Point(6) = {c - 1, 0, 0, 0.6}; Circle(4) = {5, 1, 6}; Circle(5) = {6, 1, 2};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Physical Surface("body") = {1};
Physical Curve("north") = {3:5}; Physical Curve("skin") = {1:5};
"""
_HALF = """
Line(4) = {5, 2}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface("body") = {1};
Physical Curve("north") = {3}; Physical Curve("skin") = {1:3};
Physical Curve("axis") = {4}; Physical Curve("outline") = {1:4};
"""
# All have the radius 1. The core of the coated disc has the radius 1/2.
GEOMETRIES = {
    "disc": "c = 0;" + _ARCS + _CIRCLE,
    "torus": "c = 2;" + _ARCS + _CIRCLE,
    "ball": "c = 0;" + _ARCS + _HALF,
    "coated": """SetFactory("OpenCASCADE");
        Circle(1) = {0, 0, 0, 0.5}; Circle(2) = {0, 0, 0, 1};
        Curve Loop(1) = {1}; Curve Loop(2) = {2};
        Plane Surface(1) = {1}; Plane Surface(2) = {2, 1}; MeshSize{:} = 0.5;
        Physical Surface("core") = {1}; Physical Surface("coat") = {2};
        Physical Curve("skin") = {2}; Physical Curve("bond") = {1};""",
    "cylinder": """SetFactory("OpenCASCADE");
        Cylinder(1) = {0, 0, 0, 0, 1, 0, 1}; MeshSize{:} = 0.7; Physical Volume("body") = {1};
        Physical Surface("right") = {1}; Physical Surface("top") = {2};
        Physical Surface("bottom") = {3};""",
}
REVOLVED = ("torus", "ball")


@cache
def body(name):
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "body.geo").write_text(GEOMETRIES[name] + "\n")
        return golsfem.read_mesh(path)


def heated(name, **changes):
    """Unless changed, -div grad u = 1 with u = 0 on the skin, and the output is the integral."""
    content = {
        "coordinates": "axisymmetric" if name in REVOLVED else "cartesian",
        "diffusion": 1,
        "source": 1,
        "boundary": {"skin": {"dirichlet": 0}},
        "outputs": {"q": {"volume": 1}},
    }
    return golsfem.Problem(body(name), **content | changes)


def saved(folder, name, text):
    """The path of a problem file with this `text`, on the body `name`."""
    (folder / "body.geo").write_text(GEOMETRIES[name] + "\n")
    (folder / "body.yaml").write_text("mesh: body.geo\n" + text)
    return str(folder / "body.yaml")


def assert_solves(problem, truth, output=None, rtol=1e-6, **options):
    result = golsfem.solve(problem, output, rtol=rtol, max_nodes=3000, threads=1, **options)
    assert result.converged, result.stopped
    for row in result.history:
        assert row["guaranteed"] and row["lower"] <= truth <= row["upper"]
    return result
