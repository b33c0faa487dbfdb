"""`Problem`: what the user said, checked on the shape on which it will be solved."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

from golsfem.api.meshes import MeshFile, source_of
from golsfem.errors import CoarseFitError, InputError
from golsfem.files.msh.selections import read_adjustments
from golsfem.mesh.curved.aim import CLOSEST, USUAL, Aim
from golsfem.mesh.simplicial import NOT_FITTED, CurvedShape, Mesh
from golsfem.names import fold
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
        scale: Any = None,
        groups: Mapping[str, Any] | None = None,
    ) -> None:
        self._file: MeshFile | None = None
        if isinstance(mesh, Mesh):
            follows_curves = fold(str(curves)) != "straight"
            mesh = _prepared(mesh, follows_curves, scale, groups, parameters)
            self._file = source_of(mesh) if isinstance(mesh.shape, CurvedShape) else None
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
        # The problem on each closer fit that has been made, with the aim of that fit.
        self._refits: list[tuple[Aim, Problem | None]] = []
        try:
            self._reduce()
        except CoarseFitError:
            if (closest := refitted(self, CLOSEST)) is None:
                raise
            vars(self).update(vars(closest), _refits=[])

    def _reduce(self) -> None:
        """Many faults show only in a reduction, so those run at once, and are kept."""
        self._reduced = {output: reduce_problem(self, output) for output in self.outputs}


def _prepared(mesh: Mesh, follows_curves: bool, scale: Any, groups: Any, parameters: Any) -> Mesh:
    """The `mesh`, read again if it lacks the `scale`, the `groups` or the fit of its curves."""
    lacks_fit = follows_curves and mesh.shape == NOT_FITTED
    if scale is None and groups is None and not lacks_fit:
        return mesh
    file = source_of(mesh)
    if file is None:
        if lacks_fit:
            return mesh
        raise InputError(
            "this needs a mesh just as read_mesh() gives it; for one from arrays, scale the points "
            "and name the groups in mesh_from_arrays()",
            "groups" if scale is None else "scale",
        )
    more = read_adjustments(scale, groups, parameters)
    given = file.adjustments
    if given.selections and more.scale != 1:
        raise InputError("the mesh has groups already, so give the scale to read_mesh()", "scale")
    both = given._replace(
        scale=given.scale * more.scale, selections=given.selections + more.selections
    )
    aim = file.aim or USUAL if follows_curves else None
    return replace(file, adjustments=both, aim=aim).read()


def aim_of(problem: Problem) -> Aim | None:
    """What the problem's curves were fitted for, if they can be fitted again."""
    file = problem._file
    return file.aim if file and file.snapshot and problem.shape else None


def refitted(problem: Problem, aim: Aim) -> Problem | None:
    """The same problem on a fit for the `aim`, if there can be one."""
    if aim_of(problem) is None or aim_of(problem) is aim:
        return None
    for earlier, result in problem._refits:
        if earlier is aim or (earlier.rtol == aim.rtol and earlier.is_even and aim.is_even):
            return result
    assert problem._file is not None
    closer: Problem | None = None
    try:
        shape = problem._file.fit(aim)
        if isinstance(shape, CurvedShape):
            closer = copy(problem)
            closer._file = replace(problem._file, aim=aim)
            closer.follow(shape)
            closer._reduce()
    except CoarseFitError:
        closer = None
    problem._refits.append((aim, closer))
    return closer


def all_fits(problem: Problem) -> list[Problem]:
    """The problem, and itself on each other fit that a solve has made."""
    return [problem, *filter(None, (closer for _, closer in problem._refits))]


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
