"""A slab of two layers, whose answer follows from the statement of any proof about it."""

from fractions import Fraction

import numpy as np

SCRIPT = """
Point(1) = {0, 0, 0}; Point(2) = {0.3, 0, 0}; Point(3) = {1, 0, 0};
Point(4) = {1, 0.5, 0}; Point(5) = {0.3, 0.5, 0}; Point(6) = {0, 0.5, 0};
For i In {1:6}
  Line(i) = {i, i%6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Surface("thin") = {1}; Physical Surface("thick") = {2};
Physical Curve("left") = {6}; Physical Curve("right") = {3};
MeshSize{:} = 0.4;
"""
FILE = """mesh: slab.geo
equation:
  diffusion: {thin: 0.1, thick: 3}
  source: {thin: 2, thick: -1}
boundary:
  left: {dirichlet: 1.5}
  right: {robin: {coefficient: 1/0.11, ambient: 0.2}}
outputs:
  heat: {volume: {thin: 1, thick: 0.5}}
"""


def written(folder, text=FILE, script=SCRIPT):
    (folder / "slab.geo").write_text(script)
    (folder / "slab.yaml").write_text(text, encoding="utf-8")
    return folder / "slab.yaml"


def truth(problem):
    """The output for the constants in a statement. The flux along x is linear in each layer."""

    def constant(polynomial):
        return Fraction(polynomial[0][0])

    named = {each["name"]: each for each in problem["regions"] + problem["parts"]}
    # Each quantity is affine in the flux at the left end, with these two coefficients.
    one = np.array([Fraction(1), Fraction(0)])
    flux = one[::-1]
    value = constant(named["left"]["datum"]) * one
    total = 0 * one
    for name, width in (("thin", Fraction(3, 10)), ("thick", Fraction(7, 10))):
        k = Fraction(named[name]["diffusion"][0][0])
        source = constant(named[name]["source"]) * one
        mean = value - (flux * width / 2 + source * width**2 / 6) / k
        total = total + constant(named[name]["volume"]) * mean * width / 2
        value = value - (flux * width + source * width**2 / 2) / k
        flux = flux + source * width
    right = named["right"]
    miss = flux - Fraction(right["coefficient"]) * (value - constant(right["datum"]) * one)
    return total[0] - total[1] * miss[0] / miss[1]
