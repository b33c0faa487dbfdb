"""`Problem`: what the user said, checked on the shape on which it will be solved."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from golsfem.announcements import announce
from golsfem.api.mesh_family import MeshFamily
from golsfem.api.meshes import MeshFile, source_of
from golsfem.errors import CoarseFitError, InputError
from golsfem.mesh.curved.aim import CLOSEST, Aim
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.names import fold
from golsfem.problem.reading.definition import Definition, Equation
from golsfem.problem.reading.questions import Input, Questions, Variant
from golsfem.problem.reading.seams import periodic_names
from golsfem.problem.reading.statements import MATRICES, SUM, read_label, read_statements
from golsfem.reduction.axis import check_axis
from golsfem.reduction.plain import PlainProblem
from golsfem.reduction.steps import reduce_problem


class Problem(Definition):
    """The equation `-div(A grad u) + b . grad u + c u = f1 + div f2` on a mesh, with its outputs.

    The arguments after `mesh` are the keys of a problem file, with those under `equation` at the
    top level. Wherever a file takes an expression, a function `f(x, y[, z])` will do too.

    Attributes:
        mesh: The polygon of the domain, with its nodes doubled along inner parts.
        outputs: The names of the outputs, with each entry of a matrix as one.
        parameters: The values of the parameters that do not depend on the position, by name.
        title: The heading of the page.
        notes: The mesh's notes, how closely the curves are followed, and whatever is ignored.

    Raises:
        InputError: At once, if the problem cannot be solved as it is given.
    """

    def __init__(
        self,
        mesh: Mesh | MeshFile,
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
        geometry: Mapping[str, Any] | None = None,
        title: str | None = None,
    ) -> None:
        self.title = read_label(title, "title")
        follows_curves = fold(str(curves)) != "straight"
        meshes = MeshFamily(mesh, follows_curves, scale, groups, geometry, periodic_names(boundary))
        dimension = meshes.at(parameters or {}).dimension
        announce("checking the problem")
        self.questions = Questions(read_statements(outputs), parameters or {}, dimension)
        arguments = {
            "equation": Equation(
                diffusion, convection, reaction, source, flux_source, point_source
            ),
            "boundary": boundary or {},
            "balance_weight": balance_weight,
            "exact": exact or {},
            "coordinates": coordinates,
            "curves": curves,
        }
        own, *others = self.questions.variants
        # The same problem for other parameters, by their number among the variants.
        variants = {
            number: copy(self) for number, other in enumerate(others, 1) if other.statements
        }
        self._pose(meshes, own, arguments)
        for number, problem in variants.items():
            setting = self.questions.setting(number)
            try:
                problem._pose(meshes, self.questions.variants[number], arguments)
            except InputError as error:
                raise InputError(f"with {setting}: {error.cause}", error.key, error.file) from None
            new_notes = [note for note in problem.notes if note not in self.notes]
            self.remarks += [f"With {setting}: {note}" for note in new_notes]
        self._variants: dict[int, Problem] = variants

    def _pose(self, meshes: MeshFamily, variant: Variant, arguments: dict[str, Any]) -> None:
        """Read the data and the outputs of one `variant`, and reduce them."""
        mesh = meshes.at(variant.parameters)
        file = source_of(mesh)
        self._file = file if isinstance(mesh.shape, CurvedShape) else None
        self.dimensions = dict(file.adjustments.constants) if file else {}
        statements = list(variant.statements.values())
        super().__init__(mesh, statements=statements, parameters=variant.parameters, **arguments)
        if self.mesh.origins is not None and meshes.has_remeshed(mesh):
            raise InputError(
                "the periodic sides of this mesh do not match, and on a new mesh the values by "
                "cell would be lost; make them match in the script, with Periodic",
                "boundary",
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
        """Many faults show only in a reduction, so those run at once, and are kept.

        The entries beside a matrix's diagonal can have no fault that those on it lack.
        """
        names = (name for name in self._outputs if name not in self.questions.off_diagonal)
        self._reduced = {name: reduce_problem(self, name) for name in names}

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs, with each entry of a matrix as one."""
        return tuple(self.questions.by_name)

    def find_output(self, name: str | None, key: str = "") -> str:
        """The output called `name`; None stands for the only one."""
        matrix = self.questions.matrices.get(str(name))
        if matrix is not None:
            raise InputError(
                f"{name!r} is a matrix; name one entry, as in {matrix.outputs[0]}",
                key,
            )
        return super().find_output(name, key)


def variant_of(problem: Problem, number: int) -> Problem:
    """The problem for the parameters of that variant."""
    return problem._variants[number] if number else problem


def checked(problem: object) -> Problem:
    """The `problem`, if it is one."""
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; load_problem() reads one from a file")
    return problem


def linear_output(problem: Problem, output: str | None) -> tuple[Problem, str]:
    """An output that has an adjoint, with the problem for the parameters that it sees."""
    name = checked(problem).find_output(output)
    question = problem.questions.by_name[name]
    kind = problem.questions.statements[name].kind
    if not isinstance(question, Input) or kind not in (SUM, *MATRICES):
        raise InputError(f"{name!r} is a {kind}, which has no adjoint; use solve")
    return variant_of(problem, question.variant), name


def probed(problem: Problem, extreme: str, position: Sequence[float]) -> Problem:
    """The problem in which the output called `extreme` is the value at a `position`."""
    result = problem.with_probe(extreme, position)
    result._refits = []
    result._reduce()
    return result


def aim_of(problem: Problem) -> Aim | None:
    """What the problem's curves were fitted for, if they can be fitted again."""
    file = problem._file
    return file.aim if file and file.snapshot and problem.shape and problem.follows_curves else None


def refitted(problem: Problem, aim: Aim) -> Problem | None:
    """The same problem on a fit for the `aim`, if there can be one."""
    if aim_of(problem) is None or aim_of(problem) is aim:
        return None
    for earlier, result in problem._refits:
        if earlier.is_like(aim):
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
    name = problem.find_output(output)
    if name not in problem._reduced:
        problem._reduced[name] = reduce_problem(problem, name)
    for key, function in problem.callables:
        if function.has_changed():
            raise InputError(
                "this function no longer gives the values that it gave when the problem was made; "
                "make the problem again",
                key,
            )
    return problem._reduced[name]
