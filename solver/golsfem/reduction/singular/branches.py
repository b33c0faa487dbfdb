"""Replace a datum that switches at the rim of a simplex by its branch inside."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.constants import PI
from golsfem.expressions.enclosure import enclose, enclose_all
from golsfem.expressions.rewriting import substitute
from golsfem.expressions.tree import Expression, apply, evaluate, in_order, number
from golsfem.mesh.pieces import scaled
from golsfem.problem.fields import Field

# The shares of a simplex that may be left out at its rim, where rounding may have put the switch.
# The least one that decides it counts as blur.
_SLIVERS = np.concatenate([[0], 10.0 ** np.arange(-15, -8)])
# The ends of pieces of half an edge. Each is short beside its distance from a switch at the end.
_GRADED = np.geomspace(1e-13, 0.5, 200)
# Arguments of atan2 that are this small beside those at the edge's other end are zero, rounded.
_ON_THE_ORIGIN = 1e-12


def across_the_cut(angle: Expression, is_above: bool) -> Expression:
    """atan2(y, x) from one side of the negative x axis, continued smoothly to the other."""
    opposite = apply("atan2", *(apply("*", -1, argument) for argument in angle.arguments))
    return apply("+" if is_above else "-", opposite, number(PI))


def _values(formulas: Sequence[Expression], corners: Floats) -> Floats:
    """The values (formulas, k) at the corners (d, k, 1) of a simplex, with no negative zero."""
    *values, _ = np.broadcast_arrays(*evaluate(formulas, corners), corners[0])
    return np.array(values)[:, :, 0] + 0.0


def _is_on_a_ray(angle: Expression, corners: Floats) -> bool:
    """Whether an edge (d, 2, 1) starts where both arguments of atan2 vanish, so has one angle."""
    if corners.shape[1] != 2 or any(argument.degree > 1 for argument in angle.arguments):
        return False
    lengths = np.linalg.norm(_values(angle.arguments, corners), axis=0)
    return bool(lengths.min() <= _ON_THE_ORIGIN * lengths.max())


def _on_a_core(test: Expression, cores: Floats) -> tuple[int, float] | None:
    """The test's one value on the largest of the `cores` that has one, and the share left out."""
    found = enclose(test, cores)
    decided = np.flatnonzero(found.low == found.high)
    if not len(decided):
        return None
    return int(found.low[decided[0]]), _SLIVERS[decided[0]]


def _along_an_edge(test: Expression, corners: Floats) -> tuple[int, float] | None:
    """The test's one value along an edge (d, 2, 1), and the share left out at its ends.

    On a curved edge, one enclosure of the whole is too wide to tell. So it is cut into pieces that
    shrink towards its ends.
    """
    if corners.shape[1] != 2:
        return None
    shares = np.array([_GRADED[:-1], _GRADED[1:]])
    halves = [
        ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1]) for ends in (corners, corners[:, ::-1])
    ]
    found = enclose(test, np.concatenate(halves, axis=2))
    value = found.low[-1]
    differs = (found.low != value) | (found.high != value)
    left_out = 2 * np.tile(shares[1], 2)[differs].max(initial=_GRADED[0])
    return (int(value), float(left_out)) if left_out <= _SLIVERS[-1] else None


def settled(field: Field, corners: Floats) -> tuple[Field, float]:
    """The branch on one simplex (d, k, 1), and the share of it by which a switch was moved."""
    if field.is_opaque or not any(entry.has_switch for entry in field.entries):
        return field, 0.0
    cores = scaled(np.tile(corners, len(_SLIVERS)), 1 - _SLIVERS)
    decided = {}
    moved = 0.0
    for node in in_order(field.entries):
        if node.operation in ("<", "<=", "sign"):
            if outcome := _on_a_core(node, cores) or _along_an_edge(node, corners):
                value, left_out = outcome
                decided[node] = number(value)
                moved = max(moved, left_out)
        elif node.operation == "atan2" and _is_on_a_ray(node, corners):
            ends = _values(node.arguments, corners)
            far_end = ends[:, np.abs(ends).sum(axis=0).argmax()]
            decided[node] = apply("atan2", *far_end.tolist())
        elif node.operation == "atan2":
            height, width = enclose_all(node.arguments, cores)
            is_beside_cut = (width.high < 0) & ((height.low >= 0) | (height.high < 0))
            if is_beside_cut.any():
                first = np.flatnonzero(is_beside_cut)[0]
                decided[node] = across_the_cut(node, is_above=bool(height.low[first] >= 0))
                moved = max(moved, _SLIVERS[first])
    branch = replace(field, entries=tuple(substitute(entry, decided) for entry in field.entries))
    return branch, float(moved)
