"""The truths of the front-door campaign, checked without golsfem."""

from math import log, pi

import gmsh
import numpy as np
import pytest

from benchmarks.front_door import formulas
from benchmarks.front_door.features import Draw
from benchmarks.front_door.formulas import ONE, ZERO, X, Y, Z, call, dot, gradient, values_at
from benchmarks.front_door.manufactured import Solution, manufactured_problem
from benchmarks.front_door.placement import Moves
from benchmarks.front_door.plan import features_of
from benchmarks.front_door.problem import Condition, Output, Problem, Term
from benchmarks.front_door.quadrature import cell_rule, edge_rule, size_of
from benchmarks.front_door.script import script_text
from benchmarks.front_door.section import Section

MANUFACTURED_SEEDS = [seed for seed in range(100) if "manufactured" in features_of(seed)]


def section_with(names, seed=0):
    return Section(Draw(seed, frozenset(names.split())))


def radii_of(section):
    return [np.linalg.norm(np.ptp(level.curves[0].points[:2], axis=0)) for level in section.levels]


def integral(formula, rule):
    return values_at(formula, rule.points) @ rule.weights


def test_a_formula_is_written_as_it_is_evaluated():
    formula = (X - 2) * -(Y + 0.5) / (call("square", X - Y) + 1) - call("sin", 3 * X) / (2 * Y)
    zone = call(
        "and", call("or", call("<", X, 0.3), call(">", Y, 0.6)), call("not", call("<", Y, 0.2))
    )
    formula += call("where", zone, 1, -X)
    points = np.random.default_rng(0).uniform(0.1, 1, (40, 2))
    code = formulas.text(formula, "xy").replace("^", "**")
    names = {"sin": np.sin, "where": lambda test, a, b: a if test else b}
    written = [eval(code, names | {"x": x, "y": y}) for x, y in points]
    assert written == pytest.approx(values_at(formula, points), abs=1e-13)


def test_outputs_on_a_spherical_shell_have_their_closed_forms():
    section = section_with("rings revolved primitives joint electrode")
    _, inner, outer, _ = radii_of(section)
    value = call("square", X) + call("square", Y) + call("square", Z)
    solution = Solution(section, [value] * 3, [(-2 * X, -2 * Y, -2 * Z)] * 3)
    cells = tuple(section.regions["middle"])
    skin = tuple(edge.sides[0] for edge in section.faces["upper_seam"].edges)
    expected = [
        (Term("volume", cells=cells), 4 * pi * (outer**5 - inner**5) / 5),
        (Term("gradient", (ZERO, Y, ZERO), cells), 8 * pi * (outer**5 - inner**5) / 15),
        (Term("trace", sides=skin), 4 * pi * outer**4),
        (Term("flux", sides=skin), -8 * pi * outer**3),
    ]
    for term, value in expected:
        assert solution.truth(Output([term])).value == pytest.approx(value, rel=1e-13)


def test_a_cone_has_its_closed_form_volume():
    section = section_with("cone on_axis joint floating_side")
    (base, _), (top, height) = (section.levels[level].curves[0].points[-1] for level in (0, 3))
    volume = pi * height * (base**2 + base * top + top**2) / 3
    assert size_of(section, section.cells) == pytest.approx(volume, rel=1e-13)


def stated_outflow(solution, condition, side):
    """`s . n` as a natural condition states it, or else as the solution has it."""
    value = solution.values[side.cell.layer]
    match condition and condition.kind:
        case "neumann" | "insulated":
            return condition.value
        case "robin":
            return condition.coefficient * (value - condition.value)
        case "contact":
            (other,) = (other for other in side.edge.sides if other != side)
            return condition.coefficient * (value - solution.values[other.cell.layer])
    return solution.outflow(side)


@pytest.mark.parametrize("seed", MANUFACTURED_SEEDS)
def test_a_manufactured_solution_meets_the_weak_form_of_its_data(seed):
    section = Section(Draw(seed, features_of(seed)))
    problem, solution = manufactured_problem(section)
    dimension = section.draw.dimension
    test = call("cos", dot([0.5, 0.7, 0.3][:dimension], (X, Y, Z)[:dimension]) + 0.4)
    shares = []
    for name, cells in section.materials.items():
        value = solution.values[cells[0].layer]
        slopes = gradient(value, dimension)
        form = dot([dot(row, slopes) for row in problem.diffusion[name]], gradient(test, dimension))
        if problem.flux_source:
            form += dot(problem.flux_source[name], gradient(test, dimension))
        if problem.convection:
            form += dot(problem.convection, slopes) * test
        form += (problem.reaction.get(name, ZERO) * value - problem.source[name]) * test
        shares += [integral(form, cell_rule(section, cell)) for cell in cells]
    for name, face in section.faces.items():
        condition = problem.conditions.get(name)
        for edge in face.edges:
            rule = edge_rule(section, edge)
            sides = section.sides([edge])
            if condition or len(sides) == 1:
                outflows = (stated_outflow(solution, condition, side) for side in sides)
                shares += [integral(outflow * test, rule) for outflow in outflows]
            traces = [
                values_at(solution.values[side.cell.layer], rule.points) for side in edge.sides
            ]
            if not condition:
                assert np.ptp(traces, axis=0).max() < 1e-11
            elif condition.kind == "floating":
                assert np.ptp(traces) < 1e-11
            elif condition.kind == "dirichlet":
                assert np.abs(traces - values_at(condition.value, rule.points)).max() < 1e-11
            elif condition.kind in ("robin", "contact"):
                assert values_at(condition.coefficient, rule.points).min() > 0
    assert abs(sum(shares)) < 1e-11 * np.abs(shares).sum()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "names",
    [
        "plate built_in spline polyline moved renumbered",
        "plate built_in spline ellipse junction moved_after_mesh",
        "plate opencascade spline arc moved renumbered",
        "inclusion opencascade ellipse renumbered moved_after_mesh",
        "rings opencascade primitives ellipse moved",
    ],
)
def test_gmsh_draws_each_face_where_the_truth_has_it(names, seed, gmsh_model, tmp_path):
    section = section_with(f"plane coarse ngsolve {names}", seed)
    moves = Moves(section.draw)
    (path := tmp_path / "shape.geo").write_text(script_text(section, moves, None))
    gmsh.open(str(path))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    for name, face in section.faces.items():
        moment = 0
        for _, tag in gmsh_model.getEntitiesForPhysicalName(name):
            (start,), (stop,) = gmsh_model.getParametrizationBounds(1, tag)
            breaks = np.linspace(start, stop, 37)  # with all knots among them
            half = (breaks[1] - breaks[0]) / 2
            parameters = (breaks[:-1, None] + half * (nodes + 1)).ravel()
            speed = np.linalg.norm(
                gmsh_model.getDerivative(1, tag, parameters).reshape(-1, 3), axis=1
            )
            points = gmsh_model.getValue(1, tag, parameters).reshape(-1, 3)
            local = (points - moves.whole.shift) @ moves.whole.rotation / moves.whole.scale
            lengths = half * np.tile(weights, 36) * speed / moves.whole.scale
            moment += lengths @ (5 + local[:, 0] + local[:, 1] ** 2)
        rules = (edge_rule(section, edge) for edge in face.edges)
        expected = sum(integral(5 + X + call("square", Y), rule) for rule in rules)
        # The built-in kernel differentiates numerically, and finds a polyline's knots by length.
        assert moment == pytest.approx(expected, rel=1e-3 if "polyline" in names else 1e-6)


def test_the_reference_gives_three_resistances_in_series():
    pytest.importorskip("ngsolve")
    from benchmarks.front_door.reference import reference_values

    section = section_with("rings plane primitives joint floating_side")
    radii = radii_of(section)
    diffusion = {"base": 2.0, "middle": 0.5, "cover": 7.0}
    problem = Problem({name: k * np.eye(2) for name, k in diffusion.items()}, (), {})
    problem.conditions = {
        "bottom": Condition("dirichlet", ONE),
        "upper_seam": Condition("contact", coefficient=3 * ONE),
        "top": Condition("dirichlet", ZERO),
    }
    loss = Output([Term("flux", sides=tuple(section.sides(section.faces["top"].edges)))])
    found = reference_values(section, problem, {"loss": loss})["loss"]
    layers = sum(log(radii[i + 1] / radii[i]) / k for i, k in enumerate(diffusion.values()))
    assert abs(found.value - 2 * pi / (layers + 1 / (3 * radii[2]))) < found.slack < 1e-4
