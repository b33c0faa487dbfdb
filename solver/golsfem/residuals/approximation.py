"""A flux and a potential for one system."""

from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.blocks import Block, FacetBlock, Fields
from golsfem.elements.lifting import Lifting
from golsfem.elements.space import Space
from golsfem.problem.system import Condition, FirstOrderSystem
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import sample

# By how many degrees a lifting goes beyond the space, by dimension.
LIFTING_SURPLUS = {2: 5, 3: 2}


@dataclass(frozen=True)
class Approximation:
    """Coefficients (space.size,) for `system`, and perhaps a lifting of its Dirichlet data."""

    system: FirstOrderSystem
    space: Space
    coefficients: Floats
    lifting: Lifting | None = None

    def fields(self, block: Block) -> Fields:
        """The fields at the block's points."""
        fields = block.fields(self.coefficients)
        return fields if self.lifting is None else self.lifting.add_to(fields, block)

    def trace(self, block: FacetBlock) -> Floats:
        """w, (q, m), at the block's points."""
        potential = block.potential(self.coefficients)
        return potential if self.lifting is None else potential + self.lifting.on_facets(block)

    def drop(self, block: FacetBlock, condition: Condition) -> Floats:
        """What the condition's `transfer` multiplies: w, on a joint less that of the other side."""
        return (
            self.trace(block) - self.trace(block.twin) if condition.is_joint else self.trace(block)
        )

    @property
    def potential(self) -> Floats:
        """The values (N,) at the mesh's nodes."""
        return self.space.potential(self.coefficients)

    def impose_conditions(self, quadrature: Quadrature) -> None:
        """Interpolate the Dirichlet data and project the Neumann data, in place."""
        for part, block, cache in quadrature.facets:
            condition = self.system.boundary[part]
            if condition.dirichlet is not None:
                block.set_potential(self.coefficients, condition.dirichlet)
            elif not condition.transfer:
                block.set_flux(self.coefficients, sample(condition.flux, block, cache))
        # On a joint, the two sides' fluxes add up to their data. Later corrections keep that.
        joints = [x for x in quadrature.facets if self.system.boundary[x[0]].kind == "joint"]
        surplus = np.zeros(self.space.size if joints else 0)
        for part, block, cache in joints:
            block.set_flux(
                surplus,
                block.normal_flux(self.coefficients)
                - sample(self.system.boundary[part].flux, block, cache),
            )
        for _, block, _ in joints:
            both = block.normal_flux(surplus) + block.twin.normal_flux(surplus)
            block.set_flux(self.coefficients, block.normal_flux(self.coefficients) - both / 2)

    def lifted(self, extra: int = 0) -> "Approximation":
        """With a lifting, if the Dirichlet data need one: `extra` degrees above the usual one."""
        highest = self.space.degree + LIFTING_SURPLUS[self.space.mesh.dimension] + extra
        degree = int(min(self.system.dirichlet_degree, highest))
        if degree <= self.space.degree:
            return self
        data = {
            i: x.dirichlet for i, x in enumerate(self.system.boundary) if x.dirichlet is not None
        }
        return replace(self, lifting=Lifting(self.space, self.coefficients, data, degree))
