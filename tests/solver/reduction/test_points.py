"""Point values, point sources and jumps, against closed forms and identities."""

import numpy as np
import pytest

import golsfem
from benchmarks.questions.trials import trial
from golsfem.elements.quadrature import conical_rule, simplex_rule
from golsfem.reduction.singular.functions import QUADRATURE_EXCESS
from tests.solver.reduction.bodies import heated
from tests.support import box_problem, holds

COLD = {"default": {"dirichlet": 0}}
LID = {"top": {"dirichlet": 20}, **COLD}
CENTRE = 0.0736713532815138  # of -div grad u = 1 in the unit square, by its Fourier series


def answer(problem, output=None, rtol=1e-4):
    result = golsfem.solve(problem, output, rtol=rtol, threads=1)
    assert result.guaranteed and result.converged
    return result


def probe(*position):
    return {"q": {"point": position}}


@pytest.mark.parametrize(
    "position", [(0.31, 0.47), (0.5, 0.5), (0.5, 0.2), (0.3, 0), (0.5, 1), (1e-3, 1e-3), (1, 0.3)]
)
def test_a_value_anywhere_in_two_layers(position):
    """u is 1.6 x in the west, and goes on to 1 with a quarter of that slope."""
    x, problem = (
        position[0],
        box_problem(diffusion={"west": 1, "east": 4}, outputs=probe(*position)),
    )
    assert holds(answer(problem), 1.6 * x if x < 0.5 else 0.6 + 0.4 * x)


def test_a_value_where_tensors_meet():
    """u = x + y crosses the interface with one flux."""
    tensors = {"west": [[2, 1], [1, 3]], "east": [[4, -1], [-1, 1]]}
    boundary = {"default": {"dirichlet": "x + y"}}
    assert holds(
        answer(box_problem(diffusion=tensors, boundary=boundary, outputs=probe(0.5, 0.4))), 0.9
    )


def test_a_value_with_varying_coefficients_and_convection():
    problem = box_problem(
        diffusion="1 + x",
        convection=["y", 0],
        reaction=2,
        source="2*x*y + 2*x*x - 2 - 4*x",
        outputs=probe(0.4, 1),
    )  # u = x^2
    assert holds(answer(problem), 0.16)


def test_a_value_in_space():
    problem = box_problem(dimension=3, source=-2, outputs=probe(0.5, 0.5, 0))
    assert holds(answer(problem, rtol=1e-3), 0.25)


@pytest.mark.parametrize(
    ("changes", "position"),
    [
        ({"dimension": 3}, (0.4, 1, 0.7)),
        ({"dimension": 3}, (1, 1, 1)),
        ({"coordinates": "axisymmetric"}, (0, 1)),
    ],
)
def test_a_value_on_a_robin_surface(changes, position):
    """u = 2 y + 1."""
    film = {"coefficient": "3 + x^2", "ambient": "3 + 2/(3 + x^2)"}
    boundary = {"bottom": {"dirichlet": 1}, "top": {"robin": film}}
    problem = box_problem(boundary=boundary, outputs=probe(*position), **changes)
    assert holds(answer(problem, rtol=1e-3), 3)


def test_deep_grading_at_a_pole_does_not_widen_the_interval():
    """The film is so good that the probe's cells must get tiny."""
    boundary = {"left": {"dirichlet": 0}, "right": {"robin": {"coefficient": 250}}}
    problem = box_problem(point_source={(0.4, 0.2): 5}, boundary=boundary, outputs=probe(1, 0.8))
    result = golsfem.solve(problem, rtol=1e-7, max_nodes=1500, threads=1)
    assert result.guaranteed and result.converged


@pytest.mark.parametrize(
    ("name", "divisor", "position"),
    [("disc", 4, (0.9, 0.3)), ("ball", 6, (0, 0.1)), ("ball", 6, (0.5, 0.8))],
)
def test_a_value_in_a_round_body(name, divisor, position):
    truth = (1 - np.dot(position, position)) / divisor
    assert holds(answer(heated(name, outputs=probe(*position))), truth)


def test_a_source_and_a_probe_are_reciprocal():
    one, other = (0.2, 0.3), (0.7, 0.6)
    forth, back = (
        answer(
            box_problem(
                diffusion={"west": 1, "east": "5 + y"},
                point_source={a: 1},
                boundary=COLD,
                outputs=probe(*b),
            )
        )
        for a, b in ((one, other), (other, one))
    )
    assert forth.lower <= back.upper and back.lower <= forth.upper and forth.lower > 0


def test_a_ring_source_is_the_total_for_its_ring():
    problem = heated(
        "ball", source=0, point_source={(0.4, 0.2): 3}, outputs={"q": {"flux": {"skin": 1}}}
    )
    assert holds(answer(problem), 3)


def test_the_fluxes_of_the_sides_add_up_to_the_source():
    outputs = {side: {"flux": {side: 1}} for side in ("left", "right", "bottom", "top")}
    problem = box_problem(diffusion="1 + x*y", source="4*x", boundary=COLD, outputs=outputs)
    results = [answer(problem, side, 1e-4) for side in outputs]
    assert sum(x.lower for x in results) <= 2 <= sum(x.upper for x in results)


def test_a_jump_inside_a_facet():
    """u is the angle around (0.3, 0), over pi."""
    angle = {"dirichlet": "0.5 - atan2(x - 0.3, y)/pi"}
    boundary = {"bottom": {"dirichlet": "x < 0.3"}, "default": angle}
    assert holds(answer(box_problem(boundary=boundary, outputs=probe(0.7, 0.4))), 0.25)


def test_the_flux_past_a_jump_is_the_source():
    assert holds(answer(box_problem(source=3, boundary=LID, outputs={"q": {"flux": 1}})), 3)


def test_fields_are_whole():
    level = answer(box_problem(boundary=LID)).level
    samples = level.samples()
    for points, values in ((level.mesh.points, level.primal), (samples.points, samples.primal)):
        on_lid = (points[:, 1] == 1) & (np.abs(points[:, 0] - 0.5) < 0.499)
        assert values[on_lid] == pytest.approx(20)
        assert values[(points == 0.5).all(axis=1)] == pytest.approx(5, rel=1e-3)
        assert values.min() > -0.1 and values.max() < 20.1


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_value_converges_at_the_full_rate(degree):
    problem = box_problem(source=1, boundary=COLD, outputs=probe(0.5, 0.5))
    rows = []
    for level in golsfem.adapt(problem, degree=degree, threads=1):
        if level.mesh.node_count > 100:
            assert holds(level.interval, CENTRE)
            rows.append((level.mesh.cell_count, level.interval.radius))
        if level.mesh.node_count > 500:
            break
    assert np.polyfit(*np.log(rows).T, 1)[0] < -0.85 * degree


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"point_source": {(0.3, 0.3): 1}, "outputs": probe(0.3, 0.3)}, "infinite.*beside"),
        ({"outputs": probe(1.01, 0.5)}, "outside the domain"),
        ({"boundary": LID, "outputs": probe(0, 1)}, "jumps"),
        ({"boundary": LID, "outputs": {"q": {"flux": {"top": 1}}}}, "jumps.*infinite"),
        ({"point_source": {(0, 0.5): 1}}, "held"),
        ({"point_source": {"well": 1}}, "physical point"),
        ({"boundary": {"west": {"dirichlet": "y > 0.4"}}}, "must be continuous"),
        ({"dimension": 3, "boundary": LID, "reaction": 1}, "jumps.*without a reaction"),
        ({"diffusion": "where(x + y < 0.7, 1, 2)", "outputs": probe(0.3, 0.4)}, "draw that"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(golsfem.InputError, match=message):
        box_problem(**changes)


def test_a_jump_on_the_axis_is_refused():
    sides = {"up": lambda x, y: x == y, "down": lambda x, y: x == -y}
    mesh = golsfem.mesh_from_arrays([[0, 0], [1, -1], [1, 1]], [[0, 1, 2]], {}, sides)
    boundary = {"up": {"dirichlet": 1}, "down": {"dirichlet": 0}}
    with pytest.raises(golsfem.InputError, match="On the axis"):
        golsfem.Problem(
            mesh,
            coordinates="axisymmetric",
            diffusion=1,
            boundary=boundary,
            outputs={"q": {"volume": 1}},
        )


@pytest.mark.parametrize(
    ("changes", "position", "terms"),
    [
        ({"coordinates": "axisymmetric", "convection": [0, 1]}, (0, 0.3), {"gradient": [0, 1]}),
        ({"convection": ["abs(y - 0.5)", 0]}, (0.2, 0.3), {"gradient": ["abs(y - 0.5)", 0]}),
    ],
)
def test_a_source_in_a_flow_is_accounted_for(changes, position, terms):
    outputs = {"q": {"flux": 1, "volume": 2, **terms}}
    problem = box_problem(
        reaction=2, point_source={position: 1}, boundary=COLD, outputs=outputs, **changes
    )
    assert holds(answer(problem), 1)


def test_certify_says_why_it_cannot_take_a_point():
    problem = box_problem(outputs=probe(0.3, 0.4))
    with pytest.raises(golsfem.InputError, match="finite energy"):
        golsfem.certify(problem, problem.mesh.points[:, 0], np.zeros(9))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_no_rule_overrates_a_pole(dimension):
    for degree in range(2, 28):
        rule = simplex_rule(dimension, degree)
        for share in 1 - rule.points.T:
            assert rule.weights @ np.log(share) ** 2 <= QUADRATURE_EXCESS * 2 / dimension**2
            for power in range(1, dimension):
                assert rule.weights @ share**-power <= QUADRATURE_EXCESS * dimension / (
                    dimension - power
                )


def test_the_polar_rules_integrate_the_kernels():
    plane, space = conical_rule(2, 13, 1), conical_rule(3, 5, 2)
    assert plane.weights @ np.log(1 - plane.points[:, 1]) == pytest.approx(-0.5, rel=1e-8)
    assert space.weights @ (1 - space.points[:, 2]) ** -2 == pytest.approx(3, rel=1e-12)


@pytest.mark.parametrize("seed", [3, 7, 11, 16, 24, 29, 33])
def test_random_questions(seed):
    record = trial(seed)
    assert record["outcome"] == "guaranteed" and record["intervals"] and not record["misses"]
