"""`Problem`: what the user said, checked on the shape on which it will be solved."""

from collections.abc import Mapping
from typing import Any

from golsfem.errors import InputError
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.reading.definition import Definition, Equation
from golsfem.reduction.axis import check_axis
from golsfem.reduction.plain import PlainProblem
from golsfem.reduction.steps import reduce_problem


class Problem(Definition):
    """-div(A grad u) + b . grad u + c u = f1 + div f2, with the flux s = -A grad u - f2.

    The arguments are the keys of a problem file, with those under `equation` at the top level.
    Wherever a file takes an expression, a callable `f(x, y[, z])` will do too. Bad input raises
    `InputError` at once.
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        diffusion: Any = None,
        convection: Any = None,
        reaction: Any = None,
        source: Any = None,
        flux_source: Any = None,
        boundary: Mapping[Any, Any] | None = None,
        outputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        balance_weight: float | str = "auto",
        exact: Mapping[str, Any] | None = None,
        coordinates: str = "cartesian",
        curves: str = "follow",
        point_source: Mapping[Any, Any] | None = None,
    ) -> None:
        super().__init__(
            mesh,
            Equation(diffusion, convection, reaction, source, flux_source, point_source),
            boundary=boundary or {},
            outputs=outputs,
            parameters=parameters or {},
            balance_weight=balance_weight,
            exact=exact or {},
            coordinates=coordinates,
            curves=curves,
        )
        if self.is_axisymmetric:
            self.remarks += check_axis(self)
        # Many faults show only in a reduction, so those run now, and their results are kept.
        self._reduced = {output: reduce_problem(self, output) for output in self.outputs}


def reduced(problem: Problem, output: str | None) -> PlainProblem:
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
