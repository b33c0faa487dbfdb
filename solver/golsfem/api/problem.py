"""`Problem`: what the user said, checked on the shape on which it will be solved."""

from collections.abc import Collection

import numpy as np

from golsfem.errors import InputError
from golsfem.expressions.tree import Expression
from golsfem.problem.definition import Definition
from golsfem.reduction.axis import check_axis
from golsfem.reduction.plain import Plain, reduce_problem
from golsfem.reduction.sizes import area, true_shape


class Problem(Definition):
    """-div(A grad u) + b . grad u + c u = f1 + div f2, with the flux s = -A grad u - f2.

    The arguments are the keys of a problem file, with those under `equation` at the top level.
    Wherever a file takes an expression, a callable `f(x, y[, z])` will do too. Bad input raises
    `InputError` at once.
    """

    def _check(self) -> None:
        if self.is_axisymmetric:
            self.remarks += check_axis(self)
        self._reduced = {output: reduce_problem(self, output) for output in self.outputs}

    def _area(self, parts: Collection[int]) -> Expression:
        true = true_shape(self, self.shape)
        boundary = true.mesh.boundary
        members = np.isin(boundary.parts, list(parts))
        return area(true, boundary.cells[members], boundary.sides[members])


def reduced(problem: Problem, output: str | None) -> Plain:
    """The plain systems behind one output, as they were made with the problem."""
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; load_problem() reads one from a file")
    plain = problem._reduced[problem.find_output(output)]
    for key, function in problem.callables:
        if function.has_changed():
            raise InputError(
                "this function no longer gives the values that it gave when the problem was made; "
                "make the problem again",
                key,
            )
    return plain
