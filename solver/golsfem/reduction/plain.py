"""The two plain systems behind one output, and the way back to the user's fields."""

from collections.abc import Sequence
from dataclasses import dataclass

from golsfem.arrays import Flags
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.ways_back import WaysBack

# A fit within this share of the domain's size is as good as rounding.
_EXACT_FIT = 1e-14


@dataclass(frozen=True)
class PlainProblem:
    """A primal and an adjoint system on a straight `mesh`.

    `offset` has been taken off u, and `element_maps` bend the mesh into the user's shape.
    If it `is_singular`, a singular function has been taken off a potential too. The
    `balance_weight` is the user's factor on rho in the least-squares functional, if there is one.
    Above the height y = `horizon` lie the images of open space.
    """

    mesh: Mesh
    systems: Sequence[FirstOrderSystem]
    offset: float
    balance_weight: float | None
    element_maps: ElementMaps | None
    ways_back: WaysBack
    is_singular: bool
    horizon: float

    def is_exterior(self, mesh: Mesh) -> Flags:
        """Flag the cells (M,) of a refinement that stand for the space beyond an open boundary."""
        return (mesh.points[:, 1] > self.horizon)[mesh.corners[0]]

    @property
    def limiting_cause(self) -> str:
        """What keeps the interval from ever closing."""
        gap = 0.0 if self.element_maps is None else self.element_maps.gaps.max()
        if gap < _EXACT_FIT * self.mesh.extent:
            return "rounding"
        return f"the fit of the curved shape (to within {gap:.1g})"
