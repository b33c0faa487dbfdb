"""A mesh and its two systems, while singular parts are taken off them one by one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError, place
from golsfem.expressions.tree import Expression
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.output import Point
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.singular.claims import Check
from golsfem.reduction.singular.refusals import Crowded
from golsfem.reduction.singular.vertex_patch import VertexPatch
from golsfem.reduction.singular.vertex_subtraction import PatchData

# A switch that so many bisections have not left behind runs through the node itself.
MAX_SHRINKINGS = 40


class Singularities:
    """Points, jumps and interface fluxes change `mesh` and `systems` until both are plain.

    `count` is that of the singular parts taken off. `nodes` lists the straight positions (d,) of
    those that sit at a node, and `poles` of those that need not.
    """

    def __init__(self, true: TrueShape, systems: Sequence[FirstOrderSystem], check: Check) -> None:
        self.check = check
        self.mesh = true.mesh
        self.systems = list(systems)
        self.element_maps = true.element_maps
        self._is_axisymmetric = true.is_axisymmetric
        self.count = 0
        self.nodes: list[Floats] = []
        self.poles: list[Floats] = []

    @property
    def true(self) -> TrueShape:
        """The true shape of the present mesh."""
        return TrueShape(self.mesh, self.element_maps, self._is_axisymmetric)

    def add_constant(self, amount: Expression, radius: float = 0.0) -> None:
        """Add a number to the output, give or take `radius`."""
        adjoint = self.systems[1]
        radius += amount.constant.noise + 2 * EPSILON * abs(amount.value)
        self.systems[1] = replace(
            adjoint,
            constant=adjoint.constant + float(amount.value),
            constant_radius=adjoint.constant_radius + radius,
        )

    def change_at(
        self, position: Floats, hint: Floats, action: Callable[[PatchData], None]
    ) -> None:
        """Apply an `action` to the vertex patch at a node, which shrinks while it is crowded.

        Of several nodes at the `position` (d,), it is the one on the side of the `hint` (d,).
        """
        is_off_axis = self.true.is_axisymmetric and bool(position[0])
        others = [node for node in self.nodes if (node != position).any()]
        for _ in range(MAX_SHRINKINGS):
            patch = VertexPatch.around(self.mesh, position, hint, others, is_off_axis)
            patch = patch.narrowed(self.tensors)
            with suppress(Crowded):
                site = PatchData.of(patch, self.systems, self.check)
                action(site)
                self.mesh, self.systems = site.result()
                return
            is_own = (patch.mesh.corners == patch.node).any(axis=0)
            self.mesh = refine(patch.mesh, is_own).fine.as_initial()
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
        position = place(np.array(point.position))
        raise InputError(f"at {position}: {error.cause}", point.key) from None
