"""A second route to a hostile truth: scikit-fem's quadratic elements, on the written formulas."""

from decimal import Context, localcontext
from itertools import pairwise

import numpy as np
import skfem
from skfem.helpers import dot, grad, mul

from benchmarks.hostile.generator import DIGITS, draw_case
from benchmarks.hostile.writing import Untraceable, arguments


def grid_lines(box, case, axis, count):
    """Even lines, and lines on every jump and kink and through every narrow feature."""
    equation = case.equation
    fields = [
        *(entry for row in equation.diffusion for entry in row),
        *equation.convection,
        *equation.flux_source,
        equation.reaction,
        equation.source,
        *(x for side in equation.boundary.values() for x in (side.value, side.coefficient)),
        *case.output.weights(),
    ]
    factors = [x for field in fields for term in field.terms for x in term.factors]
    size, lines = float(box.sizes[axis]), set()
    for profile in (x.profile for x in factors if x.axis == axis):
        for start, end in pairwise(map(float, profile.starts)):
            lines.update(np.linspace(start, end, count // 2))
        if profile.gaussian:
            centre, width = map(float, profile.gaussian)
            lines.update(centre + width * np.linspace(-5, 5, 21))
    lines = np.sort([*lines, *np.linspace(0, size, count + 1)])
    return lines[np.diff(lines, prepend=-size) > 1e-11 * size]


def sampled(formulas, points):
    if isinstance(formulas, str):
        return Untraceable(formulas)(*points)
    return np.array([sampled(entry, points) for entry in formulas])


def galerkin_value(seed, count=23):
    """The output of a 2D seed, and the size of its parts, to which the error is relative."""
    with localcontext(Context(prec=DIGITS)):
        draw, case = draw_case(seed)
        box, given = draw.box, arguments(draw.box, case)
    lines = [grid_lines(box, case, axis, count) for axis in range(2)]
    local = skfem.MeshTri.init_tensor(*lines)
    points = np.array(box.origin, float)[:, None] + np.array(box.turn, float) @ local.p
    cells = skfem.Basis(skfem.MeshTri(points, local.t), skfem.ElementTriP2(), intorder=6)
    facets = {
        side.name: np.flatnonzero(
            (local.p[side.axis, local.facets] == lines[side.axis][-(side.sign > 0)]).all(axis=0)
        )
        for side in box.sides
    }

    def at(formulas, basis=cells):
        return sampled(formulas, np.asarray(basis.global_coordinates()))

    def load(basis, weight, vector=None):
        form = skfem.LinearForm(
            lambda v, _: weight * v + (0 if vector is None else dot(vector, grad(v)))
        )
        return form.assemble(basis)

    def mass(basis, weight):
        return skfem.BilinearForm(lambda u, v, _: weight * u * v).assemble(basis)

    zero, tensor = ["0", "0"], given["diffusion"]
    a = at([[tensor, "0"], ["0", tensor]] if isinstance(tensor, str) else tensor)
    b, c = at(given.get("convection", zero)), at(given.get("reaction", "0"))
    matrix = skfem.BilinearForm(
        lambda u, v, _: dot(mul(a, grad(u)), grad(v)) + (dot(b, grad(u)) + c * u) * v
    ).assemble(cells)
    right = load(cells, at(given.get("source", "0")), -at(given.get("flux_source", zero)))
    output = given["outputs"]["q"]
    functional = load(cells, at(output.get("volume", "0")), at(output.get("gradient", zero)))
    u, lifted_weight, is_held, known = cells.zeros(), cells.zeros(), cells.zeros() > 0, 0.0
    for name, members in facets.items():
        side = cells.boundary(members, intorder=6)
        condition = given["boundary"].get(name, {"neumann": "0"})
        weight = output.get("flux", {}).get(name, "0")
        functional += load(side, at(output.get("trace", {}).get(name, "0"), side))
        if "dirichlet" in condition:
            held = cells.get_dofs(members).all()
            is_held[held] = True
            u[held] = sampled(condition["dirichlet"], cells.doflocs[:, held])
            lifted_weight[held] = sampled(weight, cells.doflocs[:, held])
            continue
        robin = condition.get("robin", {"coefficient": "0", "ambient": "0"})
        transfer = at(robin["coefficient"], side)
        inflow = transfer * at(robin["ambient"], side) - at(condition.get("neumann", "0"), side)
        matrix, right = matrix + mass(side, transfer), right + load(side, inflow)
        functional += load(side, at(weight, side) * transfer)
        known -= load(side, at(weight, side) * inflow).sum()
    u = skfem.solve(*skfem.condense(matrix, right, x=u, D=np.flatnonzero(is_held)))
    parts = np.array([functional @ u, known, lifted_weight @ right, -lifted_weight @ (matrix @ u)])
    return parts.sum(), np.abs(parts).sum()
