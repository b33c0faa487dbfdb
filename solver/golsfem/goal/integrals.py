"""One sweep over the mesh that gathers all that the outputs, estimators and bounds need."""

from collections.abc import Callable, Sequence
from copy import deepcopy

import numpy as np

from golsfem.arrays import Floats, dot
from golsfem.elements.blocks import Block, FacetBlock
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData, Weights, sample

Pair = Sequence[Approximation]

# A Gram array (3, n) holds the products primal-primal, primal-adjoint and adjoint-adjoint.
GRAM = ((0, 0), (0, 1), (1, 1))


def gram(product: Callable[[int, int], Floats]) -> Floats:
    """The Gram array (3, n) of `product(side, other side)`."""
    return np.array([product(i, j) for i, j in GRAM])


class Integrals:
    """Integrals over each of M cells and B boundary facets, for a primal and an adjoint pair.

    The three rows of `cell_terms` and `facet_terms` are m(w) with the known part of the output,
    l(v), and -a(w, v); gamma0 is their sum.
    """

    def __init__(self, mesh: Mesh) -> None:
        """All zero."""
        self.mesh = mesh
        cells, facets = mesh.cell_count, len(mesh.boundary.parts)
        self.cell_terms = np.zeros((3, cells))
        self.constitutive = np.zeros((3, cells))  # Gram of A^-1/2 R
        self.smooth = np.zeros((2, cells))  # the part of |A^-1/2 R|^2 of degree below p - 1
        self.oscillation = np.zeros((3, cells))  # Gram of rho - mean rho
        self.imbalance = np.zeros((2, cells))  # integral of rho
        self.sizes = np.zeros((2, 2, cells))  # by side: integrals of w^2 and of |grad w|^2
        self.facet_terms = np.zeros((3, facets))
        self.facet_sizes = np.zeros((2, facets))  # integral of w^2
        self.mismatch = np.zeros((3, facets))  # Gram of S
        self.robin = np.zeros((2, facets))  # integral of S^2 / h
        self.leakage = np.zeros((2, facets))  # integral of S
        self.unmatched = np.zeros(
            (2, facets)
        )  # on joints, the integral of (psi less its projection)^2
        self.constant = 0.0
        self.outflow = np.zeros(facets)  # integral of phi_d tau . n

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
        quadrature.sweep(lambda region, block, cache: self._cells(pair, region, block, cache))
        for part, block, cache in quadrature.facets:
            self._facets(pair, part, block, cache)

    def _cells(self, pair: Pair, region: int, block: Block, cache: Cache) -> None:
        cells = block.cells
        data = [CellData(side.system.regions[region], block, cache) for side in pair]
        fields = [side.fields(block) for side in pair]
        vectors, scalars = zip(*map(CellData.residuals, data, fields), strict=True)
        resisted = [data[0].weigh(data[0].resist(vector)) for vector in vectors]
        self.constitutive[:, cells] = gram(
            lambda i, j: block.integrate(dot(resisted[i], vectors[j]))
        )
        if block.space.degree > 1:
            tests = block.space.element.smooth_tests(block.rule)
            for row, left, right in zip(self.smooth, resisted, vectors, strict=True):
                row[cells] = ((tests @ left) * (tests @ right)).sum(axis=(0, 1)) * block.measures
        means = [block.mean(scalar) for scalar in scalars]
        varying = [scalar - mean for scalar, mean in zip(scalars, means, strict=True)]
        self.oscillation[:, cells] = gram(lambda i, j: block.integrate(varying[i] * varying[j]))
        self.imbalance[:, cells] = np.array(means) * block.measures

        for size, (_, _, value, slope) in zip(self.sizes, fields, strict=True):
            size[:, cells] = block.integrate(value * value), block.integrate(dot(slope, slope))

        def integrate(values: Floats) -> Floats:
            return block.integrate(data[0].weigh(values))

        terms = np.zeros((3, len(block.measures)))
        if known := pair[1].system.regions[region].known:
            terms[0] = integrate(sample(known, block, cache))
        for row, load, test in zip(terms, data[::-1], fields, strict=False):
            if load.source is not None:
                row += integrate(load.source * test.potential)
            if load.flux_source is not None:
                row -= integrate(dot(load.flux_source, test.gradient))
        w, v = fields
        terms[2] = -integrate(dot(data[0].conduct(w.gradient), v.gradient))
        if (loss := data[0].loss(w.potential, w.gradient)) is not None:
            terms[2] -= integrate(loss * v.potential)
        self.cell_terms[:, cells] = terms

    def _facets(self, pair: Pair, part: int, block: FacetBlock, cache: Cache) -> None:
        members, conditions = block.members, [side.system.boundary[part] for side in pair]
        data = [FacetData(condition, block, cache) for condition in conditions]
        integrate = data[0].integrate
        known = integrate(sample(conditions[1].known, block))
        normals = [block.normal_flux(side.coefficients) for side in pair]
        if (weight := conditions[1].dirichlet) is not None:
            self.facet_terms[:, members] = 0
            self.facet_terms[0, members] = known
            self.outflow[members] = integrate(
                (sample(weight, block) - conditions[1].level) * normals[0]
            )
            if conditions[0].floating is not None:
                levels = np.array([x.level for x in conditions])[:, None]
                self.facet_terms[:2, members] -= levels * [integrate(x.flux) for x in data[::-1]]
                self.facet_sizes[:, members] = levels**2 * block.measures
                self.leakage[:, members] = [
                    integrate(x - y.flux) for x, y in zip(normals, data, strict=True)
                ]
            return
        w, v = drops = [side.trace(block) for side in pair]
        if is_joint := conditions[0].kind == "joint":
            drops = [side.drop(block, conditions[0]) for side in pair]
        exchange = data[0].transfer * drops[0] * drops[1] / (1 + is_joint)
        self.facet_terms[:, members] = -integrate(
            np.array([data[1].flux * w, data[0].flux * v, exchange])
        )
        self.facet_terms[0, members] += known
        has_data = not is_joint or any(x.flux for x in conditions)
        self.facet_sizes[:, members] = block.integrate(
            np.maximum(np.square(drops), has_data * np.square([w, v]))
        )
        residuals = np.array(list(map(FacetData.residual, data, normals, drops)))
        self.mismatch[:, members] = gram(lambda i, j: integrate(residuals[i] * residuals[j]))
        self.leakage[:, members] = integrate(residuals)
        if conditions[0].transfer:
            self.robin[:, members] = integrate(residuals**2 * data[0].resistance)
        if (
            is_joint
        ):  # the fluxes cancel but for the data's projection, which leaves this of the data
            projections = np.zeros((2, block.space.size))
            for projection, side in zip(projections, data, strict=True):
                block.set_flux(projection, side.flux)
            missed = [block.normal_flux(x) - y.flux for x, y in zip(projections, data, strict=True)]
            self.unmatched[:, members] = integrate(np.square(missed))

    @property
    def gamma0(self) -> float:
        """m(w) + l(v) - a(w, v)."""
        return float(self.cell_terms.sum() + self.facet_terms.sum()) + self.constant

    @property
    def gamma1(self) -> float:
        """gamma0 + (A^-1 R_p, R_d), which equals the paper's longer definition point by point."""
        return self.gamma0 + float(self.constitutive[1].sum())

    @property
    def uncorrected(self) -> float:
        """The output evaluated on the primal approximation alone."""
        return (
            float(self.cell_terms[0].sum() + self.facet_terms[0].sum() + self.outflow.sum())
            + self.constant
        )

    def squared_estimators(self, weights: Weights) -> Floats:
        """eta_K^2 for the primal and the adjoint side, (2, M)."""
        balance = weights.varying * self.oscillation[::2]
        balance += weights.mean * self.imbalance**2 / self.mesh.volumes
        return self.constitutive[::2] + balance + self.mesh.to_cells(self.robin)


def balanced_indicators(squares: Floats) -> Floats:
    """(eta_d / eta_p * eta_p,K^2 + eta_p / eta_d * eta_d,K^2) / 2, (M,), from `squares` (2, M)."""
    primal, adjoint = np.sqrt(squares.sum(axis=1))
    if not (primal and adjoint):
        return np.zeros(squares.shape[1])
    return (adjoint / primal * squares[0] + primal / adjoint * squares[1]) / 2
