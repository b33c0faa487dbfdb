"""Subtract chi S from one side's potential, where S solves the frozen equation on a fan.

docs/reductions.md derives the data that are left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import Floats, Integers, cofactors
from golsfem.errors import InputError
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.enclosure import enclose_all
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate
from golsfem.mesh.pieces import scaled
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, Condition, FirstOrderSystem
from golsfem.reduction.branches import settled
from golsfem.reduction.checks.subtraction import Subtraction, check_steps
from golsfem.reduction.fans import Fan, cones, wedges
from golsfem.reduction.kernels import Kernel, inner, times, total
from golsfem.reduction.relabel import split
from golsfem.reduction.remainder import Piece, matrix_entries, plus
from golsfem.reduction.taper import Taper, find_taper


@dataclass
class Site:
    """A fan whose cells and facets have the labels `regions` and `parts` to themselves.

    `cells` and `facets` hold the data by side and label, and are changed in place.
    """

    fan: Fan
    systems: list[FirstOrderSystem]
    cells: list[list[Coefficients]]
    facets: list[list[Condition]]

    @classmethod
    def of(cls, fan: Fan, systems: Sequence[FirstOrderSystem]) -> "Site":
        """Data that switch at the rim of a cell or facet are replaced by their branch inside it."""
        mesh, boundary = fan.mesh, fan.mesh.boundary
        cell_kinds, facet_kinds = np.zeros_like(mesh.regions), np.zeros_like(boundary.parts)
        cell_kinds[fan.cells] = 1 + np.arange(len(fan.cells))
        facet_kinds[fan.facets] = 1 + np.arange(len(fan.facets))
        labels = split(mesh, cell_kinds, facet_kinds)
        mesh, blur = labels.mesh, mesh.blur.copy()
        systems = list(map(labels.apply, systems))
        cells, facets = [list(x.regions) for x in systems], [list(x.boundary) for x in systems]
        for cell in fan.cells:
            label = mesh.regions[cell]
            diffusion, sliver = settled(
                cells[0][label].diffusion, mesh.cell_sites(np.array([cell]))
            )
            blur[cell] += sliver
            for side in cells:
                side[label] = replace(side[label], diffusion=diffusion)
        for facet in fan.facets:
            label, cell = mesh.boundary.parts[facet], boundary.cells[[facet]]
            for conditions in facets:
                if data := conditions[label].dirichlet:
                    data, sliver = settled(data, mesh.facet_sites(cell, boundary.sides[[facet]]))
                    conditions[label] = replace(conditions[label], dirichlet=data)
                    blur[cell] += sliver
        return cls(replace(fan, mesh=replace(mesh, blur=blur)), systems, cells, facets)

    def result(self) -> tuple[Mesh, list[FirstOrderSystem]]:
        """The mesh and the systems as they now are."""
        mesh = self.fan.mesh
        return replace(mesh, poles=(*mesh.poles, self.fan.position)), self._present()

    def _present(self) -> list[FirstOrderSystem]:
        return [
            replace(x, regions=tuple(cells), boundary=tuple(facets), exact=None)
            for x, cells, facets in zip(self.systems, self.cells, self.facets, strict=True)
        ]

    def at_pole(self, entries: Sequence[Expression], cell: int) -> Floats:
        """The values (entries,) at the pole, as seen from a cell."""
        site = self.fan.mesh.sited(self.fan.position[:, None, None], np.array([cell]))
        return np.array([np.ravel(x)[0] for x in evaluate(entries, site)])

    def _jacobian(self, cell: int) -> Floats:
        """That (d, d) of the cell's map, at the pole."""
        mesh = self.fan.mesh
        if (jacobian := self.cells[0][mesh.regions[cell]].geometry.jacobian) is None:
            return np.eye(mesh.dimension)
        return self.at_pole(jacobian.entries, cell).reshape(jacobian.shape)

    def limits(self, side: int) -> list[float]:
        """A side's Dirichlet value at the pole, along each of the fan's boundary facets."""
        boundary = self.fan.mesh.boundary
        return [
            float(
                self.at_pole(
                    (self.facets[side][boundary.parts[x]].dirichlet or Field()).entries,
                    boundary.cells[x],
                )[0]
            )
            for x in self.fan.facets
        ]

    def tells_apart(self, side: int) -> bool:
        """Whether a side's two `limits` differ by more than rounding."""
        mesh, boundary, noise = self.fan.mesh, self.fan.mesh.boundary, 0.0
        for facet in self.fan.facets:
            (data,) = (self.facets[side][boundary.parts[facet]].dirichlet or Field()).entries
            site = mesh.sited(self.fan.position[:, None, None], boundary.cells[[facet]])
            noise += 2 * rounding_error(data, site, 1e-12 * mesh.extent).item()
        return bool(np.ptp(self.limits(side)) > noise)

    def subtract(
        self, side: int, strength: Expression | None, signs: Integers | None = None
    ) -> None:
        """Take off Green's function of this `strength`, or else a jump.

        That is the jump of the side's Dirichlet data, or a step between cells of opposite `signs`.
        """
        fan, mesh = self.fan, self.fan.mesh
        is_turned = self.systems[0].weight_bounds is not None and not fan.position[0]
        self.check(side)
        data = [self.cells[side][mesh.regions[cell]] for cell in fan.cells]
        # On the axis, S solves the weighted equation itself. Elsewhere the weight is frozen too.
        weights = [
            ONE if is_turned or not x.geometry.weight else x.geometry.weight.entries[0]
            for x in data
        ]
        formulas = [
            [times(w, x) for x in matrix_entries(y.diffusion, mesh.dimension)]
            for w, y in zip(weights, data, strict=True)
        ]
        frozen = np.reshape(
            list(map(self.at_pole, formulas, fan.cells)), (-1, mesh.dimension, mesh.dimension)
        )
        if not (np.linalg.eigvalsh(np.nan_to_num(frozen, posinf=0))[:, 0] > 0).all():
            raise InputError("the diffusion vanishes or is infinite there")
        jacobians = np.array([self._jacobian(cell) for cell in fan.cells])
        frames, ends = fan.frames(frozen), self.limits(side)
        if mesh.dimension == 2 and not is_turned:
            far = mesh.facets.nodes[:, mesh.boundary.facets[fan.facets]].sum(axis=0) - fan.node
            numbers = wedges(
                fan,
                frozen,
                frames,
                None if strength else dict(zip(far.tolist(), ends, strict=True)),
                signs,
            ).T
        else:
            factors, mismatch = cones(fan, frozen, frames, jacobians)
            numbers, mesh.blur[fan.cells] = factors[:, None], mesh.blur[fan.cells] + mismatch
        if strength is not None:
            numbers = numbers * strength.value
            mesh.blur[fan.cells] += strength.constant.noise / abs(strength.value)
        held = 0.0 if strength or signs is not None else self.limits(1 - side)[0]
        kernels = {
            cell: Kernel(fan.position, frame, own.tolist(), is_turned)
            for cell, frame, own in zip(fan.cells.tolist(), frames, numbers, strict=True)
        }
        pieces = {}
        lightest = self.systems[0].weight_ratios(mesh)[0]
        for i, (cell, kernel) in enumerate(kernels.items()):
            taper = Taper()
            if is_turned:
                taper = find_taper(
                    fan, cell, kernel, data[i].geometry, jacobians[i], lightest[cell]
                )
            pieces[cell] = Piece(kernel, formulas[i], frozen[i], weights[i], held, taper)
        before = self._present()
        for i, (cell, piece) in enumerate(pieces.items()):
            label = mesh.regions[cell]
            known = piece.known(self.cells[1 - side][label])
            self.cells[side][label] = piece.on_cell(self.cells[side][label])
            self.cells[1][label] = replace(
                self.cells[1][label], known=plus(self.cells[1][label].known, known)
            )
            for facet, end in zip(fan.facets, ends, strict=True):
                if mesh.boundary.cells[facet] == cell:
                    self._on_facet(side, facet, piece, data[i].convection, end, pieces)
        taken_off = {cell: piece.value for cell, piece in pieces.items()}
        done = Subtraction(mesh, before, self._present(), side, taken_off, fan.node)
        if strength is None and signs is None:
            done.check_jump(held)
        else:
            done.check_source(float(strength.value) if strength else 0.0)
        if signs is None:
            check_steps(mesh, taken_off)

    def _on_facet(
        self,
        side: int,
        facet: int,
        piece: Piece,
        convection: Field,
        end: float,
        pieces: dict[int, Piece],
    ) -> None:
        mesh, kernel = self.fan.mesh, piece.kernel
        label, boundary = mesh.boundary.parts[facet], mesh.boundary
        own, other = self.facets[side][label], self.facets[1 - side][label]
        outward = mesh.scaled_normals(boundary.cells[[facet]], boundary.sides[[facet]])[:, 0]
        normal = (outward / np.linalg.norm(outward)).tolist()
        outflow = inner(normal, convection.entries) if convection else ZERO
        if own.dirichlet is not None:
            weight = (other.dirichlet or Field()).entries[0]
            leak = times(inner(normal, piece.scaled_flux), *kernel.changes([weight], [piece.held]))
            known = total(apply("/", leak, piece.weight), times(-1, outflow, piece.value, weight))
            own = replace(own, dirichlet=plus(own.dirichlet, times(-end, kernel.plain_cutoff)))
        else:
            known = times(-1, other.flux.entries[0], kernel.cutoff, kernel.integrable)
            loss = total(own.transfer.entries[0], outflow)
            is_axis = (
                own.weight is not None
                and not mesh.facet_vertices(boundary.cells[[facet]], boundary.sides[[facet]])[
                    0
                ].any()
            )
            if loss is not ZERO and not is_axis:
                leak = times(loss, piece.value)
                if kernel.integrable is not kernel.value:
                    (frozen,) = self.at_pole([loss], boundary.cells[facet]).tolist()
                    self._carry(side, facet, frozen, np.array(normal), pieces)
                    change = total(
                        *kernel.changes([loss], [frozen]), times(frozen, piece.taper.lag)
                    )
                    leak = times(kernel.cutoff, change, kernel.numbers[0])
                own = replace(own, flux=plus(own.flux, leak, key=own.transfer.key))
        self.facets[side][label] = own
        self.facets[1][label] = replace(
            self.facets[1][label], known=plus(self.facets[1][label].known, known)
        )

    def _carry(
        self, side: int, facet: int, loss: float, normal: Floats, pieces: dict[int, Piece]
    ) -> None:
        """In space, loss * Phi is not square-integrable on the facet. So it is moved into cells."""
        mesh, cell = self.fan.mesh, self.fan.mesh.boundary.cells[facet]
        if mesh.dimension == 3:  # along the edge that the cell's other facets share
            apex = mesh.points[mesh.corners[mesh.boundary.sides[facet], cell]]
            directions = {cell: apex - self.fan.position}
        elif (mesh.points[self.fan.rims, 0] == 0).any():  # along the axis, by Piola's map
            directions = {member: cofactors(self._jacobian(member))[0][1] for member in pieces}
        else:
            raise InputError("the solid is pinched to a point there")
        scale = loss / (directions[cell] @ normal)
        for cell, direction in directions.items():
            kernel = pieces[cell].kernel
            carrier = [
                times(pieces[cell].taper.ratio, x) for x in kernel.carrier(scale * direction)
            ]
            flux = [times(kernel.cutoff, x) for x in carrier]
            data = self.cells[side][mesh.regions[cell]]
            self.cells[side][mesh.regions[cell]] = replace(
                data,
                source=plus(data.source, times(-1, inner(carrier, kernel.cutoff_slope))),
                flux_source=plus(data.flux_source, *flux),
                geometry=replace(data.geometry, singular=plus(data.geometry.singular, ZERO, *flux)),
            )

    def check(self, side: int) -> None:
        """Refuse a place with no closed form. Raises `Crowded` if a smaller fan may have one."""
        fan, mesh = self.fan, self.fan.mesh
        if any(self.facets[0][x].is_joint for x in mesh.boundary.parts[fan.facets]):
            raise InputError("a joint ends there, for which golsfem has no closed form")
        data = [self.cells[side][x] for x in mesh.regions[fan.cells]]
        streams = {x.geometry.stream or x.convection for x in data if x.convection}
        if len(streams) + (not all(x.convection for x in data)) > 1:
            raise InputError(
                "the convection differs between the regions there, for which golsfem has no closed "
                "form"
            )
        for cell, x in zip(fan.cells, data, strict=True):
            fields = x.diffusion, x.convection
            if any(field.is_blind for field in fields):
                raise InputError(
                    "the diffusion and the convection must be formulas there, to be differentiated"
                )
            # The convection must not jump across the cell's facets either.
            corners = mesh.cell_sites(np.array([cell]))
            found = enclose_all(x.diffusion.entries, corners)
            found += enclose_all(x.convection.entries, scaled(corners, 1 + 1e-6))
            if any(y.jumps.any() for y in found):
                raise Crowded


class Crowded(InputError):
    """A coefficient switches within the fan. A smaller fan may avoid that."""

    def __init__(self) -> None:
        super().__init__(
            "the diffusion or the convection switches there; draw that interface in the geometry"
        )
