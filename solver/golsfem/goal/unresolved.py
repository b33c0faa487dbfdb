"""Bound what rough data could add to gamma0 and to the residuals. docs/interval.md derives it."""

from collections.abc import Sequence

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.energy.coercivity import is_plainly_coercive
from golsfem.errors import place
from golsfem.goal import deviation
from golsfem.goal.integrals import Integrals
from golsfem.goal.majorant import ResidualBounds
from golsfem.goal.premises import Premises, Verdict
from golsfem.guards.balls import Ball
from golsfem.guards.roughness import Patch, Survey, cell_patches, facet_patches
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, Condition

# The slope of a boundary function's extension into a cell, over its slope on the boundary.
_EXTENSION = {2: 4.0, 3: 60.0}


class Unresolved:
    """On M cells and B facets, and by side:

    `output` (M,) bounds the change in gamma0, and `constitutive` (2, M) that in |A^-1/2 R|.
    `balance` (2, 2, M) bounds the change in rho in L2 and in L1, and `mismatch` (2, 2, B) that in
    S. `slivers` is the part of `output` that refinement does not remove.
    """

    def __init__(self, premises: Premises, integrals: Integrals, degree: int) -> None:
        """`degree` is that of the potentials in `integrals`."""
        self._premises, self._integrals, self._degree = premises, integrals, degree
        mesh, systems = integrals.mesh, premises.systems
        self.output, self.constitutive = np.zeros(mesh.cell_count), np.zeros((2, mesh.cell_count))
        self.balance = np.zeros((2, 2, mesh.cell_count))
        self.mismatch = np.zeros((2, 2, len(mesh.boundary.parts)))
        self.slivers, self.verdict = 0.0, Verdict()
        self._heaviest = systems[0].heaviest(mesh)
        self._patches: list[tuple[Patch, Integers]] = []
        self.rough = np.zeros(mesh.cell_count, dtype=bool)

        suspects = premises.suspects.on(mesh)
        patches = list(facet_patches(mesh, systems, suspects))
        self._defects = self._dirichlet_defects(patches)
        if (touched := self._defects.max(axis=0) > 0).any():
            patches = list(facet_patches(mesh, systems, suspects, touched))
        for patch in patches:
            self._patches.append((patch, mesh.boundary.cells[patch.members]))
            self._facets(patch)
        for patch in cell_patches(mesh, systems, suspects, touched):
            self._patches.append((patch, patch.members))
            self._cells(patch)

    @property
    def residuals(self) -> ResidualBounds:
        """The bounds of the changes in R, rho and S."""
        return ResidualBounds(self.constitutive, self.balance, self.mismatch)

    def culprit(self, indicators: Floats) -> str:
        """Name the rough datum on the cell with the largest of the `indicators` (M,)."""
        found = []
        for patch, cells in self._patches:
            worst = indicators[cells].argmax()
            for field in (*patch.fields, patch.diffusion):
                if (
                    field
                    and not field.has_pole
                    and (
                        patch.whole.wild(field)[worst]
                        or (field is patch.diffusion and patch.dips[worst])
                    )
                ):
                    centre = patch.whole.corners[: self._integrals.mesh.dimension, :, worst].mean(
                        axis=1
                    )
                    found.append((indicators[cells[worst]], field.key, place(centre)))
        _, key, near = max(found, default=(0, "", ""))
        return key and (
            f"most of the width comes from {key}, which jumps, kinks or varies fast inside the "
            f"cells near {near} (draw that feature in the geometry)"
        )

    def _note(self, patch: Patch, field: Field, lost: Flags, cause: str, is_bounded: bool) -> None:
        """There is no bound on the `lost` simplices. Samples will do for an estimate at a point."""
        extended = lost & ~patch.is_pointlike(self._integrals.mesh)
        if lost.any() and not is_bounded:
            extended[lost] |= ~patch.whole.subset(lost).grows_mildly(field)
        if (flags := extended if is_bounded or extended.any() else lost).any():
            near = place(
                patch.whole.corners[: self._integrals.mesh.dimension, :, flags.argmax()].mean(
                    axis=1
                )
            )
            text = f"{field.key or 'a term of the output'} {cause} near {near}"
            self.verdict |= Verdict(text, text if extended.any() and not is_bounded else "")

    def _dirichlet_defects(self, patches: list[Patch]) -> Floats:
        """Bounds (2, M) of what has to be added to the potentials to meet the Dirichlet data."""
        mesh = self._integrals.mesh
        at_nodes = np.zeros((2, mesh.node_count))
        for patch in patches:
            for row, system in zip(at_nodes, self._premises.systems, strict=True):
                if (data := system.boundary[patch.label].dirichlet) not in patch.fields or not data:
                    continue
                height = patch.core.ball(data, patch.core.wild(data)).slack
                steep = patch.core.steepness(data)
                if patch.thickness.any():
                    sliver = np.sqrt(mesh.dimension * patch.thickness)
                    steep = steep + np.where(sliver > 0, patch.whole.steepness(data), 0) * sliver
                self._note(patch, data, np.isinf(steep), "may have an infinite slope", True)
                # Markov's inequality and the Lebesgue constant bound the interpolant of the rest.
                defect = self._degree**3 * height + np.where(np.isinf(steep), 0, steep)
                nodes = mesh.facets.nodes[:, mesh.boundary.facets[patch.members]]
                np.maximum.at(row, nodes, np.broadcast_to(defect, nodes.shape))
        if not at_nodes.any():
            return np.zeros((2, mesh.cell_count))
        # The defect vanishes at the nodes, so it reaches only cells with an edge on a rough facet.
        return _EXTENSION[mesh.dimension] * np.sort(at_nodes[:, mesh.corners], axis=1)[:, -2]

    def _layers(
        self, patch: Patch, sides: Sequence[Coefficients | Condition], dips: Flags | None = None
    ) -> list[tuple[Floats, Floats]]:
        """(share of the integral, data) for the core, and for the sliver if there is one."""

        def data(survey: Survey, slack: dict[Field, Floats]) -> Floats:
            none = np.zeros(len(patch.members))
            balls = {
                x: survey.ball(x, slack.get(x, none)) for side in sides for x in set(side.fields)
            }
            return np.array([[[balls[x].size, balls[x].slack] for x in y.fields] for y in sides])

        # Quadrature saw the datum, not the smooth function, so the distance counts twice.
        slack = {field: 2 * patch.core.wild(field) for field in patch.fields}
        for field, wild in slack.items():
            self._note(patch, field, np.isinf(wild), "may be unbounded", False)
        if dips is not None and dips.any() and (field := patch.diffusion or Field()):
            slack[field] = np.where(dips, 2 * patch.core.spread(field), slack.get(field, 0))
        layers: list[tuple[Floats, Floats]] = [
            (np.ones(len(patch.members)), data(patch.core, slack))
        ]
        if patch.thickness.any():
            rank = patch.whole.corners.shape[1] - 1
            degree = self._degree + (self._premises.systems[0].weight_bounds is not None)
            share = (degree + 1) * (degree + rank) * 1.001 * patch.thickness
            spreads = {x: patch.whole.spread(x) * (patch.whole.wild(x) > 0) for x in patch.fields}
            layers.append((share, data(patch.whole, spreads)))
        return layers

    def _add_output(self, cells: Integers, amounts: Floats, is_sliver: bool) -> None:
        np.add.at(self.output, cells, amounts)
        self.slivers += is_sliver * float(amounts.sum())
        self.rough[cells] = True

    def _facets(self, patch: Patch) -> None:
        mesh, members = self._integrals.mesh, patch.members
        cells, areas = mesh.boundary.cells[members], mesh.boundary_areas[members]
        sides = [system.boundary[patch.label] for system in self._premises.systems]
        sizes = np.sqrt(self._integrals.facet_sizes[:, members] / areas)
        values = [Ball(*pair) for pair in zip(sizes, self._defects[:, cells], strict=True)]
        areas = areas * self._heaviest[cells]
        for number, (share, data) in enumerate(self._layers(patch, sides)):
            output, mismatch = deviation.on_facets(data, values)
            self._add_output(cells, output * share * areas, number > 0)
            self.mismatch[:, 0, members] += mismatch * np.sqrt(share * areas)
            self.mismatch[:, 1, members] += mismatch * share * areas

    def _cells(self, patch: Patch) -> None:
        mesh, cells, norm = self._integrals.mesh, patch.members, self._premises.norm
        volumes, roots = mesh.volumes[cells], mesh.forest.roots[cells]
        sides = [system.regions[patch.label] for system in self._premises.systems]
        sizes, defects = (
            np.sqrt(self._integrals.sizes[..., cells] / volumes),
            self._defects[:, cells],
        )
        values = [Ball(*pair) for pair in zip(sizes[:, 0], defects, strict=True)]
        slopes = [
            Ball(*pair) for pair in zip(sizes[:, 1], defects * mesh.steepness(cells), strict=True)
        ]
        heaviest = self._heaviest[cells]
        volumes = volumes * heaviest
        computed = np.sqrt(np.abs(self._integrals.constitutive[::2, cells]) / volumes)

        layers = self._layers(patch, sides, patch.dips & ~norm.floors.vanishes[roots])
        floor = (norm.floors.least * norm.shares)[roots]
        # Without A grad w, the computed R is at most this.
        core_size = layers[0][1][0, 0, 0]
        flux = np.sqrt(core_size) * computed + core_size * sizes[:, 1]
        for number, (share, data) in enumerate(layers):
            found, (size, slack) = deviation.on_cells(data, values, slopes), data[0, 0]
            least = np.maximum(
                np.prod((patch.core, patch.whole)[number].shares(sides[0].diffusion), axis=0), floor
            )
            close = (found.conduction + found.constitutive) / np.sqrt(least)
            close += computed * (slack / least) / (1 + np.sqrt(1 + slack / least))
            # Under a high contrast it is better to bound the two parts of R apart.
            steepest = np.array([slope.size + slope.slack for slope in slopes])
            apart = (flux + found.constitutive) / np.sqrt(least) + np.sqrt(size) * steepest
            self._add_output(cells, found.output * share * volumes, number > 0)
            self.constitutive[:, cells] += np.minimum(close, apart) * np.sqrt(share * volumes)
            self.balance[:, 0, cells] += found.balance * np.sqrt(share * volumes * heaviest)
            self.balance[:, 1, cells] += found.balance * share * volumes


def foresee(premises: Premises) -> str:
    """What kind of interval there will be, as far as that can be told without solving anything."""
    rough = Unresolved(premises, Integrals(premises.mesh), 1).verdict
    if doubt := premises.doubt_at_sight() or rough.doubt:
        return f"estimated, because {doubt}"
    if is_plainly_coercive(floors := premises.norm.floors):
        return "guaranteed"
    return f"guaranteed if a solve can prove coercivity, since {floors.weakest()}"
