"""Green's function of a point, as a function that can be taken off a whole solid."""

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.tree import Expression
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.curved.map_families import Derivatives, true_coordinates
from golsfem.reduction.singular.green.clearance import in_mirror
from golsfem.reduction.singular.green.function import Green
from golsfem.reduction.singular.green.integration import integral_and_radius


class PointFunction:
    """A `green` function, whose facets of the kind 1 lie in its mirror."""

    def __init__(self, green: Green) -> None:
        self._green = green
        self.diffusion = green.diffusion
        self.strength = green.strength
        self.pole = green.pole

    def apparent_sizes(self, corners: Floats) -> Floats:
        """How wide (n,) simplices with true `corners` (3, k, n) look from the nearer charge."""
        return self._green.apparent_sizes(corners)

    def facet_kinds(self, true: TrueShape, system: FirstOrderSystem) -> Integers:
        """1 for the boundary facets (B,) in the mirror, and 0 for the others."""
        return 1 * in_mirror(true, system, self._green.mirror)

    def is_silent(self, kind: int) -> bool:
        """In its mirror, Green's function meets the condition by itself."""
        return bool(kind)

    def fields(
        self, maps: Derivatives | None, is_bounded: bool, kind: int = 0
    ) -> tuple[Expression, list[Expression]]:
        """S and A grad S, on cells that the `maps` may bend."""
        positions = true_coordinates(maps, len(self.pole))
        green = self._green
        return green.bounded(positions, maps) if is_bounded else green.formulas(positions)

    def integrate(
        self, true: TrueShape, formula: Expression, sites: Floats, measures: Floats, cells: Integers
    ) -> tuple[float, float]:
        """The integral over simplices in the `cells`, and a radius for its error."""
        return integral_and_radius(true, self._green, formula, sites, measures, cells)
