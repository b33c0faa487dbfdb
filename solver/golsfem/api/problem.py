"""`Problem`: what the user said, checked on the shape on which it will be solved."""

from functools import cached_property

import numpy as np

from golsfem.errors import InputError
from golsfem.expressions.tree import Expression
from golsfem.mesh.groups import fold
from golsfem.problem.definition import Definition
from golsfem.problem.validation import check_data
from golsfem.reduction.plain import reduce_geometry, reduce_problem
from golsfem.reduction.revolution import axis_facets
from golsfem.reduction.sizes import Measures


class Problem(Definition):
    """-div(A grad u) + b . grad u + c u = f1 + div f2, with the flux s = -A grad u - f2.

    The arguments are the keys of a problem file, with those under `equation` at the top level.
    Wherever a file takes an expression, a callable `f(x, y[, z])` will do too. Bad input raises
    `InputError` at once.
    """

    def _check(self) -> None:
        given = [self.primal, *map(self.adjoint, self.outputs)]
        mesh, systems = reduce_geometry(self, self.shape, given)
        if self.is_axisymmetric:
            self._check_axis()
        for system in systems:
            check_data(mesh, system)
        for output in self.outputs:
            plain = reduce_problem(self, output)
            if self.weights(output).sheets:
                check_data(plain.mesh, plain.systems[1])

    @cached_property
    def _measures(self) -> Measures:
        return Measures(self)

    def _measure(
        self, labels: frozenset[int], of_parts: bool, sheet: int | None = None
    ) -> Expression:
        return self._measures(labels, of_parts, sheet)

    def _check_axis(self) -> None:
        """The axis is a line in the solid, and holding a value on a line has no effect."""
        mesh = self.shape.mesh if self.shape else self.mesh
        held = {
            i: x.dirichlet.key
            for i, x in enumerate(self.primal.boundary)
            if x.dirichlet is not None
        }
        off_axis = {
            held.get(part) for part in np.unique(mesh.boundary.parts[~axis_facets(mesh)]).tolist()
        }
        for key in held.values():
            if key not in off_axis and fold(key.removesuffix(".dirichlet")) != "boundary.default":
                raise InputError(
                    "this group lies wholly on the axis, which is only a line in the solid, so no "
                    "value can be held there; the axis needs no condition", key,
                )  # fmt: skip
