"""One sweep over the mesh that gathers all that the outputs, estimators and bounds need."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial

import numpy as np

from golsfem.arrays import Floats, dot
from golsfem.elements.blocks import Block, FacetBlock, Fields
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData, Weights, sample

Pair = Sequence[Approximation]

# A Gram array (3, n) holds the products primal-primal, primal-adjoint and adjoint-adjoint.
GRAM = ((0, 0), (0, 1), (1, 1))
SQUARES = slice(None, None, 2)  # the rows of the two squared norms
MIXED = 1
# The rows of the terms of gamma0: m(w) with the known part of the output, l(v), and -a(w, v).
OUTPUT, LOAD, FORM = range(3)


def gram(product: Callable[[int, int], Floats]) -> Floats:
    """The Gram array (3, n) of `product(side, other side)`."""
    return np.array([product(i, j) for i, j in GRAM])


class Integrals:
    """Integrals over each of M cells and B boundary facets, for a primal and an adjoint pair.

    Arrays with three rows hold the terms of gamma0, or are Gram arrays. Those with two have a row
    for each side, whose potential is w and whose residuals are R, rho and S.
    """

    def __init__(self, mesh: Mesh) -> None:
        """Integrals that are all zero."""
        self.mesh = mesh
        cells = mesh.cell_count
        facets = len(mesh.boundary.parts)
        self.constant = 0.0  # the part of the output that is known outright
        self.cell_terms = np.zeros((3, cells))
        self.constitutive = np.zeros((3, cells))  # Gram of A^-1/2 R
        self.smooth = np.zeros((2, cells))  # the part of |A^-1/2 R|^2 of degree below p - 1
        self.oscillation = np.zeros((3, cells))  # Gram of rho - mean rho
        self.imbalance = np.zeros((2, cells))  # of rho
        self.potential_squares = np.zeros((2, cells))  # of w^2
        self.gradient_squares = np.zeros((2, cells))  # of |grad w|^2
        self.energies = np.zeros((2, cells))  # of |A^1/2 grad w|^2, if there are curves
        self.facet_terms = np.zeros((3, facets))
        self.trace_squares = np.zeros((2, facets))  # of w^2
        self.outflow_squares = np.zeros((2, facets))  # of (h w + psi)^2, also on a terminal
        self.output_sizes = np.zeros(facets)  # of the size of the output's own integrand
        self.mismatch = np.zeros((3, facets))  # Gram of S
        self.robin = np.zeros((2, facets))  # of S^2 / h
        self.leakage = np.zeros((2, facets))  # of S
        self.unmatched = np.zeros((2, facets))  # on contacts, of (psi less its projection)^2
        self.outflow = np.zeros(facets)  # of the primal tau . n times the output's flux weight

    @classmethod
    def of(cls, pair: Pair, quadrature: Quadrature) -> "Integrals":
        """The integrals on the boundary and on the cells that `quadrature` covers."""
        result = cls(quadrature.mesh)
        result._fill(pair, quadrature)
        return result

    def updated(self, pair: Pair, quadrature: Quadrature) -> "Integrals":
        """A copy, computed anew on the boundary and on the cells that `quadrature` covers."""
        result = deepcopy(self, {id(self.mesh): self.mesh})
        result._fill(pair, quadrature)
        return result

    def _fill(self, pair: Pair, quadrature: Quadrature) -> None:
        self.constant = pair[1].system.constant
        quadrature.sweep(partial(self._on_cells, pair))
        surpluses = [side.link_surplus(quadrature) for side in pair]
        for part, block, cache in quadrature.facets:
            data = [FacetData(side.system, part, block, cache) for side in pair]
            condition = pair[1].system.boundary[part]
            self.facet_terms[:, block.members] = 0
            known = sample(condition.known, block)
            self.facet_terms[OUTPUT, block.members] = data[0].integrate(known)
            self.output_sizes[block.members] = data[0].integrate(np.abs(known))
            if condition.prescribes_value:
                self._on_facets_with_value(pair, part, data)
            else:
                self._on_facets_with_flux(pair, part, data, known, surpluses)

    def _on_cells(self, pair: Pair, region: int, block: Block, cache: Cache) -> None:
        cells = block.cells
        data = [CellData(side.system.regions[region], block, cache) for side in pair]
        fields = [side.fields(block) for side in pair]
        constitutive, balance = zip(*map(CellData.residuals, data, fields), strict=True)
        resisted = [data[0].weigh(data[0].resist(residual)) for residual in constitutive]
        means = [block.mean(residual) for residual in balance]
        varying = [residual - mean for residual, mean in zip(balance, means, strict=True)]
        self.constitutive[:, cells] = gram(
            lambda i, j: block.integrate(dot(resisted[i], constitutive[j]))
        )
        self.oscillation[:, cells] = gram(lambda i, j: block.integrate(varying[i] * varying[j]))
        self.imbalance[:, cells] = np.array(means) * block.measures
        has_curves = pair[0].system.element_maps is not None
        for side, (_, _, potential, gradient) in enumerate(fields):
            self.potential_squares[side, cells] = block.integrate(potential * potential)
            self.gradient_squares[side, cells] = block.integrate(dot(gradient, gradient))
            if has_curves:
                density = dot(data[side].conduct(gradient), gradient)
                self.energies[side, cells] = np.abs(block.integrate(data[side].weigh(density)))
            if block.space.degree > 1:
                tests = block.space.element.smooth_tests(block.rule)
                moments = (tests @ resisted[side]) * (tests @ constitutive[side])
                self.smooth[side, cells] = moments.sum(axis=(0, 1)) * block.measures
        known = pair[1].system.regions[region].known
        self.cell_terms[:, cells] = _cell_terms(
            block, data, fields, sample(known, block, cache) if known else None
        )

    def _on_facets_with_value(self, pair: Pair, part: int, data: Sequence[FacetData]) -> None:
        """Test functions vanish here, or are constant on a terminal."""
        block = data[0].block
        members = block.members
        integrate = data[0].integrate
        normal_fluxes = [block.normal_flux(side.coefficients) for side in pair]
        condition = pair[1].system.boundary[part]
        self.outflow[members] = integrate(sample(condition.fields.value, block) * normal_fluxes[0])
        if condition.terminal is None:
            return
        levels = [side.level(part) for side in pair]
        self.facet_terms[OUTPUT, members] -= levels[0] * integrate(data[1].flux)
        self.facet_terms[LOAD, members] -= levels[1] * integrate(data[0].flux)
        self.output_sizes[members] += integrate(np.abs(levels[0] * data[1].flux))
        for side, level in enumerate(levels):
            self.outflow_squares[side, members] = integrate(data[side].flux ** 2)
            self.trace_squares[side, members] = level**2 * block.measures
            self.leakage[side, members] = integrate(normal_fluxes[side] - data[side].flux)

    def _on_facets_with_flux(
        self,
        pair: Pair,
        part: int,
        data: Sequence[FacetData],
        known: Floats,
        surpluses: Sequence[Floats],
    ) -> None:
        """Here the condition is s . n = h u + psi, with the residual S.

        On a seam a test function is the same on both sides, so only the sum of their S counts. Each
        side takes half of what is lost on the way, and what the space misses of its own psi.
        """
        primal, adjoint = data
        block = primal.block
        members = block.members
        integrate = primal.integrate
        conditions = [side.system.boundary[part] for side in pair]
        is_linked = conditions[0].is_linked
        w, v = (side.trace(block) for side in pair)
        drops = [side.drop(block, conditions[0]) for side in pair] if is_linked else [w, v]
        exchange = primal.coefficient * drops[0] * drops[1] * primal.share
        self.facet_terms[:, members] -= integrate(
            np.array([adjoint.flux * w, primal.flux * v, exchange])
        )
        self.output_sizes[members] = integrate(np.abs(known - adjoint.flux * w))
        # On a link without data, only the jumps enter any term.
        has_data = not is_linked or any(condition.fields.flux for condition in conditions)
        squares = np.maximum(np.square(drops), has_data * np.square([w, v]))
        self.trace_squares[:, members] = block.integrate(squares)
        normal_fluxes = [block.normal_flux(side.coefficients) for side in pair]
        residuals = np.array(list(map(FacetData.residual, data, normal_fluxes, drops)))
        self.outflow_squares[:, members] = integrate((np.array(normal_fluxes) - residuals) ** 2)
        if is_linked:
            missed = np.array([_less_its_projection(block, side.flux) for side in data])
            if conditions[0].is_seam:
                residuals = np.array(list(map(block.net_flux, surpluses))) / 2 - missed
                weight = sample(conditions[1].fields.value, block)
                self.outflow[members] = integrate(weight * normal_fluxes[0])
            else:
                self.unmatched[:, members] = integrate(missed**2)
        self.mismatch[:, members] = gram(lambda i, j: integrate(residuals[i] * residuals[j]))
        self.leakage[:, members] = integrate(residuals)
        if conditions[0].fields.coefficient:
            self.robin[:, members] = integrate(residuals**2 * primal.resistance)

    @property
    def gamma0(self) -> float:
        """The corrected output m(w) + l(v) - a(w, v)."""
        return float(self.cell_terms.sum() + self.facet_terms.sum()) + self.constant

    @property
    def gamma1(self) -> float:
        """gamma0 + (A^-1 R_p, R_d), which equals the paper's longer definition point by point."""
        return self.gamma0 + float(self.constitutive[MIXED].sum())

    @property
    def uncorrected(self) -> float:
        """The output evaluated on the primal approximation alone."""
        on_facets = self.facet_terms[OUTPUT].sum()
        return float(self.cell_terms[OUTPUT].sum() + on_facets + self.outflow.sum()) + self.constant

    def squared_estimators(self, weights: Weights) -> Floats:
        """eta_K^2 for the primal and the adjoint side, (2, M)."""
        balance = weights.varying * self.oscillation[SQUARES]
        balance += weights.mean * self.imbalance**2 / self.mesh.volumes
        return self.constitutive[SQUARES] + balance + self.mesh.to_cells(self.robin)


def _cell_terms(
    block: Block, data: Sequence[CellData], fields: Sequence[Fields], known: Floats | None
) -> Floats:
    """The three terms (3, m) of gamma0 on a block of cells."""
    primal, adjoint = data
    w, v = fields

    def integrate(values: Floats) -> Floats:
        return block.integrate(primal.weigh(values))

    terms = np.zeros((3, len(block.measures)))
    if known is not None:
        terms[OUTPUT] = integrate(known)
    for row, loads, test in ((OUTPUT, adjoint, w), (LOAD, primal, v)):
        if loads.source is not None:
            terms[row] += integrate(loads.source * test.potential)
        if loads.flux_source is not None:
            terms[row] -= integrate(dot(loads.flux_source, test.gradient))
    terms[FORM] = -integrate(dot(primal.conduct(w.gradient), v.gradient))
    if (loss := primal.loss(w.potential, w.gradient)) is not None:
        terms[FORM] -= integrate(loss * v.potential)
    return terms


def _less_its_projection(block: FacetBlock, flux: Floats) -> Floats:
    """What (q, m) the normal fluxes of the space miss of a `flux` (q, m)."""
    projection = np.zeros(block.space.size)
    block.set_flux(projection, flux)
    return flux - block.normal_flux(projection)
