"""Check that a function Phi was taken off one side's potential as the derivations say.

For any smooth test function t on the other side, gamma0 with Phi in the problem before equals
gamma0 with 0 in the problem after, once a point source's term sigma t(x0) is counted. For t = 1
this says that the net flux of a singular function is the strength of its source.
"""

from collections.abc import Callable
from typing import assert_never

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.elements.quadrature import Rule, conical_rule, simplex_rule
from golsfem.errors import CheckError
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ZERO, Expression, evaluate
from golsfem.mesh.building.cuts import neighbours
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.checks.ring import check_ring
from golsfem.reduction.checks.weak_form import (
    Jet,
    Quadratic,
    cell_terms,
    facet_terms,
    parts_of,
    persistent_defect,
    regions_of,
    weighted,
)
from golsfem.reduction.checks.whole_body import check_whole_body
from golsfem.reduction.singular.claims import Claim, Continuity, Subtraction
from golsfem.reduction.singular.green.cutoff import Cutoff
from golsfem.reduction.singular.whole_body import WholeBody

# By dimension, rising degrees of quadrature. A true defect stays, and that of a rule does not.
_DEGREES = {2: (14, 24, 36), 3: (6, 12, 20)}
# By dimension, the barycentric coordinates of two points on a facet, with no symmetry to hide in.
_ON_A_FACET = {2: [[0.31, 0.69], [0.83, 0.17]], 3: [[0.21, 0.33, 0.46], [0.71, 0.17, 0.12]]}
# Point values have no quadrature error, so they must agree to this share of the function's size.
_STEP_TOLERANCE = 1e-8
# A singular function is steep, and may magnify the rounding of a position this many times.
_NOISE_SAFETY = 1000


def check_claim(claim: Claim) -> None:
    """Raise `CheckError` unless what is claimed of a singular function holds."""
    match claim:
        case Subtraction(held=held):
            if held is None:
                _WeakForm(claim).check_source(claim.strength)
            else:
                _WeakForm(claim).check_jump(held)
        case Continuity(mesh, formulas, signs):
            _check_continuity(mesh, formulas, signs)
        case Cutoff():
            check_ring(claim)
        case WholeBody():
            check_whole_body(claim)
        case _:
            assert_never(claim)


class _WeakForm:
    """The weak form on the cells and facets that a subtraction has changed."""

    def __init__(self, claim: Subtraction) -> None:
        self.mesh = claim.mesh
        self.before = claim.before
        self.after = claim.after
        self.side = claim.side
        self.formulas = claim.formulas
        self.pole = claim.pole

    def check_source(self, strength: float) -> None:
        """Phi stands for a point source of this `strength`, or for none."""
        cells = np.array(list(self.formulas))
        vertices = self.mesh.points[self.mesh.corners[:, cells]].reshape(-1, self.mesh.dimension)
        centre = self.mesh.points[self.pole] if self.pole >= 0 else vertices.mean(axis=0)
        test = Quadratic(centre, float(np.ptp(vertices, axis=0).max()))
        self._check_form(test, strength)  # the test function is 1 at its centre
        self._check_held_values()

    def check_jump(self, held: float) -> None:
        """Phi stands for a jump of the Dirichlet data, where the other side's value is `held`."""
        mesh = self.mesh
        facets = self._facets()
        normals = mesh.scaled_normals(mesh.boundary.cells[facets], mesh.boundary.sides[facets])
        normals = (normals / (normals**2).sum(axis=0))[:, :, None, None]

        def test(points: Floats) -> Jet:
            """`held`, plus a product that vanishes on both facets."""
            offsets = points[:2] - mesh.points[self.pole, :, None, None]
            first, second = (normals * offsets[:, None]).sum(axis=0)
            return Jet(held + first * second, normals[:, 0] * second + normals[:, 1] * first)

        self._check_form(test, 0.0)
        self._check_held_values()

    def _check_form(self, test: Callable[[Floats], Jet], point_term: float) -> None:
        def integrals(degree: int) -> Floats:
            on_cells = [self._on_cell(cell, test, degree) for cell in self.formulas]
            on_facets = [self._on_facet(facet, test, degree) for facet in self._facets()]
            return np.concatenate([[point_term], *on_cells, *on_facets])

        noise = _noise(self.mesh, np.array(list(self.formulas)))
        if defect := persistent_defect(integrals, _DEGREES[self.mesh.dimension], noise):
            raise CheckError(
                f"with its singular part taken off, the problem near {self._place()} gives a known "
                f"function a value that is off by {defect:.1g} of its terms"
            )

    def _facets(self) -> Integers:
        """The boundary facets on which Phi does not vanish, or jumps."""
        mesh = self.mesh
        if self.pole >= 0:
            nodes = mesh.facets.nodes[:, mesh.boundary.facets]
            return np.flatnonzero((nodes == self.pole).any(axis=0))
        is_own = np.isin(mesh.boundary.cells, list(self.formulas))
        return np.flatnonzero(is_own | is_own[mesh.twins])

    def _rule(self, nodes: Integers, degree: int) -> Rule:
        """A rule for the simplex with these `nodes`, in polar form if one is the pole."""
        if self.pole in nodes:
            return conical_rule(len(nodes) - 1, degree, nodes.tolist().index(self.pole))
        return simplex_rule(len(nodes) - 1, degree)

    def _sites(self, nodes: Integers, barycentric: Floats, cell: int) -> Floats:
        vertices = self.mesh.points[nodes]
        points = vertices[0] + barycentric @ (vertices - vertices[0])
        return self.mesh.sited(points.T[:, :, None], np.array([cell]))

    def _ordered(self, own: Jet, other: Jet) -> tuple[Jet, Jet]:
        """The functions of the own and the other side, with the primal one first."""
        return (other, own) if self.side else (own, other)

    def _on_cell(self, cell: int, test: Callable[[Floats], Jet], degree: int) -> Floats:
        """The integrals of the terms before, and minus those after."""
        mesh = self.mesh
        rule = self._rule(mesh.corners[:, cell], degree)
        sites = self._sites(mesh.corners[:, cell], rule.points, cell)
        formula = self.formulas[cell]
        slopes = (derivative(formula, axis) for axis in range(mesh.dimension))
        value, *gradient = np.broadcast_arrays(*evaluate([formula, *slopes], sites), sites[0])[:-1]
        phi = Jet(value, np.nan_to_num(gradient, posinf=0, neginf=0))
        before = regions_of(self.before, mesh.regions[cell])
        after = regions_of(self.after, mesh.regions[cell])
        other = test(sites)
        terms_before = cell_terms(before, sites, *self._ordered(phi, other))
        terms_after = cell_terms(after, sites, *self._ordered(Jet.zero(mesh.dimension), other))
        terms = np.concatenate([terms_before, -terms_after])
        terms = weighted(terms, before[0].geometry.weight, sites)
        return terms[..., 0] @ rule.weights * mesh.volumes[cell]

    def _on_facet(self, facet: int, test: Callable[[Floats], Jet], degree: int) -> Floats:
        """The integrals of the terms before, and minus those after."""
        mesh = self.mesh
        boundary = mesh.boundary
        nodes = mesh.facets.nodes[:, boundary.facets[facet]]
        rule = self._rule(nodes, degree)
        cell = boundary.cells[facet]
        sites = self._sites(nodes, rule.points, cell)
        before = parts_of(self.before, boundary.parts[facet])
        after = parts_of(self.after, boundary.parts[facet])
        phi = evaluate([self.formulas.get(cell, ZERO)], sites)[0]
        other = test(sites).value
        if before[0].prescribes_value:
            convection = self.before[self.side].regions[mesh.regions[cell]].convection
            if not convection:
                return np.zeros(0)
            # What is known there is for the other side's own values, and not for the test's.
            normal = mesh.scaled_normals(np.array([cell]), boundary.sides[[facet]])[..., None]
            outflow = (convection(sites) * normal).sum(axis=0) / mesh.boundary_areas[facet]
            terms = (outflow * phi * other)[None]
        else:
            order = slice(None, None, -1 if self.side else 1)
            # The test function has no jump, so the terms on the two sides of a joint cancel.
            drops = [phi, other * (not before[0].is_linked)]
            terms_before = facet_terms(before, sites, [phi, other][order], drops[order])
            terms_after = facet_terms(after, sites, [0 * other, other][order], [0 * other, other])
            terms = np.concatenate([terms_before, -terms_after])
        terms = weighted(terms, self.before[0].weight(mesh, cell), sites)
        return terms[..., 0] @ rule.weights * mesh.boundary_areas[facet]

    def _check_held_values(self) -> None:
        """On Dirichlet facets, the data after are those before less Phi."""
        mesh = self.mesh
        for facet in self._facets():
            part = mesh.boundary.parts[facet]
            if not self.before[self.side].boundary[part].prescribes_value:
                continue
            old = self.before[self.side].boundary[part].fields.value
            new = self.after[self.side].boundary[part].fields.value
            cell = mesh.boundary.cells[facet]
            nodes = mesh.facets.nodes[:, mesh.boundary.facets[facet]]
            sites = self._sites(nodes, np.array(_ON_A_FACET[mesh.dimension]), cell)
            phi = evaluate([self.formulas.get(cell, ZERO)], sites)[0]
            terms = np.array(np.broadcast_arrays(old(sites), -new(sites), -phi))
            scale = np.abs(terms).max() + self._size()
            allowed = (_STEP_TOLERANCE + _noise(mesh, np.array([cell]))) * scale
            if np.abs(terms.sum(axis=0)).max() > allowed:
                raise CheckError(f"a singular part misses the boundary values near {self._place()}")

    def _size(self) -> float:
        """The largest value of Phi at the centres of its cells."""
        sizes = []
        for cell, formula in self.formulas.items():
            centre = self.mesh.cell_sites(np.array([cell])).mean(axis=1)
            sizes.append(float(np.abs(evaluate([formula], centre)).max()))
        return max(sizes)

    def _place(self) -> str:
        return self.mesh.place(next(iter(self.formulas)))


def _check_continuity(mesh: Mesh, formulas: dict[int, Expression], signs: Integers | None) -> None:
    """The function with these `formulas` by cell, and zero elsewhere, must be continuous.

    With `signs` (M,), it must fall by 1 from each cell of the sign 1 to one of the sign -1.
    """
    samples = np.array(_ON_A_FACET[mesh.dimension])
    jumps = np.zeros((len(mesh.facets), len(samples)))
    largest = 0.0
    for cell, formula in formulas.items():
        facets = mesh.facets.of_cells[:, cell]
        points = samples @ mesh.points[mesh.facets.nodes[:, facets].T]  # (d + 1, q, d)
        sites = mesh.sited(points.reshape(-1, mesh.dimension).T[:, :, None], np.array([cell]))
        values = np.broadcast_to(evaluate([formula], sites)[0], sites.shape[1:])
        jumps[facets] += mesh.facets.signs[:, cell, None] * values.reshape(len(facets), -1)
        largest = max(largest, float(np.abs(values).max()))
    owners = mesh.facets.owner
    across = neighbours(mesh)[mesh.facets.side, owners]
    if signs is not None:
        is_interface = signs[owners] * signs[across] < 0
        jumps -= (signs[owners] * is_interface)[:, None]
    misses = np.abs(jumps).max(axis=1) * (across >= 0)
    if misses.max() > (_STEP_TOLERANCE + _noise(mesh, np.array(list(formulas)))) * largest:
        raise CheckError(f"a singular part is torn near {mesh.place(owners[misses.argmax()])}")


def _noise(mesh: Mesh, cells: Integers) -> float:
    """The share by which the rounding of positions may change a singular function in the cells."""
    largest = np.abs(mesh.points).max()
    return float(_NOISE_SAFETY * EPSILON * largest * mesh.steepness(cells).max())
