"""A boundary value problem with its outputs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from golsfem.errors import InputError, unknown
from golsfem.mesh.groups import fold
from golsfem.mesh.simplicial import Mesh, Shape
from golsfem.problem.fields import Field
from golsfem.problem.output import Output
from golsfem.problem.reading import Reader, entries
from golsfem.problem.system import NOTHING, Coefficients, Condition, FirstOrderSystem

POLYGON_NOTE = (
    "Curved edges or faces were straightened: the answer and its interval are for the polygon "
    "(or polyhedron) of the initial mesh."
)


def _choose(given: Any, options: tuple[str, str], key: str) -> bool:
    """Whether it is the second of the two."""
    if not isinstance(given, str) or fold(given) not in options:
        raise InputError(unknown("value", str(given), options), key)
    return fold(given) == options[1]


def _read_shape(mesh: Mesh, is_straightened: bool) -> tuple[Shape | None, tuple[str, ...]]:
    if mesh.shape is None or is_straightened:
        return None, mesh.notes + (POLYGON_NOTE,) * (mesh.shape is not None)
    if isinstance(mesh.shape, str):
        raise InputError(
            f"{mesh.shape}. With 'curves: straight', the polygon is solved instead", "curves"
        )
    gap = mesh.shape.charts.gaps.max()
    note = f"The curves are followed to within {gap:.1g}, which counts in the interval."
    return mesh.shape, mesh.notes + (note,) * bool(gap)


class Definition:
    """The arguments of `golsfem.Problem`, read into fields on the labels of its mesh.

    `shape` is the curved shape that is followed, if any, and `notes` is what the user must hear.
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
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError("expected a mesh from read_mesh() or mesh_from_arrays()", "mesh")
        self.mesh = mesh.as_initial()
        self.is_axisymmetric = _choose(coordinates, ("cartesian", "axisymmetric"), "coordinates")
        self.shape, self.notes = _read_shape(
            mesh, _choose(curves, ("follow", "straight"), "curves")
        )
        self._reader = reader = Reader(self.mesh, parameters or {})
        self.parameters = {k: float(v.value) for k, v in reader.parameters.items() if not v.degree}
        self.balance_weight = self._read_weight(balance_weight)
        known = entries(exact or {}, ("solution", "adjoint"), "exact")

        columns = zip(
            reader.diffusion(diffusion),
            self._cell_data(convection, "equation.convection", 1),
            self._cell_data(reaction, "equation.reaction", 0),
            self._cell_data(source, "equation.source", 0),
            self._cell_data(flux_source, "equation.flux_source", 1),
            strict=True,
        )
        if not isinstance(boundary or {}, Mapping):
            raise InputError("expected a map from boundary groups to conditions", "boundary")
        conditions = reader.spread(boundary or {}, "boundary", True, self._read_condition)
        self.primal = FirstOrderSystem(
            tuple(Coefficients(a, b, NOTHING, c, f1, f2) for a, b, c, f1, f2 in columns),
            tuple(condition or Condition() for condition in conditions),
            self._read_exact(known.get("solution"), "exact.solution"),
        )

        if not isinstance(outputs, Mapping) or not outputs:
            raise InputError("name at least one output, as in {total: {volume: 1}}", "outputs")
        self._outputs = {
            str(name): self._read_output(terms, str(name)) for name, terms in outputs.items()
        }
        if not isinstance(known.get("adjoint", {}), Mapping):
            raise InputError("expected a map from outputs to their adjoints", "exact.adjoint")
        for name, datum in known.get("adjoint", {}).items():
            fields = self._read_exact(datum, key := f"exact.adjoint.{name}")
            output = self.find_output(str(name), key)
            self._outputs[output] = replace(self._outputs[output], exact=fields)

        self._check()

    def _check(self) -> None:
        """Refuse what has been read but cannot be solved. That takes the layers above."""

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
        """The physical adjoint of an output."""
        return self.weights(output).adjoint(self.primal)

    def _cell_data(self, datum: Any, key: str, rank: int) -> list[Field]:
        return [field or NOTHING for field in self._reader.on_regions(datum, key, rank)]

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

    def _read_condition(self, given: Any, key: str) -> Condition:
        if isinstance(given, str) and fold(given) == "insulated":
            return Condition()
        found = entries(given, ("dirichlet", "neumann", "robin"), key)
        if len(found) != 1:
            cause = "two conditions on one facet: " if found else ""
            raise InputError(cause + "give one of dirichlet, neumann and robin", key)
        ((kind, value),) = found.items()
        key = f"{key}.{kind}"
        if kind != "robin":
            field = self._reader.field(value, key)
            return Condition(dirichlet=field) if kind == "dirichlet" else Condition(flux=field)
        terms = entries(value, ("coefficient", "ambient"), key)
        transfer = self._reader.field(terms.get("coefficient"), f"{key}.coefficient")
        ambient = self._reader.field(terms.get("ambient", 0), f"{key}.ambient")
        return Condition(
            None, replace(transfer, positive=bool(transfer)), -(transfer * ambient), ambient=ambient
        )

    def _read_output(self, given: Any, name: str) -> Output:
        key = f"outputs.{name}"
        if not name.strip():
            raise InputError("an output needs a name", "outputs")
        terms = entries(given, ("volume", "gradient", "trace", "flux"), key)
        for kind, datum in terms.items():
            if datum is None or (isinstance(datum, Mapping) and not datum):
                raise InputError("the weight is missing", f"{key}.{kind}")
        if not terms:
            raise InputError("give at least one of volume, gradient, trace and flux", key)
        return Output(
            self._cell_data(terms.get("volume"), f"{key}.volume", 0),
            self._cell_data(terms.get("gradient"), f"{key}.gradient", 1),
            self._reader.on_parts(terms.get("trace"), f"{key}.trace"),
            self._reader.on_parts(terms.get("flux"), f"{key}.flux"),
        )
