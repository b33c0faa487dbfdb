"""A problem's data in exact numbers, or the reason why no proof can be about it."""

from collections.abc import Sequence
from typing import Any

from golsfem.checker import MOST_DEGREE, MOST_MEANS
from golsfem.errors import InputError
from golsfem.expressions.tree import ZERO, Expression
from golsfem.mesh.groups import names_of
from golsfem.problem.conditions import Contact, Dirichlet, Floating, Neumann, Open, Robin, Seam
from golsfem.problem.fields import Field
from golsfem.problem.output import Mean
from golsfem.problem.reading.data import at_key
from golsfem.problem.reading.definition import Definition
from golsfem.proofs.numbers import expanded, rational, spelt

_OTHER_CONDITIONS = {
    Contact: "a contact",
    Floating: "a floating part",
    Open: "an open boundary",
    Seam: "periodic sides",
}


def outside_the_class(what: str, key: str) -> InputError:
    """The error for a problem that has `what` under this `key`."""
    return InputError(f"a proof cannot have {what}", key)


class Statement:
    """The `problem` and one of its linear outputs, but for the faces of the domain.

    `least_degree` is the lowest that lets a potential meet the Dirichlet data of both sides.
    """

    def __init__(self, problem: Definition, output: str) -> None:
        self._problem = problem.posed_for(output)
        self._output = problem.weights(output)
        self._name = output
        self._dimension = problem.mesh.dimension
        self._check_class()
        primal = self._problem.primal
        self.entries = {
            "dimension": self._dimension,
            "output": output,
            "regions": [self._region(label) for label in range(len(primal.regions))],
            "parts": [self._part(label) for label in range(len(primal.boundary))],
            "means": [self._mean(mean) for mean in self._output.means],
        }
        held = [
            datum
            for condition, weight in zip(primal.boundary, self._output.flux, strict=True)
            if isinstance(condition, Dirichlet)
            for datum in (condition.value, weight)
        ]
        self.least_degree = int(max([1, *(datum.degree for datum in held)]))

    def _check_class(self) -> None:
        problem = self._problem
        output = self._output
        key = f"outputs.{self._name}"
        if problem.is_axisymmetric:
            raise outside_the_class("a solid of revolution", "coordinates")
        for condition in problem.primal.boundary:
            if what := _OTHER_CONDITIONS.get(type(condition)):
                raise outside_the_class(what, "boundary")
        if problem.shape is not None:
            advice = "With 'curves: straight', it is about the polygon of the initial mesh"
            raise outside_the_class(f"a curved boundary or interface. {advice}", "mesh")
        for name in problem.domain.bodies.values():
            advice = "leave it out, and hold its surface"
            raise outside_the_class(f"a region that is held; {advice}", f"boundary.{name}")
        if problem.sources:
            raise outside_the_class("a point source", "equation.point_source")
        if output.points:
            raise outside_the_class("the value at a point", key)
        if output.interface_flux or any(output.known) or output.enclosed:
            raise outside_the_class("a transfer", key)
        if output.interface_traces:
            raise outside_the_class("a trace on an inner group that has no condition", key)
        if len(output.means) > MOST_MEANS:
            raise outside_the_class(f"more than {MOST_MEANS} means", key)

    def _region(self, label: int) -> dict[str, Any]:
        data = self._problem.primal.regions[label]
        d = self._dimension
        entries = self._constants(data.diffusion, d * d if data.diffusion.shape else 1)
        if not data.diffusion.shape:
            entries = [entries[0] if i == j else "0" for i in range(d) for j in range(d)]
        return {
            "name": names_of(self._problem.mesh.region_groups, label),
            "diffusion": [entries[start : start + d] for start in range(0, d * d, d)],
            "convection": self._constants(data.convection, d),
            "reaction": self._constants(data.reaction, 1)[0],
            "source": self._polynomial(data.source),
            "flux_source": self._polynomials(data.flux_source, d),
            "volume": self._polynomial(self._output.volume[label]),
            "gradient": self._polynomials(self._output.gradient[label], d),
        }

    def _part(self, label: int) -> dict[str, Any]:
        condition = self._problem.primal.boundary[label]
        match condition:
            case Dirichlet(value=datum) | Neumann(flux=datum) | Robin(ambient=datum):
                return {
                    "name": names_of(self._problem.mesh.boundary_groups, label),
                    "kind": type(condition).__name__.lower(),
                    "coefficient": self._constants(condition.fields.coefficient, 1)[0],
                    "datum": self._polynomial(datum),
                    "trace": self._polynomial(self._output.trace[label]),
                    "flux": self._polynomial(self._output.flux[label]),
                }
        raise NotImplementedError(f"no statement is defined for {condition}")

    def _mean(self, mean: Mean) -> dict[str, Any]:
        mesh = self._problem.mesh
        labels = frozenset(range(len(self._output.volume)))
        if mean.group is not None:
            group = (mesh.boundary_groups if mean.is_on_facets else mesh.region_groups)[mean.group]
            labels = group.labels
            inner = labels & self._problem.domain.inner_parts
            if mean.is_on_facets and (group.is_interior or (inner and inner != labels)):
                what = "a mean over inner facets, unless its whole group has a condition there"
                raise outside_the_class(what, mean.weight.key)
        return {
            "kind": "part" if mean.is_on_facets else "region",
            "members": sorted(labels),
            "weight": self._polynomial(mean.weight),
        }

    def _constants(self, field: Field, count: int) -> list[str]:
        if field.degree:
            raise outside_the_class("a coefficient that varies within its group", field.key)
        with at_key(field.key):
            return [spelt(rational(entry)) for entry in _entries(field, count)]

    def _polynomial(self, field: Field) -> list[list[Any]]:
        return self._polynomials(field, 1)[0]

    def _polynomials(self, field: Field, count: int) -> list[list[list[Any]]]:
        """For each of `count` entries, its terms: a coefficient, and a power of each coordinate."""
        limit = MOST_DEGREE[self._dimension]
        if field.degree > limit:
            what = f"a datum that is no polynomial of degree {limit} or less on its group"
            raise outside_the_class(what, field.key)
        with at_key(field.key):
            polynomials = [expanded(entry, self._dimension) for entry in _entries(field, count)]
        return [[[spelt(each[key]), *key] for key in sorted(each)] for each in polynomials]


def _entries(field: Field, count: int) -> Sequence[Expression]:
    """A datum that is left out has one zero, whatever its shape."""
    return field.entries if field else [ZERO] * count
