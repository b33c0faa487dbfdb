"""A boundary value problem with its outputs."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from golsfem.errors import InputError, unknown
from golsfem.expressions.tree import Expression, apply
from golsfem.mesh.simplicial import Mesh, Shape
from golsfem.names import entries, fold
from golsfem.problem.conditions import ConditionReader, body_equations
from golsfem.problem.fields import Field
from golsfem.problem.layout import has_key, lay_out
from golsfem.problem.left_out import leave_out
from golsfem.problem.output import Output
from golsfem.problem.reading import Reader
from golsfem.problem.system import NOTHING, Coefficients, Condition, FirstOrderSystem
from golsfem.problem.terms import OutputReader

POLYGON_NOTE = (
    "Curved edges or faces were straightened: the answer and its interval are for the polygon "
    "(or polyhedron) of the initial mesh."
)


def _choose(given: Any, options: tuple[str, str], key: str) -> bool:
    """Whether it is the second of the two."""
    if not isinstance(given, str) or fold(given) not in options:
        raise InputError(unknown("value", str(given), options), key)
    return fold(given) == options[1]


def _read_shape(mesh: Mesh, is_straightened: bool) -> Shape | None:
    if is_straightened:
        return None
    if isinstance(mesh.shape, str):
        raise InputError(
            f"{mesh.shape}. With 'curves: straight', the polygon is solved instead", "curves"
        )
    return mesh.shape


class Definition:
    """The arguments of `golsfem.Problem`, read into fields on the labels of its mesh.

    `shape` is the curved shape that is followed, if any. `remarks` says what was left out of the
    problem as it was given, or ignored in it. `callables` lists, by key, the functions that could
    not be traced.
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
        if not isinstance(mesh, Mesh):
            raise InputError("expected a mesh from read_mesh() or mesh_from_arrays()", "mesh")
        if not isinstance(boundary := boundary or {}, Mapping):
            raise InputError("expected a map from boundary groups to conditions", "boundary")
        self.is_axisymmetric = _choose(coordinates, ("cartesian", "axisymmetric"), "coordinates")
        shape = _read_shape(mesh, _choose(curves, ("follow", "straight"), "curves"))
        domain = leave_out(mesh.as_initial(), shape, diffusion, boundary, parameters or {})
        has_transfer = isinstance(outputs, Mapping) and any(
            has_key(terms, "transfer") for terms in outputs.values()
        )
        by_region = has_transfer or bool(domain.notes)
        self.layout = layout = lay_out(domain.mesh, domain.shape, boundary, by_region)
        self.mesh, self.shape = layout.mesh, layout.shape
        self._reader = reader = Reader(self.mesh, parameters or {}, layout.inner_parts)
        self.parameters = {k: float(v.value) for k, v in reader.parameters.items() if not v.degree}
        self.balance_weight = self._read_weight(balance_weight)
        known = entries(exact or {}, ("solution", "adjoint"), "exact")

        columns = zip(
            reader.diffusion(diffusion, layout.bodies),
            reader.on_cells(convection, "equation.convection", 1),
            reader.on_cells(reaction, "equation.reaction", 0),
            reader.on_cells(source, "equation.source", 0),
            reader.on_cells(flux_source, "equation.flux_source", 1),
            strict=True,
        )
        regions = [Coefficients(a, b, NOTHING, c, f1, f2) for a, b, c, f1, f2 in columns]
        conditions = ConditionReader(reader, layout, boundary)
        for label, condition in conditions.bodies.items():
            self._check_unheated(label, regions[label], condition)
            regions[label] = body_equations(condition, mesh.dimension)
        self.sources = reader.points(point_source, "equation.point_source")
        self.primal = FirstOrderSystem(
            tuple(regions),
            tuple(conditions.parts),
            self._read_exact(known.get("solution"), "exact.solution"),
        )
        self.primal = replace(self.primal, boundary=tuple(map(self._spread_out, conditions.parts)))

        if not isinstance(outputs, Mapping) or not outputs:
            raise InputError("name at least one output, as in {total: {volume: 1}}", "outputs")
        terms = OutputReader(reader, layout, self.primal)
        self._outputs = {str(name): terms.read(x, str(name)) for name, x in outputs.items()}
        if not isinstance(known.get("adjoint", {}), Mapping):
            raise InputError("expected a map from outputs to their adjoints", "exact.adjoint")
        for name, datum in known.get("adjoint", {}).items():
            fields = self._read_exact(datum, key := f"exact.adjoint.{name}")
            output = self.find_output(str(name), key)
            self._outputs[output] = replace(self._outputs[output], exact=fields)

        self.callables = reader.callables
        self.remarks = [*domain.notes, *reader.notes]
        self._check()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user must hear, since it can change what the numbers mean."""
        return self.notes_on(self.shape)

    def notes_on(self, shape: Shape | None) -> tuple[str, ...]:
        """The notes for a result on this `shape`, or else on the polygon."""
        notes = list(self.mesh.notes)
        if shape is None and self.mesh.shape is not None:
            notes.append(POLYGON_NOTE)
        elif shape is not None and (gap := shape.charts.gaps.max()):
            notes.append(
                f"The curves are followed to within {gap:.1g}, which counts in the interval."
            )
        return tuple(dict.fromkeys([*notes, *self.remarks]))

    def _check(self) -> None:
        """Refuse what has been read but cannot be solved. That takes the layers above."""

    def _area(self, parts: Collection[int]) -> Expression:
        """The true size of some boundary parts. That too takes the layers above."""
        raise NotImplementedError

    def _spread_out(self, condition: Condition) -> Condition:
        """A floating part's net flux, as a density."""
        if condition.floating is None or not condition.flux:
            return condition
        parts = (i for i, x in enumerate(self.primal.boundary) if x.floating == condition.floating)
        if not (size := self._area(frozenset(parts))).value:
            raise InputError(
                "this lies on the axis, and has no area for a flux", condition.flux.key
            )
        return replace(condition, flux=condition.flux * Field((apply("/", 1, size),)))

    def _check_unheated(self, label: int, data: Coefficients, condition: Condition) -> None:
        source = data.source
        if source and condition.floating is not None:
            raise InputError(
                f"the floating region {self.layout.bodies[label]!r} takes no source; leave it out "
                "here, and give what it releases in all as {floating: -Q}", source.key,
            )  # fmt: skip
        for field in filter(None, (data.convection, data.reaction, source, data.flux_source)):
            self._reader.notes.append(
                f"{field.key} is ignored in {self.layout.bodies[label]!r}, which is held or floats."
            )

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
        name = str(name)
        matches = (
            [name] if name in self.outputs else [x for x in self.outputs if fold(x) == fold(name)]
        )
        if len(matches) != 1:
            raise InputError(unknown("output", name, self.outputs), key)
        return matches[0]

    def weights(self, output: str | None = None) -> Output:
        """The terms of an output."""
        return self._outputs[self.find_output(output)]

    def adjoint(self, output: str | None = None) -> FirstOrderSystem:
        """The physical adjoint of an output's four weights."""
        return self.weights(output).adjoint(self.primal)

    def _read_weight(self, given: Any) -> float | None:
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
        if any(field is None or field.entries[0].is_opaque for field in fields):
            raise InputError("give a formula, to be differentiated, for every region", key)
        return tuple(field or NOTHING for field in fields)
