"""Subtract chi S from one side's potential, where S solves the frozen equation on a vertex patch.

docs/theory/singularities.md derives the data that are left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import Floats, Integers, cofactors
from golsfem.errors import InputError
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate
from golsfem.measure.axisymmetric import Axisymmetric
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.relabel import single_out
from golsfem.reduction.singular.branches import settled
from golsfem.reduction.singular.claims import Check, Continuity, Subtraction
from golsfem.reduction.singular.functions import POINT_BLUR, SingularFunction, inner, times, total
from golsfem.reduction.singular.refusals import check_coefficients
from golsfem.reduction.singular.remainder import Piece, matrix_entries, plus
from golsfem.reduction.singular.taper import Taper, find_taper
from golsfem.reduction.singular.vertex_patch import VertexPatch, cones, wedges


@dataclass
class PatchData:
    """A vertex patch whose cells and boundary facets each have a label to themselves.

    `cells` and `facets` hold the data by side and label, and are changed in place.
    """

    patch: VertexPatch
    systems: list[FirstOrderSystem]
    cells: list[list[Coefficients]]
    facets: list[list[Condition]]
    check: Check

    @classmethod
    def of(
        cls, patch: VertexPatch, systems: Sequence[FirstOrderSystem], check: Check
    ) -> "PatchData":
        """Data that switch at the rim of a cell or facet are replaced by their branch inside it."""
        mesh = patch.mesh
        boundary = patch.mesh.boundary
        labels = single_out(mesh, patch.cells, patch.facets)
        blur = mesh.blur.copy()
        mesh = labels.mesh
        systems = list(map(labels.apply, systems))
        cells = [list(system.regions) for system in systems]
        facets = [list(system.boundary) for system in systems]
        for cell in patch.cells:
            label = mesh.regions[cell]
            corners = mesh.cell_sites(np.array([cell]))
            diffusion, sliver = settled(cells[0][label].diffusion, corners)
            blur[cell] += sliver
            for side in cells:
                side[label] = replace(side[label], diffusion=diffusion)
        for facet in patch.facets:
            label = mesh.boundary.parts[facet]
            cell = boundary.cells[[facet]]
            for conditions in facets:
                if data := conditions[label].fields.value:
                    data, sliver = settled(data, mesh.facet_sites(cell, boundary.sides[[facet]]))
                    conditions[label] = conditions[label].having(value=data)
                    blur[cell] += sliver
        return cls(replace(patch, mesh=replace(mesh, blur=blur)), systems, cells, facets, check)

    def result(self) -> tuple[Mesh, list[FirstOrderSystem]]:
        """The mesh and the systems as they now are."""
        mesh = self.patch.mesh
        return replace(mesh, poles=(*mesh.poles, self.patch.position)), self._present()

    def _present(self) -> list[FirstOrderSystem]:
        return [
            replace(system, regions=tuple(cells), boundary=tuple(facets), exact=None)
            for system, cells, facets in zip(self.systems, self.cells, self.facets, strict=True)
        ]

    def at_pole(self, entries: Sequence[Expression], cell: int) -> Floats:
        """The values (entries,) at the pole, as seen from a cell."""
        site = self.patch.mesh.sited(self.patch.position[:, None, None], np.array([cell]))
        return np.array([np.ravel(value)[0] for value in evaluate(entries, site)])

    def _jacobian(self, cell: int) -> Floats:
        """The Jacobian (d, d) of the cell's map, at the pole."""
        mesh = self.patch.mesh
        jacobian = self.cells[0][mesh.regions[cell]].geometry.jacobian
        if jacobian is None:
            return np.eye(mesh.dimension)
        return self.at_pole(jacobian.entries, cell).reshape(jacobian.shape)

    def limits(self, side: int) -> list[float]:
        """A side's Dirichlet value at the pole, along each boundary facet of the patch."""
        boundary = self.patch.mesh.boundary
        limits = []
        for facet in self.patch.facets:
            value = self.facets[side][boundary.parts[facet]].fields.value
            limits.append(float(self.at_pole(value.entries, boundary.cells[facet])[0]))
        return limits

    def tells_apart(self, side: int) -> bool:
        """Whether a side's two `limits` differ by more than rounding."""
        mesh = self.patch.mesh
        boundary = self.patch.mesh.boundary
        noise = 0.0
        for facet in self.patch.facets:
            (data,) = self.facets[side][boundary.parts[facet]].fields.value.entries
            site = mesh.sited(self.patch.position[:, None, None], boundary.cells[[facet]])
            noise += 2 * rounding_error(data, site, POINT_BLUR * mesh.extent).item()
        return bool(np.ptp(self.limits(side)) > noise)

    def unit_functions(self, side: int) -> dict[int, SingularFunction]:
        """Green's function of the strength 1, by cell."""
        self.require_closed_form(side, is_point=True)
        pieces = self._pieces(self._regions(side), ONE, None, self.limits(side), 0.0, 0.0)
        return {cell: piece.function for cell, piece in pieces.items()}

    def subtract(
        self,
        side: int,
        strength: Expression | None,
        signs: Integers | None = None,
        lift: float = 0.0,
    ) -> None:
        """Take off Green's function of this `strength`, raised by a `lift`, or else a jump.

        That is the jump of the side's Dirichlet data, or a step between cells of opposite `signs`.
        """
        patch = self.patch
        mesh = self.patch.mesh
        self.require_closed_form(side, is_point=strength is not None)
        regions = self._regions(side)
        ends = self.limits(side)
        held = 0.0 if strength or signs is not None else self.limits(1 - side)[0]
        pieces = self._pieces(regions, strength, signs, ends, held, lift)
        before = self._present()
        for (cell, piece), data in zip(pieces.items(), regions, strict=True):
            self._on_cell(side, cell, piece)
            for facet, end in zip(patch.facets, ends, strict=True):
                if mesh.boundary.cells[facet] == cell:
                    self._on_facet(side, facet, piece, data.convection, end, pieces)
        taken_off = {cell: piece.value for cell, piece in pieces.items()}
        claim = Subtraction(mesh, before, self._present(), side, taken_off, patch.node)
        if strength is not None:
            claim = claim._replace(strength=float(strength.value))
        elif signs is None:
            claim = claim._replace(held=held)
        self.check(claim)
        if signs is None:
            self.check(Continuity(mesh, taken_off))

    def _regions(self, side: int) -> list[Coefficients]:
        """A side's data on each cell of the patch."""
        return [self.cells[side][label] for label in self.patch.mesh.regions[self.patch.cells]]

    @property
    def _is_on_axis(self) -> bool:
        return isinstance(self.systems[0].measure, Axisymmetric) and not self.patch.position[0]

    def _pieces(
        self,
        regions: list[Coefficients],
        strength: Expression | None,
        signs: Integers | None,
        ends: list[float],
        held: float,
        lift: float,
    ) -> dict[int, Piece]:
        """Phi by cell. `ends` are the own side's `limits`, and `held` is the other side's value.

        What S misses of continuity and of its strength is added to the blur of the cells.
        """
        patch = self.patch
        mesh = patch.mesh
        d = mesh.dimension
        is_on_axis = self._is_on_axis
        # On the axis, S solves the weighted equation itself. Elsewhere the weight is frozen too.
        weights = [
            ONE if is_on_axis or not data.geometry.weight else data.geometry.weight.entries[0]
            for data in regions
        ]
        formulas = [
            [times(weight, entry) for entry in matrix_entries(data.diffusion, d)]
            for weight, data in zip(weights, regions, strict=True)
        ]
        frozen = np.reshape(list(map(self.at_pole, formulas, patch.cells)), (-1, d, d))
        least_eigenvalues = np.linalg.eigvalsh(np.nan_to_num(frozen, posinf=0))[:, 0]
        if not (least_eigenvalues > 0).all():
            raise InputError("the diffusion vanishes or is infinite there")
        jacobians = np.array([self._jacobian(cell) for cell in patch.cells])
        frames = patch.frames(frozen)
        if d == 2 and not is_on_axis:
            far = mesh.facets.nodes[:, mesh.boundary.facets[patch.facets]].sum(axis=0) - patch.node
            by_far_node = None if strength else dict(zip(far.tolist(), ends, strict=True))
            numbers = wedges(patch, frozen, frames, by_far_node, signs).T
        else:
            factors, mismatch = cones(patch, frozen, frames, jacobians)
            numbers = factors[:, None]
            mesh.blur[patch.cells] += mismatch
        if strength is not None:
            numbers = numbers * strength.value
            numbers[:, 2:] += lift
            mesh.blur[patch.cells] += strength.constant.noise / abs(strength.value)
        pieces = {}
        lightest = self.systems[0].measure.weight_ratios(mesh)[0]
        for i, cell in enumerate(patch.cells.tolist()):
            function = SingularFunction(patch.position, frames[i], numbers[i].tolist(), is_on_axis)
            taper = Taper()
            if is_on_axis:
                geometry = regions[i].geometry
                taper = find_taper(patch, cell, function, geometry, jacobians[i], lightest[cell])
            pieces[cell] = Piece(function, formulas[i], frozen[i], weights[i], held, taper)
        return pieces

    def _on_cell(self, side: int, cell: int, piece: Piece) -> None:
        """Take Phi off a side's data on one cell, and add to the known part of the output."""
        label = self.patch.mesh.regions[cell]
        known = piece.known(self.cells[1 - side][label])
        self.cells[side][label] = piece.on_cell(self.cells[side][label])
        adjoint = self.cells[1][label]
        self.cells[1][label] = replace(adjoint, known=plus(adjoint.known, known))

    def _on_facet(
        self,
        side: int,
        facet: int,
        piece: Piece,
        convection: Field,
        end: float,
        pieces: dict[int, Piece],
    ) -> None:
        """Take Phi off a side's condition on one facet, where S is `end` if the facet is held."""
        mesh = self.patch.mesh
        function = piece.function
        label = mesh.boundary.parts[facet]
        boundary = mesh.boundary
        own = self.facets[side][label]
        other = self.facets[1 - side][label]
        outward = mesh.scaled_normals(boundary.cells[[facet]], boundary.sides[[facet]])[:, 0]
        normal = (outward / np.linalg.norm(outward)).tolist()
        outflow = inner(normal, convection.entries) if convection else ZERO
        if own.prescribes_value:
            weight = other.fields.value.entries[0]
            (change,) = function.changes([weight], [piece.held])
            leak = times(inner(normal, piece.scaled_flux), change)
            known = total(apply("/", leak, piece.weight), times(-1, outflow, piece.value, weight))
            own = own.having(value=plus(own.fields.value, times(-end, function.plain_cutoff)))
        else:
            known = times(-1, other.fields.flux.entries[0], function.cutoff, function.integrable)
            loss = total(own.fields.coefficient.entries[0], outflow)
            vertices = mesh.facet_vertices(boundary.cells[[facet]], boundary.sides[[facet]])
            is_axis = isinstance(self.systems[0].measure, Axisymmetric) and not vertices[0].any()
            if loss is not ZERO and not is_axis:
                leak = times(loss, piece.value)
                if function.integrable is not function.value:
                    (frozen,) = self.at_pole([loss], boundary.cells[facet]).tolist()
                    self._carry(side, facet, frozen, np.array(normal), pieces)
                    (change,) = function.changes([loss], [frozen])
                    change = total(change, times(frozen, piece.taper.lag))
                    leak = times(function.cutoff, change, function.numbers[0])
                own = own.having(flux=plus(own.fields.flux, leak, key=own.fields.coefficient.key))
        self.facets[side][label] = own
        adjoint = self.facets[1][label]
        self.facets[1][label] = replace(adjoint, known=plus(adjoint.known, known))

    def _carry(
        self, side: int, facet: int, loss: float, normal: Floats, pieces: dict[int, Piece]
    ) -> None:
        """In space, loss * Phi is not square-integrable on the facet. So it is moved into cells."""
        mesh = self.patch.mesh
        cell = self.patch.mesh.boundary.cells[facet]
        if mesh.dimension == 3:  # along the edge that the cell's other facets share
            apex = mesh.points[mesh.corners[mesh.boundary.sides[facet], cell]]
            directions = {cell: apex - self.patch.position}
        elif (mesh.points[self.patch.rims, 0] == 0).any():  # along the axis, by Piola's map
            directions = {member: cofactors(self._jacobian(member))[0][1] for member in pieces}
        else:
            raise InputError("the solid is pinched to a point there")
        scale = loss / (directions[cell] @ normal)
        for cell, direction in directions.items():
            function = pieces[cell].function
            ratio = pieces[cell].taper.ratio
            carrier = [times(ratio, entry) for entry in function.carrier(scale * direction)]
            flux = [times(function.cutoff, entry) for entry in carrier]
            data = self.cells[side][mesh.regions[cell]]
            self.cells[side][mesh.regions[cell]] = replace(
                data,
                source=plus(data.source, times(-1, inner(carrier, function.cutoff_slope))),
                flux_source=plus(data.flux_source, *flux),
                geometry=replace(data.geometry, singular=plus(data.geometry.singular, ZERO, *flux)),
            )

    def require_closed_form(self, side: int, is_point: bool = False) -> None:
        """Refuse a place with no closed form. Raises `Crowded` if a smaller patch may have one."""
        parts = self.patch.mesh.boundary.parts[self.patch.facets]
        for condition in (self.facets[0][part] for part in parts):
            if condition.is_linked and not (condition.is_seam and is_point):
                link = "periodic side or an open boundary" if condition.is_seam else "joint"
                raise InputError(f"a {link} ends there, for which golsfem has no closed form")
        check_coefficients(self.patch, self._regions(side))
