"""`golsfem check`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence

import numpy as np

from golsfem.api.problem import Problem
from golsfem.command.display import table
from golsfem.errors import InputError
from golsfem.expressions.printing import show
from golsfem.files.problem_file import ProblemFile
from golsfem.files.text import printable
from golsfem.goal.premises import Premises
from golsfem.goal.unresolved import foresee
from golsfem.guards.resolution import resolve_data
from golsfem.mesh.groups import Group
from golsfem.problem.fields import Field
from golsfem.problem.system import Condition
from golsfem.reduction.plain import reduce_problem
from golsfem.stages import announce
from golsfem.reduction.sizes import true_box, true_sizes


def _text(field: Field) -> str:
    return str(np.reshape([show(entry) for entry in field.entries], field.shape).tolist()).replace(
        "'", ""
    )


def _names(groups: Sequence[Group], label: int) -> str:
    names = [f"{x.name} ({x.number})" if x.name else str(x) for x in groups if label in x.labels]
    return " & ".join(names) or "(in no group)"


def _condition(condition: Condition) -> str:
    if condition.dirichlet is not None:
        return f"Dirichlet: u = {_text(condition.dirichlet)}"
    if condition.transfer:
        coefficient, ambient = _text(condition.transfer), _text(condition.ambient)
        return f"Robin: coefficient = {coefficient}, ambient = {ambient}"
    return f"Neumann: s.n = {_text(condition.flux)}" if condition.flux else "insulated"


def _guarantee(problem: Problem, output: str) -> str:
    plain = reduce_problem(problem, output)
    return foresee(Premises(resolve_data(plain.mesh, plain.systems), plain.systems))


def describe(problem: Problem) -> Iterator[str]:
    """The paragraphs of the report."""
    mesh = problem.mesh
    box = " x ".join(f"[{a:.10g}, {b:.10g}]" for a, b in true_box(problem).T)
    yield f"Mesh: {mesh.dimension}D, {mesh.node_count:,} nodes, {mesh.cell_count:,} cells, in {box}"
    yield from (f"Note: {printable(note)}" for note in problem.notes)
    if problem.parameters:
        yield "Parameters: " + ", ".join(f"{k} = {v:.12g}" for k, v in problem.parameters.items())
    if problem.is_axisymmetric:
        yield "This is the half section of a solid, turned around the axis x = 0."
    measures = ("length", "area", "volume")[mesh.dimension + problem.is_axisymmetric - 2 :]
    volumes, areas = true_sizes(problem)

    rows = [["region", measures[1], "data"]]
    for label, size in enumerate(volumes):
        heading = [_names(mesh.region_groups, label), f"{size:.6g}"]
        for name, field in vars(problem.primal.regions[label]).items():
            if isinstance(field, Field) and field:
                rows.append([*heading, f"{name} = {_text(field)}"])
                heading = ["", ""]
    yield table(rows)

    rows = [["boundary", measures[0], "condition"]]
    for label, size in enumerate(areas):
        rows.append(
            [
                _names(mesh.boundary_groups, label),
                f"{size:.6g}",
                _condition(problem.primal.boundary[label]) if size else "the axis: no condition",
            ]
        )
    rows += [
        [str(x), "", "has interior facets: takes no condition"]
        for x in mesh.boundary_groups
        if x.is_interior
    ]
    yield table(rows)
    yield table([["output", "interval"], *([x, _guarantee(problem, x)] for x in problem.outputs)])


def run(options: Namespace) -> int:
    """Print what `solve` would work with."""
    file = ProblemFile(options.file)
    problem = file.load(dict(options.set))
    try:
        report = "\n\n".join(describe(problem))
    except InputError as error:
        raise file.locate(error) from None
    announce("")
    print(report)
    return 0
