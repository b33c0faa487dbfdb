"""Jumps of Dirichlet data, at points of a plane or along edges of a solid, made continuous."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.errors import CheckError, InputError, place
from golsfem.mesh.refinement.insertion import insert
from golsfem.problem.conditions import Floating
from golsfem.problem.continuity import Jump, check_continuity
from golsfem.reduction.singular.edges.junctions import Junction, find_junctions
from golsfem.reduction.singular.edges.subtraction import subtract_junctions
from golsfem.reduction.singular.singularities import Singularities
from golsfem.reduction.singular.vertex_subtraction import PatchData

# A jump that is found again after it was taken off would keep the loop going. So their number is
# limited, in all and at one position, where cuts may have left several nodes.
_MAX_JUMPS = 200
_MAX_SIDES = 8
_REMEDY = "make the values meet, for instance by a short ramp or an insulated gap"
_INFINITE = (
    "the output's flux weight jumps there too, so that flux is infinite; ask for the flux through "
    f"a part that ends elsewhere, or {_REMEDY}"
)


class _ReducedJump(NamedTuple):
    """A jump of one `side`'s data that was taken off at a node with this `position` (2,)."""

    side: int
    position: Floats


def reduce_jumps(state: Singularities, offset: float) -> None:
    """Take a wedge off at each jump of either side's data. u is `offset` plus the primal."""
    done: list[_ReducedJump] = []
    for side in (0, 1):
        while jump := _next_jump(state, side):
            if not side:
                jump.values = jump.values + offset
            position = _reduce_jump(state, side, jump, done)
            done.append(_ReducedJump(side, position))


def reduce_jumps_along_edges(state: Singularities, offset: float) -> None:
    """Take solid angles off at the jumps of a solid's data. u is `offset` plus the primal."""
    jumps = [_next_jump(state, side) for side in (0, 1)]
    if jumps[0]:
        jumps[0].values = jumps[0].values + offset
    for side, jump in enumerate(jumps):
        if jump is None:
            continue
        try:
            junctions = find_junctions(state.true, state.systems[side])
            if not side and jumps[1]:
                _check_apart(junctions, find_junctions(state.true, state.systems[1]))
            if junctions:
                subtract_junctions(state, side, junctions)
        except CheckError:
            raise
        except InputError as error:
            remedy = "" if error.cause == _INFINITE else f"; {_REMEDY}"
            raise jump.because(f"But {error.cause}{remedy}") from None
        if left := _next_jump(state, side):
            raise jump.because(
                "In 3D, golsfem has a closed form only for a jump between two groups that is "
                f"constant along its edge, and that fails near {place(left.point)}; {_REMEDY}"
            )


def _check_apart(first: list[Junction], second: list[Junction]) -> None:
    """Refuse jumps of the two sides that meet."""
    shared = [len(np.intersect1d(one.nodes, other.nodes)) for one in first for other in second]
    if max(shared, default=0) > 1:
        raise InputError(_INFINITE)
    if any(shared):
        raise InputError("the output's flux weight jumps along an edge that meets this one")


def _next_jump(state: Singularities, side: int) -> Jump | None:
    try:
        check_continuity(state.mesh, state.systems[side])
    except Jump as jump:
        return jump
    return None


def _reduce_jump(state: Singularities, side: int, jump: Jump, done: list[_ReducedJump]) -> Floats:
    """Take off one jump, after those that are `done`. Returns the position (2,) of its node."""
    state.mesh, position = insert(state.mesh, jump.point, near=jump.inside)
    earlier_sides = [earlier.side for earlier in done if (earlier.position == position).all()]
    if len(done) >= _MAX_JUMPS or len(earlier_sides) >= _MAX_SIDES:
        raise jump.because(f"golsfem could not tell its two sides apart; {_REMEDY}")
    if state.true.is_axisymmetric and not position[0]:
        raise jump.because(f"On the axis, golsfem has no closed form for a jump; {_REMEDY}")
    has_copies = (state.mesh.points == position).all(axis=1).sum() > 1

    def subtract(site: PatchData) -> None:
        if _is_jump(site, side):
            site.subtract(side, None)
            state.count += 1

    try:
        if 1 - side in earlier_sides and not has_copies:
            raise InputError(_INFINITE)
        state.change_at(position, jump.inside, subtract)
    except CheckError:
        raise
    except InputError as error:
        raise jump.because(f"But {error.cause}") from None
    state.nodes.append(position)
    return position


def _is_jump(site: PatchData, side: int) -> bool:
    """Whether a side's data truly jump at the site.

    A datum may switch just where its part ends. Then its branch is all that is needed.
    """
    parts = site.patch.mesh.boundary.parts[site.patch.facets]
    conditions = [site.facets[0][part] for part in parts]
    if len(conditions) != 2:
        raise InputError("the domain is pinched to a point there")
    if not (all(condition.prescribes_value for condition in conditions) and site.tells_apart(side)):
        return False
    if any(isinstance(condition, Floating) and condition.are_ground for condition in conditions):
        raise InputError(
            "in space, golsfem cannot bound that while the value at infinity floats. Give that a "
            "number, and vary it with `golsfem find` until the flux through the open group is zero"
        )
    if any(isinstance(condition, Floating) for condition in conditions):
        raise InputError(
            "golsfem bounds the flux into a whole floating part, and not into a piece of one"
        )
    if site.tells_apart(1 - side):
        raise InputError(_INFINITE)
    return True
