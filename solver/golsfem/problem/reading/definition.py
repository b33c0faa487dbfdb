"""A boundary value problem with its outputs."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, Self

from golsfem.errors import InputError, unknown
from golsfem.expressions.tree import ONE
from golsfem.mesh.building.omission import shape_without_regions
from golsfem.mesh.building.overlaps import PERIODIC
from golsfem.mesh.seams.sphere import sphere_name
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.names import entries, entry_name, find_name, fold
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Floating
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.output import Extreme, Output, Point
from golsfem.problem.reading.boundary import ConditionReader, body_equations
from golsfem.problem.reading.cell_arrays import shape_with_origins, with_origins
from golsfem.problem.reading.cut_domain import cut_open
from golsfem.problem.reading.data import Reader
from golsfem.problem.reading.effective import read_directions
from golsfem.problem.reading.left_out import leave_out
from golsfem.problem.reading.matrices import read_conductors
from golsfem.problem.reading.outputs import OutputReader
from golsfem.problem.reading.statements import MATRICES, SUM, Statement
from golsfem.problem.system import Coefficients, FirstOrderSystem

POLYGON_NOTE = (
    "Curved edges or faces were straightened: the answer and its interval are for the polygon "
    "(or polyhedron) of the initial mesh."
)


def _choose(given: Any, options: tuple[str, ...], key: str) -> str:
    """The one of the `options` that is `given`, however it is spelt."""
    if not isinstance(given, str) or fold(given) not in options:
        raise InputError(unknown("value", str(given), options), key)
    return fold(given)


def _read_shape(mesh: Mesh, is_straightened: bool) -> CurvedShape | None:
    if is_straightened:
        return None
    shape = mesh.shape
    if isinstance(shape, str):
        raise InputError(
            f"{shape}. With 'curves: straight', the polygon is solved instead", "curves"
        )
    return shape


class Equation(NamedTuple):
    """The terms of the equation as a user gives them, or None for those that are left out."""

    diffusion: Any
    convection: Any
    reaction: Any
    source: Any
    flux_source: Any
    point_source: Any


class Definition:
    """The arguments of `golsfem.Problem`, read into fields on the labels of its mesh.

    `primal` is the system as it was stated, and `sources` lists its point sources. `shape` is the
    curved shape that is followed, if any. `remarks` says what was left out of the problem, or
    ignored in it. `callables` lists, by key, the functions that could not be traced. `extremes`
    has the outputs that are a minimum or a maximum, whose weights are all zero.
    """

    def __init__(
        self,
        mesh: Mesh,
        equation: Equation,
        *,
        boundary: Mapping[Any, Any],
        statements: Sequence[Statement],
        parameters: Mapping[str, Any],
        balance_weight: float | str,
        exact: Mapping[str, Any],
        coordinates: str,
        curves: str,
    ) -> None:
        if not isinstance(boundary, Mapping):
            raise InputError("expected a map from boundary groups to conditions", "boundary")
        coordinates = _choose(coordinates, ("cartesian", "axisymmetric"), "coordinates")
        curves = _choose(curves, ("follow", "straight"), "curves")
        self.is_axisymmetric = coordinates == "axisymmetric"
        self.follows_curves = curves == "follow"
        shape = _read_shape(mesh, is_straightened=not self.follows_curves)
        sums = {each.name: each.content for each in statements if each.kind == SUM}
        data = {"equation": equation._asdict(), "outputs": sums}
        mesh, shape = with_origins(mesh, shape, data)
        kept = leave_out(mesh.as_initial(), shape, equation.diffusion, boundary, parameters)
        has_transfer = any("transfer" in terms for terms in sums.values())
        self.domain = cut_open(kept.mesh, kept.shape, boundary, has_transfer or bool(kept.notes))
        self.mesh = self.domain.mesh
        self.shape = self.domain.shape
        self._polygon = mesh
        self._left_out = kept.labels

        reader = Reader(self.mesh, parameters, self.domain.inner_parts, mesh.cell_count)
        self._reader = reader
        self.parameters = {
            name: float(formula.value)
            for name, formula in reader.parameters.items()
            if not formula.degree
        }
        self.balance_weight = self._read_balance_weight(balance_weight)
        exact_fields = entries(exact, ("solution", "adjoint"), "exact")
        regions = self._read_regions(equation)
        conditions = ConditionReader(reader, self.domain, boundary)
        for label, condition in conditions.bodies.items():
            self._check_body_data(label, regions[label], condition)
            regions[label] = body_equations(condition, mesh.dimension)
        self.sources = reader.points(equation.point_source, "equation.point_source")
        solution = self._read_exact(exact_fields.get("solution"), "exact.solution")
        self.primal = FirstOrderSystem(tuple(regions), tuple(conditions.parts), solution)
        self._outputs: dict[str, Output] = {}
        self._columns: dict[str, FirstOrderSystem] = {}
        self.extremes: dict[str, Extreme] = {}
        for statement in statements:
            self._read_output(statement)
        self._read_exact_adjoints(exact_fields.get("adjoint", {}))
        self.callables = reader.callables
        self.remarks = [*kept.notes, *reader.notes]

    def follow(self, shape: CurvedShape) -> None:
        """Go over to another fit of the same curves, as it comes with the mesh that was given."""
        if self._polygon.origins is not None:
            shape = shape_with_origins(self._polygon, shape, "equation")
        rest = shape_without_regions(shape, self._left_out) if self._left_out else shape
        self.domain = self.domain.on_shape(rest)
        self.shape = self.domain.shape

    def _read_regions(self, equation: Equation) -> list[Coefficients]:
        reader = self._reader
        diffusion = reader.diffusion(equation.diffusion, self.domain.bodies)
        convection = reader.on_cells(equation.convection, "equation.convection", 1)
        reaction = reader.on_cells(equation.reaction, "equation.reaction", 0)
        source = reader.on_cells(equation.source, "equation.source", 0)
        flux_source = reader.on_cells(equation.flux_source, "equation.flux_source", 1)
        return [
            Coefficients(
                diffusion=diffusion[label],
                convection=convection[label],
                reaction=reaction[label],
                source=source[label],
                flux_source=flux_source[label],
            )
            for label in range(len(diffusion))
        ]

    def _read_output(self, statement: Statement) -> None:
        reader = OutputReader(self._reader, self.domain, self.primal)
        name, kind, content, *_ = statement
        if kind == SUM:
            self._outputs[name] = reader.read(content, statement.key)
        elif kind in MATRICES:
            read = read_conductors if kind == "matrix" else read_directions
            conductors = dict(zip(content, read(reader, statement), strict=True))
            for row, column in product(conductors, repeat=2):
                self._outputs[entry_name(name, row, column)] = conductors[row].inflow
                self._columns[entry_name(name, row, column)] = conductors[column].system
        else:
            self.extremes[name] = reader.extreme(kind, content, statement.key)
            self._outputs[name] = reader.read({}, statement.key)

    def with_probe(self, output: str, position: Sequence[float]) -> Self:
        """A copy in which the extreme called `output` has become the value at a `position`."""
        point = Point(tuple(position), ONE, self.extremes[output].key)
        probed = copy(self)
        probed._outputs = {output: replace(self._outputs[output], points=(point,))}
        return probed

    def posed_for(self, output: str | None) -> Self:
        """The problem whose solution an output measures: for a matrix's entry, its column's."""
        column = self._columns.get(self.find_output(output))
        if column is None:
            return self
        posed = copy(self)
        posed.primal = column
        posed.sources = ()
        return posed

    def _read_exact_adjoints(self, adjoints: Any) -> None:
        if not isinstance(adjoints, Mapping):
            raise InputError("expected a map from outputs to their adjoints", "exact.adjoint")
        for name, datum in adjoints.items():
            key = f"exact.adjoint.{name}"
            fields = self._read_exact(datum, key)
            output = self.find_output(str(name), key)
            if output in self._outputs:  # it may see other parameters
                self._outputs[output] = replace(self._outputs[output], exact=fields)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user must hear, since it can change what the numbers mean."""
        return self.notes_on(self.shape)

    def notes_on(self, shape: CurvedShape | None) -> tuple[str, ...]:
        """The notes for a result on this `shape`, or else on the polygon."""
        notes = [
            note for note in self.mesh.notes if note != PERIODIC or not self.domain.seams.pairs
        ]
        if self.domain.is_bent:
            notes.append(
                "The facets of the open boundary were bent onto the "
                f"{sphere_name(self.mesh.dimension)} through their nodes."
            )
        if (shape is None or not self.follows_curves) and self._polygon.shape is not None:
            notes.append(POLYGON_NOTE)
        elif shape is not None and (gap := shape.element_maps.gaps.max()):
            notes.append(
                f"The curves are followed to within {gap:.1g}, which counts in the interval."
            )
        return tuple(dict.fromkeys([*notes, *self.remarks]))

    def _check_body_data(self, label: int, data: Coefficients, condition: Condition) -> None:
        """In a region that is held or floats, refuse a floating source and note ignored data."""
        body = self.domain.bodies[label]
        if data.source and isinstance(condition, Floating):
            raise InputError(
                f"the floating region {body!r} takes no source; leave it out "
                "here, and give what it releases in all as {floating: -Q}",
                data.source.key,
            )
        for field in (data.convection, data.reaction, data.source, data.flux_source):
            if field:
                note = f"{field.key} is ignored in {body!r}, which is held or floats."
                self._reader.notes.append(note)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs."""
        return tuple(self._outputs)

    def find_output(self, name: str | None, key: str = "") -> str:
        """The output called `name`; None stands for the only one."""
        if name is None:
            if len(self.outputs) > 1:
                raise InputError(f"choose one of the outputs: {', '.join(self.outputs)}", key)
            return self.outputs[0]
        return find_name("output", str(name), self.outputs, key)

    def weights(self, output: str | None = None) -> Output:
        """The terms of an output."""
        name = self.find_output(output)
        if name not in self._outputs:
            raise InputError(
                f"{name!r} is a formula or sees other parameters, so it has no terms here"
            )
        return self._outputs[name]

    def all_weights(self) -> list[Output]:
        """The terms of all outputs that see these parameters."""
        return list(self._outputs.values())

    def adjoint(self, output: str | None = None) -> FirstOrderSystem:
        """The physical adjoint of an output's four weights."""
        return self.weights(output).adjoint(self.posed_for(output).primal)

    def _read_balance_weight(self, given: Any) -> float | None:
        if isinstance(given, str) and fold(given) == "auto":
            return None
        (weight,) = self._reader.field(given, "balance_weight").entries
        if weight.degree or weight.value <= 0:
            raise InputError("expected 'auto' or a positive constant", "balance_weight")
        return float(weight.value)

    def _read_exact(self, datum: Any, key: str) -> tuple[Field, ...] | None:
        if datum is None:
            return None
        fields = self._reader.on_regions(datum, key, 0)
        if any(field is None or field.is_opaque or field.is_by_cell for field in fields):
            raise InputError("give a formula, to be differentiated, for every region", key)
        return tuple(field or NOTHING for field in fields)
