"""Point sources, point values and jumps of Dirichlet data, reduced to square-integrable data."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.elements.blocks import facet_blocks
from golsfem.elements.space import Space
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError, place
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate
from golsfem.mesh.bisection import refine
from golsfem.mesh.charts import Charts
from golsfem.mesh.insertion import holding, insert, reach
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.continuity import Jump, check_continuity
from golsfem.problem.fields import Field
from golsfem.problem.output import Point, Seam
from golsfem.problem.system import FirstOrderSystem, Shift
from golsfem.reduction.fans import Fan
from golsfem.reduction.green.cutoff import Cutoff
from golsfem.reduction.green.patch import find_patch
from golsfem.reduction.kernels import times, total
from golsfem.reduction.nudging import nudged
from golsfem.reduction.placing import Placement, place_point
from golsfem.reduction.seams import check_seam, find_tips, subtract_collar, subtract_tip
from golsfem.reduction.singular import Crowded, Site

_MAX_SHRINKINGS = 40
_MAX_JUMPS = 200
_MAX_SIDES = 8
_REMEDY = "make the values meet, for instance by a short ramp or an insulated gap"
_INFINITE = (
    "the output's flux weight jumps there too, so that flux is infinite; ask for the flux through "
    f"a part that ends elsewhere, or {_REMEDY}"
)
_SHARE_NOISE = 1e-4
ON_INTERFACE = (
    "this lies on the interface of a transfer, so its share is not defined; move it to one side"
)


class Pole(NamedTuple):
    """A `point` of the primal (0) or the adjoint (1) `side`, at its straight `position` (d,)."""

    side: int
    position: Floats
    point: Point


class Singularities:
    """Changes `mesh` and `systems` until both are plain.

    `count` is that of the singular parts taken off, and `poles` lists the straight positions of
    those whose point need not be a node.
    """

    def __init__(
        self, mesh: Mesh, systems: Sequence[FirstOrderSystem], charts: Charts | None
    ) -> None:
        self.mesh, self.systems, self._charts, self.count = mesh, list(systems), charts, 0
        self.poles: list[Floats] = []
        self._taken: list[Floats] = []
        self._jumps: list[tuple[int, Floats]] = []

    def reduce(self, sources: Sequence[Point], probes: Sequence[Point], offset: Expression) -> None:
        """u is `offset` plus the primal potential."""
        poles = self._gather(sources, probes, offset)
        positions = [pole.position for pole in poles]
        at_nodes: list[Pole] = []
        for pole in [pole for pole in poles if not self._take_off_green(pole, positions)]:
            others = [position for position in positions if position is not pole.position]
            target = nudged(self._true, self.systems, pole.position, others + self._taken)
            self._charge(
                pole._replace(position=target), float(np.linalg.norm(target - pole.position))
            )
            self.mesh, node = insert(self.mesh, target)
            if any((node == other.position).all() for other in at_nodes):
                raise CheckError(f"two points have become one at {place(node)}", pole.point.key)
            self._taken.append(node)
            at_nodes.append(pole._replace(position=node))
        for side in (0, 1):
            self._reduce_jumps(side, 0.0 if side else offset.value)
        for side, position, point in at_nodes:
            with _at(point):
                self._subtract(side, position, position, point.strength)

    @property
    def _true(self) -> TrueShape:
        return TrueShape(self.mesh, self._charts, self.systems[0].weight_bounds is not None)

    def _gather(
        self, sources: Sequence[Point], probes: Sequence[Point], offset: Expression
    ) -> list[Pole]:
        """The points that need a singular part, with those at one place joined."""
        poles: list[Pole] = []
        for side, points in enumerate((sources, probes)):
            for point in (x for x in points if x.strength is not ZERO):
                with _at(point):
                    self.add_constant(times(side, point.strength, offset))
                    if (position := self._place(side, point)) is None:
                        continue
                    distances = [np.abs(pole.position - position).max() for pole in poles]
                    if distances and min(distances) <= 2 * reach(self.mesh):
                        earlier = poles.pop(int(np.argmin(distances)))
                        if earlier.side != side:
                            raise InputError(
                                "a point source lies there too, where the value is infinite; ask "
                                "for the value at a point beside it, such as on the well's wall"
                            )
                        point = point._replace(
                            strength=total(point.strength, earlier.point.strength)
                        )
                    poles.append(Pole(side, position, point))
        return [pole for pole in poles if pole.point.strength.value]

    def _take_off_green(self, pole: Pole, positions: list[Floats]) -> bool:
        """Reduce a point in a uniform material, away from all other `positions`, if it is one."""
        true = self._true
        others = [position for position in positions if position is not pole.position]
        patch = find_patch(true, self.systems, pole.side, pole.position, others + self._taken)
        if patch is None:
            return False
        cell = holding(self.mesh, pole.position)[0][:1]
        image = true.mapped(pole.position[:, None, None], cell)[1].ravel()
        patch = patch._replace(fan=patch.fan.narrowed(self._tensors))
        strength = pole.point.strength
        patch.fan.mesh.blur[patch.fan.cells] += strength.constant.noise / abs(strength.value)
        done = Cutoff(true, self.systems, pole.side, patch, image, float(strength.value))
        self.mesh = done.mesh
        self.systems = done.systems
        self.add_constant(total(done.constant), done.slack)
        self.poles.append(pole.position)
        self.count += 1
        return True

    def open_seam(self, seam: Seam, sources: Sequence[Point]) -> None:
        """This comes first, since it takes the primal data as they were given."""
        self._taken = tips = find_tips(self.mesh, seam)
        for tip in tips:  # the collar needs the fans at their final size
            with _at(Point(tuple(tip), ONE, seam.key)):
                self.mesh, self.systems = self._at_site(tip, tip, lambda x: x.check(1)).result()
        self.mesh, self.systems = subtract_collar(self.mesh, self.systems, seam)
        for tip in tips:
            with _at(Point(tuple(tip), ONE, seam.key)):
                subtract_tip(
                    site := Site.of(Fan.around(self.mesh, tip, tip, [], False), self.systems), seam
                )
            self.mesh, self.systems = site.result()
        check_seam(self.mesh, self.systems[1], seam)
        self.count += 1
        for source in sources:
            position, cells, _, _ = self.straight(source)
            regions = [self.systems[1].regions[x] for x in self.mesh.regions[cells]]
            shares = np.ravel(evaluate([x.geometry.singular.entries[0] for x in regions], position))
            if not np.ptp(shares) < _SHARE_NOISE or any(
                np.allclose(x, position, 0, 1e-9 * self.mesh.extent) for x in tips
            ):
                raise InputError(ON_INTERFACE, source.key)
            # The source may yet be moved by a hair, onto a facet.
            doubt = (
                np.ptp(shares) + shares.any() * reach(self.mesh) * self.mesh.steepness(cells).max()
            )
            self.add_constant(
                times(source.strength, shares[0].item()), abs(source.strength.value) * doubt
            )

    def add_constant(self, amount: Expression, slack: float = 0.0) -> None:
        """Add a number to the output."""
        adjoint = self.systems[1]
        slack += amount.constant.noise + 2 * EPSILON * abs(amount.value)
        self.systems[1] = replace(
            adjoint, constant=adjoint.constant + float(amount.value), slack=adjoint.slack + slack
        )

    def _charge(self, pole: Pole, distance: float) -> None:
        """Count in the radius that a point is this `distance` off its place."""
        if distance:
            adjoint = self.systems[1]
            lever = distance * abs(float(pole.point.strength.value))
            shifts = (*adjoint.shifts, Shift(1 - pole.side, pole.position, lever))
            self.systems[1] = replace(adjoint, shifts=shifts)

    def straight(self, point: Point) -> Placement:
        """Where a point is in the straight mesh."""
        return place_point(TrueShape(self.mesh, self._charts), point)

    def _place(self, side: int, point: Point) -> Floats | None:
        """The straight position of a point, unless its part is held or floats."""
        position, cells, coordinates, shift = self.straight(point)
        self._charge(Pole(side, position, point), shift)
        mesh, boundary = self.mesh, self.mesh.boundary
        carriers = {
            frozenset(mesh.corners[x > 0, cell].tolist())
            for cell, x in zip(cells, coordinates.T, strict=True)
        }
        carriers = {x for x in carriers if not any(other < x for other in carriers)}
        nodes, is_held = (
            mesh.facets.nodes[:, boundary.facets],
            self.systems[0].facets(mesh, "dirichlet"),
        )
        held = [
            np.flatnonzero(is_held & (np.isin(nodes, list(x)).sum(axis=0) == len(x)))
            for x in carriers
        ]
        if all(map(len, held)):
            self._on_held_part(side, point, position, np.concatenate(held))
            return None
        if len(carriers) > 1:
            raise InputError(
                "it lies on a wall or a joint, where the value has two sides; move it a little to "
                "the side that you mean"
            )
        return position

    def _on_held_part(self, side: int, point: Point, position: Floats, facets: Integers) -> None:
        mesh, primal = self.mesh, self.systems[0]
        if not side:
            raise InputError(
                "it lies on a part that is held or floats, which takes up all of it; move it off "
                "that part, or give a floating part its net flux as {floating: Q}"
            )
        conditions = [primal.boundary[x] for x in mesh.boundary.parts[facets]]
        values, noise = [], 0.0
        for facet, condition in zip(facets, conditions, strict=True):
            cell = mesh.boundary.cells[[facet]]
            towards = mesh.facet_sites(cell, mesh.boundary.sides[[facet]])
            site = mesh.sited(position[:, None, None], cell)
            data = condition.dirichlet or Field()
            values.append(float(data(site).item()))
            noise = max(
                noise, 2 * float(rounding_error(data.entries[0], site, 1e-12 * mesh.extent).max())
            )
            if _has_jump(data, site, towards):
                values.append(np.inf)
        if np.ptp(values) > noise or len({x.floating for x in conditions}) > 1:
            raise InputError("the value jumps there; ask for a point beside it")
        self.add_constant(times(point.strength, values[0]), abs(point.strength.value) * noise)
        if (number := conditions[0].floating) is not None:
            self._read_level(number, point.strength)

    def _read_level(self, number: int, strength: Expression) -> None:
        """The value of a floating part is its mean."""
        adjoint, size = self.systems[1], 0.0
        for part, block in facet_blocks(Space(self.mesh), 21):
            if (condition := adjoint.boundary[part]).floating == number:
                size += float(
                    block.integrate((condition.weight or Field((ONE,)))(block.points)).sum()
                )
        density = Field((apply("/", strength, -size),))
        boundary = (
            replace(x, flux=x.flux + density) if x.floating == number else x
            for x in adjoint.boundary
        )
        self.systems[1] = replace(adjoint, boundary=tuple(boundary))

    def _reduce_jumps(self, side: int, offset: float) -> None:
        while True:
            try:
                return check_continuity(self.mesh, self.systems[side])
            except Jump as error:
                jump = error
            jump.values = jump.values + offset
            if self.mesh.dimension == 3:
                raise jump.because(
                    f"In 3D, golsfem has no closed form for a jump along a curve; {_REMEDY}"
                )
            self.mesh, position = insert(self.mesh, jump.point, near=jump.inside)
            earlier = [other for other, x in self._jumps if (x == position).all()]
            if len(self._jumps) >= _MAX_JUMPS or len(earlier) >= _MAX_SIDES:
                raise jump.because(f"golsfem could not tell its two sides apart; {_REMEDY}")
            if self.systems[0].weight_bounds is not None and not position[0]:
                raise jump.because(f"On the axis, golsfem has no closed form for a jump; {_REMEDY}")
            try:
                if 1 - side in earlier and not self._has_copies(position):
                    raise InputError(_INFINITE)
                self._subtract(side, position, jump.inside, None)
            except CheckError:
                raise
            except InputError as error:
                raise jump.because(f"But {error.cause}") from None
            self._taken.append(position)
            self._jumps.append((side, position))

    def _has_copies(self, position: Floats) -> bool:
        return bool((self.mesh.points == position).all(axis=1).sum() > 1)

    def _subtract(
        self, side: int, position: Floats, hint: Floats, strength: Expression | None
    ) -> None:
        def subtract(site: Site) -> None:
            if strength is not None or _is_jump(site, side):
                site.subtract(side, strength)
                self.count += 1

        self.mesh, self.systems = self._at_site(position, hint, subtract).result()

    def _at_site(self, position: Floats, hint: Floats, action: Callable[[Site], None]) -> Site:
        """Shrink the fan until the `action` does not find it crowded."""
        is_off_axis = self.systems[0].weight_bounds is not None and bool(position[0])
        others = [x for x in self._taken if (x != position).any()]
        for _ in range(_MAX_SHRINKINGS):
            fan = Fan.around(self.mesh, position, hint, others, is_off_axis).narrowed(self._tensors)
            with suppress(Crowded):
                action(site := Site.of(fan, self.systems))
                return site
            is_own = (fan.mesh.corners == fan.node).any(axis=0)
            self.mesh = refine(fan.mesh, is_own).fine.as_initial()
        raise Crowded

    def _tensors(self, mesh: Mesh, cells: Integers) -> Floats:
        """The diffusion (n, d, d) at the centres of the `cells`."""
        centres, unit = mesh.cell_sites(cells).mean(axis=1, keepdims=True), np.eye(mesh.dimension)
        fields = [self.systems[0].regions[x].diffusion for x in mesh.regions[cells]]
        values = [x(centres[..., [i]])[..., 0, 0] for i, x in enumerate(fields)]
        return np.array([x if x.shape else x * unit for x in values])


def _has_jump(data: Field, site: Floats, corners: Floats) -> bool:
    """Whether the datum's value at a `site` of a facet is not its limit from all the `corners`."""
    if not data.entries[0].has_switch:
        return False
    near, far = (
        np.abs(data(site + share * (corners - site)) - data(site)).max() for share in (1e-10, 1e-6)
    )
    return bool(near > 0.9 * far > 0)


def _is_jump(site: Site, side: int) -> bool:
    """A datum may switch just where its part ends. Then its branch is all that is needed."""
    conditions = [site.facets[0][x] for x in site.fan.mesh.boundary.parts[site.fan.facets]]
    if len(conditions) != 2:
        raise InputError("the domain is pinched to a point there")
    if any(x.dirichlet is None for x in conditions) or not site.tells_apart(side):
        return False
    if any(x.floating is not None for x in conditions):
        raise InputError(
            "golsfem bounds the flux into a whole floating part, and not into a piece of one"
        )
    if site.tells_apart(1 - side):
        raise InputError(_INFINITE)
    return True


@contextmanager
def _at(point: Point) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.key or isinstance(error, CheckError):
            raise
        raise InputError(
            f"at {place(np.array(point.position))}: {error.cause}", point.key
        ) from None
