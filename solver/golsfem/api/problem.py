"""`Problem`: what the user said, checked on the shape on which it will be solved."""

import numpy as np

from golsfem.errors import InputError, place
from golsfem.mesh.contact import missing_joints
from golsfem.mesh.groups import fold
from golsfem.problem.continuity import check_continuity
from golsfem.problem.definition import Definition
from golsfem.problem.validation import check_data, unfixed_pieces
from golsfem.reduction.plain import reduce_geometry
from golsfem.reduction.revolution import axis_facets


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
            check_continuity(mesh, system)
        if pieces := unfixed_pieces(mesh, systems[0]):
            is_whole = len(pieces[0]) == mesh.cell_count
            near = place(mesh.cell_vertices(pieces[0][:1]).mean(axis=1)[:, 0])
            piece = "the domain" if is_whole else f"the piece at {near}"
            notes = " ".join(missing_joints(mesh, is_whole))
            raise InputError(
                f"the solution is not fixed on {piece}: it has no Dirichlet or Robin part and no "
                f"reaction, so any constant could be added{notes and '. '}{notes}", "boundary",
            )  # fmt: skip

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
            if key not in off_axis and fold(key.rpartition(".")[0]) != "boundary.default":
                raise InputError(
                    "this group lies wholly on the axis, which is only a line in the solid, so no "
                    "value can be held there; the axis needs no condition", key,
                )  # fmt: skip
