"""Sweep over the cells and the boundary facets of a mesh."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from golsfem.arrays import Flags, Selection
from golsfem.elements.blocks import Block, FacetBlock, cell_chunks, facet_blocks
from golsfem.elements.quadrature import Rule, affordable_degree, conical_rule, simplex_rule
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
        self.space = space
        self.mesh = space.mesh
        self.degree = degree
        self._keep = keep
        self._chosen = chosen
        d = self.mesh.dimension
        rules = [(simplex_rule(self.mesh.dimension, degree), chosen)]
        if self.mesh.poles:
            is_pole = self.mesh.is_pole[space.frames.corners]
            corners = np.where(is_pole.any(axis=0), is_pole.argmax(axis=0), -1)
            corners = corners if chosen is None else np.where(chosen, corners, -2)
            rules = [(rules[0][0], corners == -1)]
            rules += [
                (conical_rule(d, degree, i), corners == i) for i in range(d + 1) if i in corners
            ]
        self._chunks: list[tuple[int, Selection, Rule, Cache]] = [
            (region, cells, rule, {})
            for rule, flags in rules
            for region, cells in cell_chunks(space, rule, flags)
        ]

    def __reduce__(self) -> tuple[type["Quadrature"], tuple[Space, int, Flags | None, bool]]:
        """Without the samples, which are large and can be taken again."""
        return Quadrature, (self.space, self.degree, self._chosen, self._keep)

    @classmethod
    def for_residuals(
        cls, space: Space, residual_degree: float, keep: bool = False
    ) -> "Quadrature":
        """The rule that integrates squared residuals exactly, if that is affordable."""
        return cls(space, _degree_for(space, residual_degree), keep=keep)

    def for_operator(self, system: FirstOrderSystem) -> "Quadrature":
        """A rule for the `system`'s matrix, which needs fewer points if only the sources vary."""
        degree = _degree_for(self.space, system.operator_degree(self.space.degree))
        return self if degree == self.degree else Quadrature(self.space, degree)

    def suits(self, systems: Sequence[FirstOrderSystem]) -> bool:
        """Whether it covers all cells, and is as strong as `for_residuals` asks for the systems."""
        needed = max(system.residual_degree(self.space.degree) for system in systems)
        return self._chosen is None and self.degree >= _degree_for(self.space, needed)

    def sweep(self, visit: Callable[[int, Block, Cache], None]) -> None:
        """Call `visit(region, block, cache)` for every block, in parallel."""

        def run(chunk: tuple[int, Selection, Rule, Cache]) -> None:
            region, cells, rule, cache = chunk
            visit(region, Block(self.space, cells, rule), cache if self._keep else {})

        parallel_map(run, self._chunks)

    @cached_property
    def facets(self) -> list[tuple[int, FacetBlock, Cache]]:
        """(part, block, cache) for the boundary facets, with a stronger rule."""
        return [(part, block, {}) for part, block in facet_blocks(self.space, self.degree + 3)]


def _degree_for(space: Space, residual_degree: float) -> int:
    limit = affordable_degree(space.mesh.dimension, space.mesh.cell_count, space.degree)
    return int(min(2 * residual_degree, limit))
