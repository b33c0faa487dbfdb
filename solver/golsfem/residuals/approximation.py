"""A flux and a potential that approximate the solution of one system."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.blocks import Block, FacetBlock, Fields
from golsfem.elements.lifting import Lifting
from golsfem.elements.space import Space
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import number
from golsfem.problem.boundary import Condition
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import sample

# By how many degrees a lifting goes beyond the space, by dimension.
LIFTING_SURPLUS = {2: 5, 3: 2}


@dataclass(frozen=True)
class Approximation:
    """A flux tau and a potential w for a `system`, as `coefficients` (space.size,).

    `levels` holds the unknown constant of each terminal, which counts as zero until it is found.
    The `lifting`, if there is one, is added to w.
    """

    system: FirstOrderSystem
    space: Space
    coefficients: Floats
    levels: tuple[float, ...] = ()
    lifting: Lifting | None = None

    def fields(self, block: Block) -> Fields:
        """tau, div tau, w and grad w at the block's points."""
        fields = block.fields(self.coefficients)
        return fields if self.lifting is None else self.lifting.add_to(fields, block)

    def trace(self, block: FacetBlock) -> Floats:
        """w, (q, m), at the points of a block of boundary facets."""
        potential = block.potential(self.coefficients)
        return potential if self.lifting is None else potential + self.lifting.on_facets(block)

    def drop(self, block: FacetBlock, condition: Condition) -> Floats:
        """What (q, m) the condition's coefficient multiplies: w, or its jump across a link."""
        if condition.is_linked:
            return self.trace(block) - self.trace(block.twin)
        return self.trace(block)

    @property
    def potential(self) -> Floats:
        """The values (N,) of w at the mesh's nodes."""
        return self.space.potential(self.coefficients)

    def level(self, part: int) -> float:
        """The level of a boundary part's terminal, or zero if it has none."""
        terminal = self.system.boundary[part].terminal
        return self.levels[terminal] if self.levels and terminal is not None else 0.0

    @cached_property
    def boundary_values(self) -> dict[int, Field]:
        """What w must be on each part that prescribes it: the datum plus the terminal's level."""
        values = {}
        for part, condition in enumerate(self.system.boundary):
            if condition.prescribes_value:
                values[part] = condition.fields.value
            if level := self.level(part):
                values[part] += Field((number(Constant.exactly(level)),))
        return values

    def link_surplus(self, quadrature: Quadrature) -> Floats:
        """Coefficients whose normal flux on each linked facet is the projection of tau . n - flux.

        Their `net_flux` is what is lost on the way to the twins.
        """
        links = [entry for entry in quadrature.facets if self.system.boundary[entry[0]].is_linked]
        surplus = np.zeros(self.space.size if links else 0)
        for part, block, cache in links:
            given = sample(self.system.boundary[part].fields.flux, block, cache)
            block.set_flux(surplus, block.normal_flux(self.coefficients) - given)
        return surplus

    def lifted(self, extra: int = 0) -> "Approximation":
        """With a lifting, if the Dirichlet data need one: `extra` degrees above the usual one."""
        highest = self.space.degree + LIFTING_SURPLUS[self.space.mesh.dimension] + extra
        degree = int(min(self.system.dirichlet_degree, highest))
        if degree <= self.space.degree:
            return self
        lifting = Lifting(self.space, self.coefficients, self.boundary_values, degree)
        return replace(self, lifting=lifting)
