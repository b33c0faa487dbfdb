"""The error in the H(div) x H1 norm, where the exact potential is known."""

from functools import cache

import numpy as np

from golsfem.arrays import Flags, Floats, Selection, cofactors, dot
from golsfem.elements.blocks import Block, cell_chunks
from golsfem.elements.quadrature import Rule, affordable_degree, simplex_rule
from golsfem.expressions.calculus import derivative
from golsfem.parallel import parallel_map
from golsfem.problem.fields import Field
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.sampling import CellData, sample

# A cell is settled once a stronger rule changes its square by less than this share of the mean.
_ACCURACY = 1e-5
# Two strong rules can agree to a percent and both miss a singularity. Two weak ones cannot. So up
# to this degree, agreement within this share of the cell's own square settles it too.
_WEAK_DEGREE = 5
_WEAK_AGREEMENT = 0.01
# The degrees of the rules that are tried in turn, relative to the one that a solve can afford.
_DEGREE_STEPS = (-2, 0, 5)
# The degree along each axis of the graded rule. It is a product, so 3D can afford less.
_GRADED_DEGREE = {2: 55, 3: 23}


def exact_error(approximation: Approximation) -> float:
    """(|s - tau|^2 + |div(s - tau)|^2 + |u - w|^2 + |grad(u - w)|^2)^(1/2).

    The exact flux and its divergence follow from u through the system's own equations. Cells on
    which two rules disagree, as at a singular corner, move on to ever stronger rules.
    """
    mesh = approximation.space.mesh
    degree = affordable_degree(mesh.dimension, mesh.cell_count, approximation.space.degree)
    degree += 2 * (approximation.space.degree > 1)
    rules = [simplex_rule(mesh.dimension, degree + extra) for extra in _DEGREE_STEPS]
    share = _WEAK_AGREEMENT if degree <= _WEAK_DEGREE else _ACCURACY
    squares = np.zeros(mesh.cell_count)
    unsettled = np.ones(mesh.cell_count, dtype=bool)
    for rule in (*rules, graded_rule(mesh.dimension)):
        before = squares.copy()
        _integrate(approximation, rule, unsettled, squares)
        change = np.abs(squares - before)
        unsettled = change > np.maximum(share * squares, _ACCURACY * squares.mean())
    return float(np.sqrt(squares.sum()))


def _integrate(approximation: Approximation, rule: Rule, chosen: Flags, squares: Floats) -> None:
    """Overwrite the squared errors `squares` (M,) of the `chosen` (M,) cells, using this rule."""
    mesh = approximation.space.mesh
    system = approximation.system
    assert system.exact is not None
    jets = []
    for field in system.exact:
        slopes = [derivative(field.entries[0], axis) for axis in range(mesh.dimension)]
        jets.append(Field((*field.entries, *slopes), (mesh.dimension + 1,), field.key))

    def visit(chunk: tuple[int, Selection]) -> None:
        region, cells = chunk
        block = Block(approximation.space, cells, rule)
        jet = jets[region](block.points)
        fields = approximation.fields(block)
        # With the exact potential in place, the residuals are the errors of the flux.
        data = system.regions[region]
        sampled = CellData(data, block)
        flux, divergence = sampled.residuals(fields._replace(potential=jet[0], gradient=jet[1:]))
        slope = jet[1:] - fields.gradient
        stretch: Floats = np.ones((1, 1))
        if data.geometry.jacobian is not None:
            jacobians = sample(data.geometry.jacobian, block)
            adjugates, stretch = cofactors(jacobians)
            flux = dot(jacobians.swapaxes(0, 1), flux) / stretch  # the Piola transform
            slope = dot(adjugates.swapaxes(0, 1), slope) / stretch
        measure = sampled.weigh(stretch)
        total = dot(flux, flux) + (divergence / measure) ** 2 + (jet[0] - fields.potential) ** 2
        squares[cells] = block.integrate(measure * (total + dot(slope, slope)))

    parallel_map(visit, cell_chunks(approximation.space, rule, chosen))


@cache
def graded_rule(dimension: int) -> Rule:
    """A rule whose points crowd towards all vertices and edges, for singular integrands."""
    line = simplex_rule(1, _GRADED_DEGREE[dimension])
    t = line.points[:, 1]
    points: Floats = np.ones((1, 1))
    weights: Floats = np.ones(1)
    # The derivative of this map is 30 (t (1 - t))^2, so the nodes crowd towards both ends.
    nodes = t**3 * (10 - 15 * t + 6 * t**2)
    for power in range(dimension):
        shrunk = np.kron(1 - nodes[:, None], points)
        points = np.column_stack([shrunk, np.repeat(nodes, len(weights))])
        weights = np.kron(line.weights * (t * (1 - t)) ** 2 * (1 - nodes) ** power, weights)
    return Rule(points, weights / weights.sum())
