"""One mesh with its space, quadrature, residual weight and sampled data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from golsfem.arrays import Flags, Floats, Selection
from golsfem.elements.blocks import (
    POLYNOMIAL_DEGREE,
    Block,
    FacetBlock,
    Fields,
    cell_chunks,
    facet_blocks,
)
from golsfem.elements.lifting import Lifting
from golsfem.elements.quadrature import affordable_degree, simplex_rule
from golsfem.elements.space import Space
from golsfem.parallel import parallel_map
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.sampling import Cache


class Quadrature:
    """A rule of one degree over the cells, or over `chosen` (M,) ones, in cache-sized blocks."""

    def __init__(
        self, space: Space, degree: int, chosen: Flags | None = None, keep: bool = False
    ) -> None:
        """With `keep`, data are sampled once and stored for later sweeps."""
        self.space, self.mesh, self.degree, self._keep = space, space.mesh, degree, keep
        self.rule = simplex_rule(self.mesh.dimension, degree)
        self._chunks: list[tuple[int, Selection, Cache]] = [
            (region, cells, {}) for region, cells in cell_chunks(self.mesh, self.rule, chosen)
        ]

    def sweep(self, visit: Callable[[int, Block, Cache], None]) -> None:
        """Call `visit(region, block, cache)` for every block, in parallel."""

        def run(chunk: tuple[int, Selection, Cache]) -> None:
            region, cells, cache = chunk
            visit(region, Block(self.mesh, cells, self.rule), cache if self._keep else {})

        parallel_map(run, self._chunks)

    def facets(self, chosen: Flags) -> Iterator[tuple[int, FacetBlock]]:
        """(part, block) for the `chosen` (B,) boundary facets, with a stronger rule."""
        return facet_blocks(self.mesh, self.degree + 3, chosen)


def choose_degree(space: Space, residual_degree: float) -> int:
    """The degree that integrates squared residuals exactly, if that is affordable."""
    limit = affordable_degree(space.mesh.dimension, space.mesh.cell_count)
    return int(min(2 * residual_degree, limit))


class Discretisation:
    """What all systems on one mesh share. `weights` (M,) multiplies rho^2 in the functional."""

    def __init__(self, space: Space, systems: Sequence[FirstOrderSystem], weights: Floats) -> None:
        self.space, self.mesh, self.weights = space, space.mesh, weights
        needed = max(system.residual_degree(POLYNOMIAL_DEGREE) for system in systems)
        self.quadrature = Quadrature(space, choose_degree(space, needed), keep=True)

    def operator_quadrature(self, system: FirstOrderSystem) -> Quadrature:
        """The rule for the matrix, which needs fewer points when only the sources vary."""
        degree = choose_degree(self.space, system.operator_degree(POLYNOMIAL_DEGREE))
        return (
            self.quadrature if degree == self.quadrature.degree else Quadrature(self.space, degree)
        )


@dataclass(frozen=True)
class Approximation:
    """A flux and a potential for `system`: coefficients (space.size,), and perhaps a lifting."""

    system: FirstOrderSystem
    space: Space
    coefficients: Floats
    lifting: Lifting | None = None

    def local(self, block: Block) -> Floats:
        """The local coefficients on a block."""
        return self.space.gather(self.coefficients, block.cells)

    def fields(self, block: Block) -> Fields:
        """The fields at the block's points."""
        fields = block.fields(self.local(block))
        return fields if self.lifting is None else self.lifting.add_to(fields, block)

    @property
    def potential(self) -> Floats:
        """The nodal values (N,)."""
        return self.space.potential(self.coefficients)
