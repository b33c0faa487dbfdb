"""`golsfem check`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence

from golsfem.api.problem import Problem, reduced
from golsfem.command.display import table
from golsfem.command.wording import condition_text, field_text, point_text
from golsfem.errors import InputError
from golsfem.files.problem_file import ProblemFile
from golsfem.files.text import printable
from golsfem.goal.premises import Premises
from golsfem.goal.unresolved import foresee
from golsfem.guards.resolution import resolve_data
from golsfem.mesh.groups import Group
from golsfem.problem.fields import Field
from golsfem.reduction.means import spread_means
from golsfem.reduction.sizes import true_box, true_sizes
from golsfem.stages import announce


def _names(groups: Sequence[Group], label: int) -> str:
    names = [f"{x.name} ({x.number})" if x.name else str(x) for x in groups if label in x.labels]
    return " & ".join(names) or "(in no group)"


def _part_row(problem: Problem, part: int, size: float) -> list[str]:
    layout, name = problem.layout, _names(problem.mesh.boundary_groups, part)
    if layout.sides:
        side = "inside" if part in layout.inner_parts else "along"
        name += f", {side} {_names(problem.mesh.region_groups, layout.sides[part].region)}"
    text = condition_text(problem.primal.boundary[part]) if size else "the axis: no condition"
    return [name, f"{size:.6g}", text]


def _terms(problem: Problem, output: str) -> Iterator[list[str]]:
    """An output as it is computed, with means and transfers written out."""
    mesh = problem.mesh
    terms = spread_means(problem, problem.weights(output), problem.shape)
    for kind, groups in (
        ("volume", mesh.region_groups),
        ("gradient", mesh.region_groups),
        ("known", mesh.region_groups),
        ("trace", mesh.boundary_groups),
        ("flux", mesh.boundary_groups),
    ):
        places: dict[str, list[str]] = {}
        for label, field in enumerate(getattr(terms, kind)):
            if field:
                places.setdefault(field_text(field), []).append(_names(groups, label))
        for weight, names in places.items():
            yield [output, kind, f"{weight} on {', '.join(dict.fromkeys(names))}"]
    for group, density in terms.sheets:
        yield [
            output,
            "trace",
            f"{field_text(density)} on each side of {mesh.boundary_groups[group]}",
        ]
    if terms.seam:
        yield [
            output,
            "transfer",
            "from {} to {}".format(*(mesh.region_groups[x] for x in terms.seam[:2])),
        ]
    yield from ([output, "point", point_text(x)] for x in terms.points)


def _guarantee(problem: Problem, output: str) -> str:
    plain = reduced(problem, output)
    kind = foresee(Premises(resolve_data(plain.mesh, plain.systems), plain.systems))
    return kind + " (only differences of u are fixed)" * plain.systems[0].has_gauge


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
        if label in problem.layout.bodies:
            part = next(i for i, side in enumerate(problem.layout.sides) if side.region == label)
            rows.append([*heading, condition_text(problem.primal.boundary[part])])
            continue
        for name, field in vars(problem.primal.regions[label]).items():
            if isinstance(field, Field) and field:
                rows.append([*heading, f"{name} = {field_text(field)}"])
                heading = ["", ""]
    yield table(rows)
    yield from (f"Point source: {point_text(source)}" for source in problem.sources)

    rows = [["boundary", measures[0], "condition"]]
    rows += [
        _part_row(problem, *x) for x in enumerate(areas) if not problem.layout.is_in_body(x[0])
    ]
    rows += [
        [str(x), "", "has interior facets and no condition: perfect contact"]
        for x in mesh.boundary_groups
        if x.is_interior
    ]
    yield table(rows)
    yield table(
        [
            ["output", "term", "weight"],
            *(row for x in problem.outputs for row in _terms(problem, x)),
        ]
    )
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
