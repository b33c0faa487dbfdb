"""`golsfem check`: show how a problem file has been understood, without solving it."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from golsfem.announcements import announce
from golsfem.api.problem import Problem, reduced, variant_of
from golsfem.api.problem_file import MESH_SUFFIXES, ProblemFile
from golsfem.arrays import Floats
from golsfem.bound.energy.form import BilinearForm
from golsfem.bound.estimates.forecast import foresee
from golsfem.bound.premises import Premises
from golsfem.command.display import table
from golsfem.command.entities import Entities
from golsfem.command.extent import true_box, true_sizes
from golsfem.command.wording import condition_text, field_text, point_text
from golsfem.data_bounds.first_mesh import resolve_data
from golsfem.errors import InputError
from golsfem.files.msh.selections import Adjustments
from golsfem.files.writing import printable
from golsfem.mesh.groups import Group
from golsfem.problem.fields import Field
from golsfem.problem.reading.questions import Input
from golsfem.problem.reading.statements import SUM, Statement
from golsfem.reduction.means import spread_means
from golsfem.reduction.stage import Stage

_MEASURES = {1: "length", 2: "area", 3: "volume"}


def _names(groups: Sequence[Group], label: int) -> str:
    """The names and numbers of those `groups` that hold the `label`."""
    names = [
        f"{group.name} ({group.number})" if group.name and group.number is not None else str(group)
        for group in groups
        if label in group.labels
    ]
    return " & ".join(names) or "(in no group)"


def _region_rows(problem: Problem, sizes: Floats) -> Iterator[list[str]]:
    """A row for each datum of each region, or for its condition if it is held or floats."""
    domain = problem.domain
    for label, size in enumerate(sizes):
        heading = [_names(problem.mesh.region_groups, label), f"{size:.6g}"]
        if label in domain.bodies:
            part = next(part for part, side in enumerate(domain.sides) if side.region == label)
            yield [*heading, condition_text(problem, part)]
            continue
        for name, field in vars(problem.primal.regions[label]).items():
            if isinstance(field, Field) and field:
                yield [*heading, f"{name} = {field_text(field)}"]
                heading = ["", ""]


def _boundary_rows(problem: Problem, sizes: Floats) -> Iterator[list[str]]:
    """A row for each boundary part, and for each interior group without a condition."""
    for part, size in enumerate(sizes):
        if not problem.domain.is_in_body(part):
            yield _part_row(problem, part, size)
    for group in problem.mesh.boundary_groups:
        if group.is_interior:
            yield [str(group), "", "has interior facets and no condition: perfect contact"]


def _part_row(problem: Problem, part: int, size: float) -> list[str]:
    domain = problem.domain
    name = _names(problem.mesh.boundary_groups, part)
    if domain.sides:
        side = "inside" if part in domain.inner_parts else "along"
        name += f", {side} {_names(problem.mesh.region_groups, domain.sides[part].region)}"
    text = condition_text(problem, part) if size else "the axis: no condition"
    return [name, f"{size:.6g}", text]


def _statement_rows(problem: Problem, statement: Statement) -> Iterator[list[str]]:
    """What an output asks for, and with which parameters."""
    name, kind, content, changes, _ = statement
    question = problem.questions.by_name[statement.outputs[0]]
    if isinstance(question, Input) and kind == SUM:
        yield from _term_rows(variant_of(problem, question.variant), name)
    elif kind == "matrix":
        yield [name, kind, f"the flux in through each of {', '.join(content)}, with one at 1"]
    elif kind == "effective":
        axes = ", ".join(content)
        yield [name, kind, f"the mean of A grad u, under a unit mean gradient along each of {axes}"]
    else:
        yield [name, kind, content if kind == "formula" else f"of u over {content}"]
    if changes:
        yield [name, "with", ", ".join(f"{key} = {value}" for key, value in changes.items())]


def _term_rows(problem: Problem, output: str) -> Iterator[list[str]]:
    """An output as it is computed, with means and transfers written out."""
    mesh = problem.mesh
    terms = spread_means(Stage.first(problem, output, problem.shape)).output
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
    for group, density in terms.interface_traces:
        interface = mesh.boundary_groups[group]
        yield [output, "trace", f"{field_text(density)} on each side of {interface}"]
    if terms.interface_flux:
        start = mesh.region_groups[terms.interface_flux.start]
        end = mesh.region_groups[terms.interface_flux.end]
        yield [output, "transfer", f"from {start} to {end}"]
    for point in terms.points:
        yield [output, "point", point_text(point)]


def _foreseen(problem: Problem, output: str) -> str:
    """Which kind of interval any `output` can expect."""
    question = problem.questions.by_name[output]
    if not isinstance(question, Input):
        return "guaranteed if all its inputs are"
    variant = variant_of(problem, question.variant)
    if extreme := variant.extremes.get(output):
        end = "lower" if extreme.sign > 0 else "upper"
        return f"an estimate: at most its {end} end is guaranteed"
    return _guarantee(variant, output)


def _guarantee(problem: Problem, output: str) -> str:
    """Which kind of interval a linear `output` can expect."""
    plain = reduced(problem, output)
    form = BilinearForm(resolve_data(plain.mesh, plain.systems), plain.systems[0])
    kind = foresee(Premises(form, plain.systems))
    if plain.systems[0].has_gauge:
        kind += " (only differences of u are fixed)"
    return kind


def describe(problem: Problem) -> Iterator[str]:
    """The paragraphs of the report."""
    mesh = problem.mesh
    box = " x ".join(f"[{low:.10g}, {high:.10g}]" for low, high in true_box(problem).T)
    yield f"Mesh: {mesh.dimension}D, {mesh.node_count:,} nodes, {mesh.cell_count:,} cells, in {box}"
    for note in problem.notes:
        yield f"Note: {printable(note)}"
    if problem.parameters:
        values = [f"{name} = {value:.12g}" for name, value in problem.parameters.items()]
        yield "Parameters: " + ", ".join(values)
    if problem.dimensions:
        values = [f"{name} = {value:.12g}" for name, value in problem.dimensions.items()]
        yield "Constants of the script: " + ", ".join(values)
    if problem.is_axisymmetric:
        yield "This is the half section of a solid, turned around the axis x = 0."

    dimension = mesh.dimension + problem.is_axisymmetric
    volumes, areas = true_sizes(problem)
    yield table([["region", _MEASURES[dimension], "data"], *_region_rows(problem, volumes)])
    for source in problem.sources:
        yield f"Point source: {point_text(source)}"
    heading = ["boundary", _MEASURES[dimension - 1], "condition"]
    yield table([heading, *_boundary_rows(problem, areas)])

    statements = problem.questions.stated
    terms = [row for statement in statements for row in _statement_rows(problem, statement)]
    yield table([["output", "term", "weight"], *terms])
    guarantees = [[each.name, _foreseen(problem, each.outputs[0])] for each in statements]
    yield table([["output", "interval"], *guarantees])


def _show_entities(geometry: Path, adjustments: Adjustments, folder: Path | None) -> None:
    """Print the faces and bodies, and draw them if there is a `folder`."""
    entities = Entities(geometry, adjustments, is_to_be_drawn=folder is not None)
    announce("")
    print("\n\n".join(entities.tables()), flush=True)
    if folder is not None:
        names = ", ".join(path.name for path in entities.draw(folder))
        announce("")
        print("\n" + printable(f"The numbers are drawn in {folder}: {names}"), flush=True)


def run(options: Namespace) -> int:
    """Print what `solve` would work with, or only the faces and bodies of a geometry."""
    if options.file.suffix.lower() in MESH_SUFFIXES:
        if options.set:
            raise InputError("only a problem file has parameters", "--set")
        _show_entities(options.file, Adjustments(), options.out)
        return 0
    file = ProblemFile(options.file)
    overrides = dict(options.set)
    # These come first, since a problem that is refused may need them most.
    if file.names_entities or options.out:
        adjustments = file.adjustments(file.parameters(overrides), with_groups=False)
        try:
            _show_entities(file.mesh_path, adjustments, options.out)
        except InputError as error:
            raise error if error.key else file.locate(InputError(str(error), "mesh")) from None
        print()
    problem = file.load(overrides)
    try:
        report = "\n\n".join(describe(problem))
    except InputError as error:
        raise file.locate(error) from None
    announce("")
    print(report)
    return 0
