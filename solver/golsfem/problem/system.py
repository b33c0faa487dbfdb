"""The first-order system that describes the primal and the adjoint problem alike."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from math import inf
from typing import Generic, NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.expressions.calculus import derivative
from golsfem.expressions.rewriting import cancelled
from golsfem.expressions.tree import ONE, Expression, apply
from golsfem.measure.cartesian import Measure
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.gaps import strains
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition, Datum
from golsfem.problem.constraints import Constraints
from golsfem.problem.fields import NOTHING, Field

CARTESIAN = Measure()


@dataclass(frozen=True)
class Geometry:
    """What the reductions have done to the space in which a region's equations live.

    - `weight` is the density of the measure, if that is not 1, and `weight_slope` its gradient.
      Then div s stands for div(weight s) / weight.
    - `jacobian` is that of the element map to the true shape. Interval arithmetic cannot see what
      such a map preserves. So `kappa` is given, and the convection is known to be continuous
      wherever the `stream`, from which it was pulled back, is.
    - `singular` lists what was taken off the potential, and then off each entry of the flux.
    """

    weight: Field | None = None
    weight_slope: Field | None = None
    jacobian: Field | None = None
    kappa: Field | None = None
    stream: Field | None = None
    singular: Field = NOTHING


class RegionData(NamedTuple, Generic[Datum]):
    """The seven data of `Coefficients`, as fields or as anything that is known of each."""

    diffusion: Datum
    convection: Datum
    drift: Datum
    reaction: Datum
    source: Datum
    flux_source: Datum
    known: Datum


@dataclass(frozen=True)
class Coefficients:
    """The equations on one region, for a flux s and a potential u:

        s + diffusion grad u + drift u + flux_source = 0
        div s + convection . grad u + reaction u = source

    The primal system has the convection b and no drift. The adjoint has it the other way round,
    and its `known` is the part of the output's integrand that does not depend on the solution.
    """

    diffusion: Field
    convection: Field = NOTHING
    drift: Field = NOTHING
    reaction: Field = NOTHING
    source: Field = NOTHING
    flux_source: Field = NOTHING
    known: Field = NOTHING
    geometry: Geometry = Geometry()

    @property
    def kappa(self) -> Field:
        """The reaction of the symmetric part: weight * c - div(weight * b) / 2."""
        if self.geometry.kappa is not None:
            return self.geometry.kappa
        weight = self.geometry.weight.entries[0] if self.geometry.weight else ONE
        slopes = [
            derivative(apply("*", weight, velocity), axis)
            for axis, velocity in enumerate(self.convection.entries)
        ]
        divergence = cancelled(reduce(partial(apply, "+"), slopes))
        reaction = apply("*", weight, self.reaction.entries[0])
        kappa = apply("-", reaction, apply("/", divergence, 2))
        return Field((cancelled(kappa) if divergence.degree else kappa,))

    @property
    def operator(self) -> tuple[Field, ...]:
        """The fields that act on the unknowns: diffusion, convection, drift and reaction."""
        return self.diffusion, self.convection, self.drift, self.reaction

    @property
    def has_lower_order_terms(self) -> bool:
        """Whether the operator is more than a diffusion."""
        return bool(self.convection or self.drift or self.reaction)

    @property
    def fields(self) -> RegionData[Field]:
        """All seven data."""
        return RegionData._make(getattr(self, name) for name in RegionData._fields)

    @property
    def homogeneous(self) -> "Coefficients":
        """The same equations without their sources."""
        return replace(self, source=NOTHING, flux_source=NOTHING)


class Shift(NamedTuple):
    """A point that is off its place.

    The output is then off by the `lever`, which is the distance times the point's strength, times
    the slope of the `side`'s potential at the `position` (d,).
    """

    side: int
    position: Floats
    lever: float


@dataclass(frozen=True, eq=False)
class FirstOrderSystem:
    """Coefficients by region label, conditions by part label, and the measure of all integrals.

    `exact` is the exact potential by region, if that is known. If the system `has_gauge`, it has a
    pure Neumann piece with balanced data, on which any constant may be added. An adjoint's
    `constant` is added to the output, give or take `constant_radius` and the `shifts`. The data of
    curved cells were pulled back through the `element_maps`.
    """

    regions: tuple[Coefficients, ...]
    boundary: tuple[Condition, ...]
    exact: tuple[Field, ...] | None = None
    measure: Measure = CARTESIAN
    has_gauge: bool = False
    constant: float = 0.0
    constant_radius: float = 0.0
    shifts: tuple[Shift, ...] = ()
    element_maps: ElementMaps | None = None

    def gap_strains(self, mesh: Mesh) -> Floats:
        """The strain (M,) that would close each cell's gap to the drawn shape."""
        if self.element_maps is None or mesh.map_numbers is None:
            return np.zeros(mesh.cell_count)
        return strains(self.element_maps, mesh.map_numbers)

    def constraints(self, mesh: Mesh) -> Constraints:
        """The constraint map of the boundary conditions on a mesh."""
        return Constraints(mesh, self.boundary)

    def weight(self, mesh: Mesh, cell: int) -> Field | None:
        """The density of the measure on a cell and on its facets, unless it is 1.

        All cells of a region have the same, and so do all cells along a boundary part.
        """
        return self.regions[mesh.regions[cell]].geometry.weight

    def fields(self) -> list[Field]:
        """Every datum that is not zero."""
        by_label: list[Coefficients | Condition] = [*self.regions, *self.boundary]
        return [field for data in by_label for field in data.fields if field]

    def without_known_terms(self) -> "FirstOrderSystem":
        """The adjoint of the same weights, for a primal system that has no data where those are."""
        boundary = tuple(replace(condition, known=NOTHING) for condition in self.boundary)
        return replace(self, boundary=boundary)

    @cached_property
    def _operator(self) -> list[object]:
        on_boundary = [
            (condition.prescribes_value, condition.is_linked, condition.fields.coefficient)
            for condition in self.boundary
        ]
        return [*(data.operator for data in self.regions), *on_boundary]

    @cached_property
    def _right_hand_side(self) -> list[tuple[Expression, ...] | None]:
        fields = [field for data in self.regions for field in (data.source, data.flux_source)]
        for condition in self.boundary:
            fields += [condition.fields.value, condition.fields.flux]
        return [field.entries if field else None for field in fields]

    @property
    def is_homogeneous(self) -> bool:
        """Whether all sources and boundary data are zero."""
        return not any(self._right_hand_side)

    def has_operator_of(self, other: "FirstOrderSystem") -> bool:
        """Whether the two systems differ in their right-hand sides alone."""
        return self._operator == other._operator

    def has_solution_of(self, other: "FirstOrderSystem") -> bool:
        """Whether the two are one problem, as the two sides of an energy are."""
        return self.has_operator_of(other) and self._right_hand_side == other._right_hand_side

    def multiple_of(self, other: "FirstOrderSystem") -> float | None:
        """The factor by which the solution is the `other`'s, if that can be told from the data.

        It can if the two are one problem, or have constant data in one ratio, as a capacitance has.
        """
        if self.has_solution_of(other):
            return 1.0
        pairs = list(zip(self._right_hand_side, other._right_hand_side, strict=True))
        if not self.has_operator_of(other) or any(
            (one is None) != (two is None) for one, two in pairs
        ):
            return None
        entries = [pair for one, two in pairs if one and two for pair in zip(one, two, strict=True)]
        if any(entry.degree for pair in entries for entry in pair):
            return None
        own, others = np.array([[entry.value for entry in pair] for pair in entries], dtype=float).T
        largest = np.abs(others).argmax()
        with np.errstate(all="ignore"):
            factor = own[largest] / others[largest]
            return float(factor) if (factor * others == own).all() else None

    @property
    def step_error(self) -> float:
        """How far a sum of the seams' steps may be off."""
        steps = [each.fields.value.entries[0] for each in self.boundary if each.is_seam]
        return sum(step.constant.noise + EPSILON * abs(float(step.value)) for step in steps)

    @cached_property
    def dirichlet_degree(self) -> float:
        """The polynomial degree of the Dirichlet data."""
        return max(condition.fields.value.degree for condition in self.boundary)

    def operator_degree(self, potential_degree: int) -> float:
        """The polynomial degree of the residuals without their data; infinite if A varies."""
        if any(data.diffusion.cell_degree for data in self.regions):
            return inf
        highest = max(field.cell_degree for data in self.regions for field in data.operator)
        return potential_degree + highest + self.measure.degree

    def residual_degree(self, potential_degree: int) -> float:
        """A bound on the polynomial degree of all residuals and boundary data."""
        return max(
            self.operator_degree(potential_degree),
            self._data_degree + self.measure.degree,
            potential_degree + self._coefficient_degree,
        )

    @cached_property
    def _data_degree(self) -> float:
        return max(field.cell_degree for field in self.fields())

    @cached_property
    def _coefficient_degree(self) -> float:
        return max(condition.fields.coefficient.degree for condition in self.boundary)
