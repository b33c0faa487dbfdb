"""Subtract chi S from one side's potential, where S solves the frozen equation on a fan.

docs/reductions.md derives the data that are left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError
from golsfem.expressions.calculus import derivative, rounding_error
from golsfem.expressions.enclosure import enclose_all
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate
from golsfem.mesh.pieces import scaled
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, Condition, FirstOrderSystem
from golsfem.reduction.branches import settled
from golsfem.reduction.fans import Fan, cones, wedges
from golsfem.reduction.kernels import Kernel, inner, times, total
from golsfem.reduction.relabel import split


def plus(field: Field, *entries: Expression, key: str = "") -> Field:
    """The field with a scalar or a vector added."""
    shape = (len(entries),) if len(entries) > 1 else ()
    return field + Field(entries, shape, key or "a singular part")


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
        return replace(mesh, poles=(*mesh.poles, self.fan.position)), [
            replace(x, regions=tuple(cells), boundary=tuple(facets), exact=None)
            for x, cells, facets in zip(self.systems, self.cells, self.facets, strict=True)
        ]

    def at_pole(self, entries: Sequence[Expression], cell: int) -> Floats:
        """The values (entries,) at the pole, as seen from a cell."""
        site = self.fan.mesh.sited(self.fan.position[:, None, None], np.array([cell]))
        return np.array([np.ravel(x)[0] for x in evaluate(entries, site)])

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
        self.check(side, is_turned)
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
        if is_turned and (np.abs(frozen[:, 0, 1]) > 1e-14 * frozen[:, 0, 0]).any():
            raise InputError("the diffusion is not symmetric about the axis there")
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
            factors, mismatch = cones(fan, frozen, frames)
            numbers, mesh.blur[fan.cells] = factors[:, None], mesh.blur[fan.cells] + mismatch
        if strength is not None:
            numbers = numbers * strength.value
            mesh.blur[fan.cells] += strength.constant.noise / abs(strength.value)
        held = 0.0 if strength or signs is not None else self.limits(1 - side)[0]
        kernels = {
            cell: Kernel(fan.position, frame, own.tolist(), is_turned)
            for cell, frame, own in zip(fan.cells.tolist(), frames, numbers, strict=True)
        }
        for i, (cell, kernel) in enumerate(kernels.items()):
            piece = _Piece(kernel, formulas[i], frozen[i], weights[i], held)
            label = mesh.regions[cell]
            known = piece.known(self.cells[1 - side][label])
            self.cells[side][label] = piece.on_cell(self.cells[side][label])
            self.cells[1][label] = replace(
                self.cells[1][label], known=plus(self.cells[1][label].known, known)
            )
            for facet, end in zip(fan.facets, ends, strict=True):
                if mesh.boundary.cells[facet] == cell:
                    self._on_facet(side, facet, piece, data[i].convection, end, kernels)

    def _on_facet(
        self,
        side: int,
        facet: int,
        piece: "_Piece",
        convection: Field,
        end: float,
        kernels: dict[int, Kernel],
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
                    self._carry(side, facet, frozen, np.array(normal), kernels)
                    leak = times(
                        kernel.cutoff, *kernel.changes([loss], [frozen]), kernel.numbers[0]
                    )
                own = replace(own, flux=plus(own.flux, leak, key=own.transfer.key))
        self.facets[side][label] = own
        self.facets[1][label] = replace(
            self.facets[1][label], known=plus(self.facets[1][label].known, known)
        )

    def _carry(
        self, side: int, facet: int, loss: float, normal: Floats, kernels: dict[int, Kernel]
    ) -> None:
        """In space, loss * Phi is not square-integrable on the facet. So it is moved into cells."""
        mesh, cell = self.fan.mesh, self.fan.mesh.boundary.cells[facet]
        if mesh.dimension == 3:  # along the edge that the cell's other facets share
            apex = mesh.points[mesh.corners[mesh.boundary.sides[facet], cell]]
            direction, kernels = apex - self.fan.position, {cell: kernels[cell]}
        elif (mesh.points[self.fan.rims, 0] == 0).any():
            direction = np.array([0.0, 1.0])
        else:
            raise InputError("the solid is pinched to a point there")
        for cell, kernel in kernels.items():
            carrier = kernel.carrier(loss * direction / (direction @ normal))
            flux = [times(kernel.cutoff, x) for x in carrier]
            data = self.cells[side][mesh.regions[cell]]
            self.cells[side][mesh.regions[cell]] = replace(
                data,
                source=plus(data.source, times(-1, inner(carrier, kernel.cutoff_slope))),
                flux_source=plus(data.flux_source, *flux),
                geometry=replace(data.geometry, singular=plus(data.geometry.singular, ZERO, *flux)),
            )

    def check(self, side: int, is_turned: bool) -> None:
        """Refuse a place with no closed form. Raises `Crowded` if a smaller fan may have one."""
        fan, mesh = self.fan, self.fan.mesh
        if any(self.facets[0][x].is_joint for x in mesh.boundary.parts[fan.facets]):
            raise InputError("a joint ends there, for which golsfem has no closed form")
        data = [self.cells[side][x] for x in mesh.regions[fan.cells]]
        if is_turned and any(x.geometry.jacobian for x in data):
            raise InputError(
                "curved cells meet the axis there, for which golsfem has no closed form; move the "
                "point, or mesh finer around it"
            )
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


def matrix_entries(diffusion: Field, d: int) -> Sequence[Expression]:
    """All d^2 of them, for a scalar too."""
    return (
        diffusion.entries
        if diffusion.shape
        else [diffusion.entries[0] if i == j else ZERO for i in range(d) for j in range(d)]
    )


class _Piece:
    """Phi = chi S on one cell, with W = weight * A and its `frozen` value W0.

    `held` is the other side's value at a jump.
    """

    def __init__(
        self,
        kernel: Kernel,
        formulas: list[Expression],
        frozen: Floats,
        weight: Expression,
        held: float,
    ) -> None:
        self.kernel, self.weight, self.held, d = kernel, weight, held, len(frozen)
        self.value = times(kernel.cutoff, kernel.value)
        flux = [times(-1, inner(row, kernel.scaled_slope)) for row in frozen.tolist()]
        self.scaled_flux = [times(kernel.cutoff, x) for x in flux]  # -rho chi W0 grad S
        self._source = apply("/", times(-1, inner(flux, kernel.scaled_cutoff_slope)), weight)
        changes = kernel.changes(formulas, frozen.ravel().tolist())
        self._excess = [  # (W grad Phi - chi W0 grad S) / weight
            apply("/", total(
                times(kernel.cutoff, inner(changes[i : i + d], kernel.scaled_slope)),
                times(kernel.value, inner(formulas[i : i + d], kernel.cutoff_slope)),
            ), weight)
            for i in range(0, d * d, d)
        ]  # fmt: skip

    def known(self, other: Coefficients) -> Expression:
        """The other side's load on Phi, less what the constant at a jump takes."""
        pull = inner(other.flux_source.entries, self.kernel.slope) if other.flux_source else ZERO
        return total(
            times(other.source.entries[0], self.value),
            times(-1, pull),
            times(-self.held, self._source),
        )

    def on_cell(self, data: Coefficients) -> Coefficients:
        """The equations of the remainder. b . grad Phi is integrated by parts."""
        (reaction,), d = data.reaction.entries, len(self._excess)
        loss, carried = reaction, data.drift + -data.convection
        if data.convection:  # c - div(weight b) / weight
            flow, shape = data.convection.entries, data.geometry
            spread = total(*map(derivative, flow, range(d)))
            if shape.weight and shape.weight_slope:
                spread = (
                    total(spread, apply("/", along, shape.weight.entries[0]))
                    if (along := inner(flow, shape.weight_slope.entries)) is not ZERO
                    else spread
                )
            loss = apply("-", reaction, spread)
        excess = [
            total(x, times(y, self.value))
            for x, y in zip(self._excess, carried.entries if carried else [ZERO] * d, strict=True)
        ]
        flux = [apply("/", x, times(self.weight, self.kernel.distance)) for x in self.scaled_flux]
        if data.convection:
            flux = [
                total(x, times(-1, y, self.value))
                for x, y in zip(flux, data.convection.entries, strict=True)
            ]
        return replace(
            data,
            source=plus(data.source, total(self._source, times(-1, loss, self.value))),
            flux_source=plus(data.flux_source, *excess),
            geometry=replace(
                data.geometry, singular=plus(data.geometry.singular, self.value, *flux)
            ),
        )
