"""Decide the switches of boundary data that lie along a facet, as that of y >= 1 does on y = 1.

Rounding would put such a facet on either side, or on both. A facet that is within rounding of the
switch all over lies on it, so that <= and >= hold there, and < and > do not.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats, Integers, by_label, number_columns
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.constants import PI
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.rewriting import substitute
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate, in_order, number
from golsfem.mesh.curved import bernstein
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.relabel import split
from golsfem.reduction.singular.branches import across_the_cut
from golsfem.reduction.stage import Stage

_AT_A_TIE = {"<": ZERO, "<=": ONE, "sign": ZERO, "atan2": number(PI)}
_UNDECIDED, _TIED, _ABOVE, _BELOW = range(4)
# How far a mesher may put a node from its place, over the largest coordinate.
_NODE_ACCURACY = 4 * EPSILON
# Rounding may move a switch by this many times the error of a position, and no more.
_AMPLIFICATION = 30
# A formula's slope across a facet is a difference quotient, over this share of the way to the
# cell's centre. It is taken on a lattice, since a tie must hold all over the facet.
_STEP_INSIDE = 1e-3
_SAMPLES_ALONG_AN_EDGE = 4
# The round numbers that a user may have in mind: short decimals and simple fractions.
_ROUND_DECIMALS = 5
_ROUND_DENOMINATOR = 1000
# A constant is a hair off such a number within this many times the noise, plus this share of it.
_HAIR_OVER_NOISE = 100
_HAIR_SHARE = 1e-12


def settle_ties(stage: Stage) -> Stage:
    """Give the boundary facets along which a conditional is tied the branch that holds inside."""
    mesh, systems = _settled(stage.true_shape, stage.systems)
    return stage if mesh is stage.mesh else replace(stage, mesh=mesh, systems=systems)


def _settled(
    true: TrueShape, systems: Sequence[FirstOrderSystem]
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """The plain mesh of `true` and its `systems`, with a part of their own for facets with ties.

    A switch of switches waits for the next round, in which those have been decided.
    """
    mesh = true.mesh
    kinds = np.zeros_like(mesh.boundary.parts)
    decisions: list[dict[Expression, Expression]] = [{}]
    for part, members in by_label(mesh.boundary.parts):
        fields = [field for system in systems for field in system.boundary[part].fields]
        entries = tuple(field.entries[0] for field in fields if not field.is_opaque)
        switches = [node for node in in_order(entries) if _is_innermost_switch(node)]
        if not switches:
            continue
        facets = _Facets(true, members)
        states = np.array([facets.states(switch) for switch in switches])
        numbers, first = number_columns(states)
        kinds[members] = np.where(states.any(axis=0), len(decisions) + numbers, 0)
        decisions += [_decisions(switches, column) for column in states[:, first].T]
    if not kinds.any():
        return mesh, list(systems)

    def decided(condition: Condition, kind: int) -> Condition:
        def branch(field: Field) -> Field:
            if field.is_opaque:
                return field
            return replace(field, entries=(substitute(field.entries[0], decisions[kind]),))

        return condition.mapped(branch, branch)

    labels = split(mesh, np.zeros_like(mesh.regions), kinds)
    settled = [labels.apply(system, on_facets=decided) for system in systems]
    return _settled(true._replace(mesh=labels.mesh), settled)


def _is_innermost_switch(node: Expression) -> bool:
    return node.operation in _AT_A_TIE and not any(
        inner.operation in ("<", "<=", "sign", "where") for inner in in_order(node.arguments)
    )


def _decisions(switches: list[Expression], states: Integers) -> dict[Expression, Expression]:
    """What stands for each of the `switches` that is in one of the decided `states`."""
    decisions = {}
    for switch, state in zip(switches, states.tolist(), strict=True):
        if state == _TIED:
            decisions[switch] = _AT_A_TIE[switch.operation]
        elif state != _UNDECIDED:
            decisions[switch] = across_the_cut(switch, is_above=state == _ABOVE)
    return decisions


class _Facets:
    """n boundary facets, with points on them and a little way into their cells."""

    def __init__(self, true: TrueShape, members: Integers) -> None:
        mesh = true.mesh
        cells = mesh.boundary.cells[members]
        self._corners = mesh.facet_sites(cells, mesh.boundary.sides[members])
        lattice = bernstein.indices(mesh.dimension, _SAMPLES_ALONG_AN_EDGE) / _SAMPLES_ALONG_AN_EDGE
        self._points = self._corners[:, :1] + lattice @ (self._corners - self._corners[:, :1])
        centres = mesh.cell_sites(cells).mean(axis=1, keepdims=True)
        self._inside = self._points + _STEP_INSIDE * (centres - self._points)
        heights = mesh.dimension * mesh.volumes[cells] / mesh.boundary_areas[members]
        self._depths = _STEP_INSIDE * heights / (mesh.dimension + 1)
        self._blur = _NODE_ACCURACY * float(np.abs(mesh.points).max())
        self._position_errors = self._blur + true.gaps()[cells]

    def states(self, switch: Expression) -> Integers:
        """How (n,) a comparison, a sign or the branch cut of atan2 lies on each facet."""
        if switch.operation == "atan2":
            return self._states_of_cut(*switch.arguments)
        is_sign = switch.operation == "sign"
        difference = switch.arguments[0] if is_sign else apply("-", *switch.arguments)
        return np.where(self._vanishes(difference), _TIED, _UNDECIDED)

    def _states_of_cut(self, height: Expression, width: Expression) -> Integers:
        """How (n,) each facet lies to the branch cut of atan2(`height`, `width`)."""
        noise = self._noise(height)
        heights = enclose(height, self._corners)
        is_left = enclose(width, self._corners).high <= self._noise(width)
        is_left &= evaluate([width], self._points.mean(axis=1))[0] < 0
        states = np.full(len(self._depths), _UNDECIDED)
        states[is_left & (np.abs(heights.high) <= noise)] = _BELOW
        states[is_left & (np.abs(heights.low) <= noise)] = _ABOVE
        states[is_left & self._vanishes(height)] = _TIED
        return states

    def _noise(self, formula: Expression) -> Floats:
        return 2 * rounding_error(formula, self._points, self._blur).max(axis=0)

    def _vanishes(self, formula: Expression) -> Flags:
        """Whether (n,) the formula is zero all over, to within what the nodes' errors explain."""
        if not formula.degree:
            return np.zeros(len(self._depths), dtype=bool)
        values = evaluate([formula], self._points)[0]
        inside = evaluate([formula], self._inside)[0]
        sizes = np.abs(values).max(axis=0)
        slopes = np.abs(inside - values).min(axis=0) / self._depths
        allowed = _AMPLIFICATION * slopes * self._position_errors
        is_tied = sizes < allowed
        if not is_tied.any():
            return is_tied
        noise = self._noise(formula)
        is_tied &= (sizes <= noise) & (noise <= allowed)
        is_tied &= enclose(formula, self._corners).nonsmooth <= noise
        return is_tied & ~_is_tuned(formula, noise)


def _is_tuned(formula: Expression, noise: Floats) -> Flags:
    """Whether (n,) a constant is a hair off a round number, as in y > 1 - 1e-16.

    Whoever writes that means the switch to miss the facet.
    """
    is_tuned = np.zeros(len(noise), dtype=bool)
    constants = [node.constant for node in in_order((formula,)) if node.operation == "number"]
    for constant in constants:
        is_finite = np.isfinite(constant.rounded)
        decimal = Fraction(f"{constant.rounded:.{_ROUND_DECIMALS}e}") if is_finite else 0
        fraction = constant.exact.limit_denominator(_ROUND_DENOMINATOR)
        for simple in (0, decimal, fraction):
            distance = float(abs(constant.exact - simple))
            if distance > constant.error:
                margin = _HAIR_OVER_NOISE * noise + _HAIR_SHARE * abs(constant.rounded)
                is_tuned |= distance <= margin
    return is_tuned
