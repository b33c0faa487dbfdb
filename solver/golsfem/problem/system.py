"""The first-order system that describes the primal and the adjoint problem alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from math import inf
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.expressions.calculus import derivative
from golsfem.expressions.rewriting import cancelled
from golsfem.expressions.tree import ONE, apply
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field

NOTHING = Field()


@dataclass(frozen=True)
class Geometry:
    """What a reduction has done to the space that a region's equations live in.

    With a `weight`, every integral has that factor, and div s stands for div(weight s) / weight.
    `jacobian` is that of the map to the true shape. Interval arithmetic cannot see what such a map
    preserves, so `kappa` is given, and the convection is continuous wherever the `stream` is.
    `singular` lists what was taken off the potential, and then off each entry of the flux.
    """

    weight: Field | None = None
    weight_slope: Field | None = None
    jacobian: Field | None = None
    kappa: Field | None = None
    stream: Field | None = None
    singular: Field = NOTHING


@dataclass(frozen=True)
class Coefficients:
    """The equations on one region, for a flux s and a potential u:

        s + A grad u + drift u + flux_source = 0
        div s + convection . grad u + reaction u = source

    The primal system has the convection b and no drift. The adjoint has it the other way round,
    and its `known` is the part of the output's integrand that does not depend on the solution.
    """

    diffusion: Field
    convection: Field
    drift: Field
    reaction: Field
    source: Field
    flux_source: Field
    known: Field = NOTHING
    geometry: Geometry = Geometry()

    @property
    def kappa(self) -> Field:
        """weight * c - div(weight * b) / 2."""
        if self.geometry.kappa is not None:
            return self.geometry.kappa
        (weight,), (reaction,) = (
            (self.geometry.weight or Field((ONE,))).entries,
            self.reaction.entries,
        )
        slopes = [
            derivative(apply("*", weight, b), i) for i, b in enumerate(self.convection.entries)
        ]
        divergence = cancelled(reduce(partial(apply, "+"), slopes))
        whole = apply("-", apply("*", weight, reaction), apply("/", divergence, 2))
        return Field((cancelled(whole) if divergence.degree else whole,))

    @property
    def operator(self) -> tuple[Field, ...]:
        """The fields that act on the unknowns."""
        return self.diffusion, self.convection, self.drift, self.reaction

    @property
    def fields(self) -> tuple[Field, ...]:
        """All the data."""
        return *self.operator, self.source, self.flux_source, self.known

    @property
    def homogeneous(self) -> "Coefficients":
        """The same equations without their sources."""
        return replace(self, source=NOTHING, flux_source=NOTHING)


@dataclass(frozen=True)
class Condition:
    """On one boundary part, u = dirichlet if that is given, or else s . n = transfer u + flux.

    For an adjoint system, `known` is the part of the output's integrand that the primal boundary
    data already determine.

    On a joint, `transfer` multiplies u less its value on the other side. On the `floating` part of
    that number, u = dirichlet + an unknown `level`, and s . n - flux has the integral zero.
    """

    dirichlet: Field | None = None
    transfer: Field = NOTHING
    flux: Field = NOTHING
    known: Field = NOTHING
    ambient: Field = NOTHING  # as the user gave it; `flux` holds -transfer * ambient
    weight: Field | None = None  # of every integral
    is_joint: bool = False
    floating: int | None = None
    level: float = 0.0  # once known; `dirichlet` then includes it

    @property
    def fields(self) -> tuple[Field, ...]:
        """All the data."""
        return self.dirichlet or NOTHING, self.transfer, self.flux, self.known

    @property
    def kind(self) -> str:
        """Either "dirichlet", "joint", "robin" or "neumann"."""
        if self.dirichlet is not None:
            return "dirichlet"
        return ("joint" if self.is_joint else "robin") if self.transfer else "neumann"


class Shift(NamedTuple):
    """A point that is off its place, so that the output is off by `lever` times the slope of the
    `side`'s potential at the `position` (d,). The lever is the distance times the strength."""

    side: int
    position: Floats
    lever: float


@dataclass(frozen=True, eq=False)
class FirstOrderSystem:
    """Coefficients by region label and conditions by part label; the exact potential if known.

    If the integrals have a weight, it lies between x times the two `weight_bounds` (2, C + 1) of
    each cell's chart. If it `has_gauge`, a piece that nothing fixes has balanced data, and any
    constant will do there. An adjoint's `constant`, give or take `slack` and the `shifts`, is
    added to the output.
    """

    regions: tuple[Coefficients, ...]
    boundary: tuple[Condition, ...]
    exact: tuple[Field, ...] | None = None
    weight_bounds: Floats | None = None
    has_gauge: bool = False
    constant: float = 0.0
    slack: float = 0.0
    shifts: tuple[Shift, ...] = ()

    @property
    def floating_count(self) -> int:
        """How many parts float."""
        return max((x.floating + 1 for x in self.boundary if x.floating is not None), default=0)

    def floating(self, mesh: Mesh) -> Integers:
        """The number (B,) of each boundary facet's floating part, or -1."""
        numbers = [-1 if x.floating is None else x.floating for x in self.boundary]
        return np.array(numbers)[mesh.boundary.parts]

    def weight_ratios(self, mesh: Mesh) -> Floats:
        """Bounds (2, M) of the weight over x, or ones if there is none."""
        bounds = np.ones((2, 1)) if self.weight_bounds is None else self.weight_bounds
        if mesh.charts is None or self.weight_bounds is None:
            return np.broadcast_to(bounds[:, -1:], (2, mesh.cell_count))
        return bounds[:, mesh.charts]

    def heaviest(self, mesh: Mesh) -> Floats:
        """Upper bounds (M,) of the weight."""
        ratios = self.weight_ratios(mesh)[1]
        return (
            ratios
            if self.weight_bounds is None
            else ratios * mesh.points[mesh.corners, 0].max(axis=0)
        )

    def facets(self, mesh: Mesh, kind: str) -> Flags:
        """Flag the boundary facets (B,) whose condition is of this `kind`."""
        return np.array([condition.kind == kind for condition in self.boundary])[
            mesh.boundary.parts
        ]

    def cell_fields(self) -> Iterator[tuple[int, Field]]:
        """(region, field) for every datum in the domain."""
        for region, data in enumerate(self.regions):
            for field in data.fields:
                yield region, field

    def boundary_fields(self) -> Iterator[tuple[int, Field]]:
        """(part, field) for every datum on the boundary."""
        for part, data in enumerate(self.boundary):
            for field in data.fields:
                yield part, field

    def fields(self) -> list[Field]:
        """Every datum that is not zero."""
        return [field for fields in self._by_label() for field in fields if field]

    def _by_label(self) -> list[tuple[Field, ...]]:
        return [x.fields for x in self.regions] + [x.fields for x in self.boundary]

    def has_operator_of(self, other: "FirstOrderSystem") -> bool:
        """Whether the two systems differ in their right-hand sides alone."""
        return [x.operator for x in self.regions] == [x.operator for x in other.regions] and [
            (x.kind, x.transfer) for x in self.boundary
        ] == [(x.kind, x.transfer) for x in other.boundary]

    def has_solution_of(self, other: "FirstOrderSystem") -> bool:
        """Whether the two are one problem, as the two sides of an energy are."""

        def posed(system: FirstOrderSystem) -> list[object]:
            data = [fields[:-1] for fields in system._by_label()]  # the last is `known`
            return [[field.entries if field else None for field in fields] for fields in data]

        return self.has_operator_of(other) and posed(self) == posed(other)

    @cached_property
    def dirichlet_degree(self) -> float:
        """The polynomial degree of the Dirichlet data."""
        return max((x.dirichlet or NOTHING).degree for x in self.boundary)

    def operator_degree(self, potential_degree: int) -> float:
        """The polynomial degree of the residuals without their data; infinite if A varies."""
        if any(data.diffusion.degree for data in self.regions):
            return inf
        highest = max(x.degree for data in self.regions for x in data.operator)
        return potential_degree + highest + (self.weight_bounds is not None)

    def residual_degree(self, potential_degree: int) -> float:
        """A bound on the polynomial degree of all residuals and boundary data."""
        return max(
            self.operator_degree(potential_degree),
            self._data_degree + (self.weight_bounds is not None),
            *(potential_degree + condition.transfer.degree for condition in self.boundary),
        )

    @cached_property
    def _data_degree(self) -> float:
        return max(field.degree for field in self.fields())
