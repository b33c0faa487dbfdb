"""A mesh and its two systems, while singular parts are taken off them one by one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError, place
from golsfem.expressions.tree import Expression
from golsfem.mesh.bisection import refine
from golsfem.mesh.charts import Charts
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.output import Point
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.fans import Fan
from golsfem.reduction.singular import Crowded, Site

_MAX_SHRINKINGS = 40


class Singularities:
    """The reductions of points, jumps and seams change `mesh` and `systems` until both are plain.

    `count` is that of the singular parts taken off. `nodes` lists the straight positions (d,) of
    those that sit at a node, and `poles` of those that need not.
    """

    def __init__(
        self, mesh: Mesh, systems: Sequence[FirstOrderSystem], charts: Charts | None
    ) -> None:
        self.mesh = mesh
        self.systems = list(systems)
        self.charts = charts
        self.count = 0
        self.nodes: list[Floats] = []
        self.poles: list[Floats] = []

    @property
    def true(self) -> TrueShape:
        """The true shape of the present mesh."""
        return TrueShape(self.mesh, self.charts, self.systems[0].weight_bounds is not None)

    def add_constant(self, amount: Expression, slack: float = 0.0) -> None:
        """Add a number to the output, give or take `slack`."""
        adjoint = self.systems[1]
        slack += amount.constant.noise + 2 * EPSILON * abs(amount.value)
        self.systems[1] = replace(
            adjoint, constant=adjoint.constant + float(amount.value), slack=adjoint.slack + slack
        )

    def change_at(self, position: Floats, hint: Floats, action: Callable[[Site], None]) -> None:
        """Apply an `action` to the fan at a node, which shrinks until it is not found crowded.

        Of several nodes at the `position` (d,), it is the one on the side of the `hint` (d,).
        """
        is_off_axis = self.true.is_axisymmetric and bool(position[0])
        others = [node for node in self.nodes if (node != position).any()]
        for _ in range(_MAX_SHRINKINGS):
            fan = Fan.around(self.mesh, position, hint, others, is_off_axis).narrowed(self.tensors)
            with suppress(Crowded):
                site = Site.of(fan, self.systems)
                action(site)
                self.mesh, self.systems = site.result()
                return
            is_own = (fan.mesh.corners == fan.node).any(axis=0)
            self.mesh = refine(fan.mesh, is_own).fine.as_initial()
        raise Crowded

    def tensors(self, mesh: Mesh, cells: Integers) -> Floats:
        """The diffusion (n, d, d) at the centres of the `cells`."""
        centres = mesh.cell_sites(cells).mean(axis=1, keepdims=True)
        fields = [self.systems[0].regions[label].diffusion for label in mesh.regions[cells]]
        values = [field(centres[..., [i]])[..., 0, 0] for i, field in enumerate(fields)]
        identity = np.eye(mesh.dimension)
        return np.array([value if value.shape else value * identity for value in values])


@contextmanager
def at_point(point: Point) -> Iterator[None]:
    """Give a refusal that names no key the key and the place of a `point`."""
    try:
        yield
    except InputError as error:
        if error.key or isinstance(error, CheckError):
            raise
        raise InputError(
            f"at {place(np.array(point.position))}: {error.cause}", point.key
        ) from None
