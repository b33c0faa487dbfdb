"""The `.geo` script of a case: its drawing, groups, sizes, moves and mesh commands."""

from benchmarks.front_door.drawing import Drawing, drawn_from_curves, entity_kinds, joined
from benchmarks.front_door.features import CURVES, Draw
from benchmarks.front_door.outputs import OUTLINE, outline
from benchmarks.front_door.placement import Moves, Placement, listed
from benchmarks.front_door.primitives import drawn_from_primitives
from benchmarks.front_door.problem import Probe
from benchmarks.front_door.section import Section

POINT_GROUP = "spot"
_POINT = 5000
_AFTER_MESH = ("moved_after_mesh", "transform_mesh", "coherence_mesh", "refine_mesh")
_RENUMBER = """\
{name}() = {{{entities}}};
For i In {{0 : #{name}() - 1}}
  {name}(i) = now~{{{name}(i)}};
EndFor"""


def group_labels(section: Section) -> dict[str, str | int]:
    """What both files call each group: its name, or a number."""
    names = [*section.faces, OUTLINE, *section.regions, POINT_GROUP]
    if "numbered_groups" not in section.draw:
        return {name: name for name in names}
    numbers = section.draw.stream("numbered_groups").sample(range(1, 60), len(names))
    return dict(zip(names, numbers, strict=True))


def _groups(section: Section, kind: str, groups: dict[str, list[str]]) -> list[str]:
    """A minus sign reverses an entity, or is part of a group's number. Gmsh confuses the two."""
    labels = group_labels(section)
    random = section.draw.stream(f"negative {kind}")
    is_signed = "negative_numbers" in section.draw
    has_signed_groups = is_signed and kind != "Point" and random.random() < 0.3
    is_signed &= not has_signed_groups
    lines = []
    for index, (name, entities) in enumerate(groups.items()):
        label = labels[name]
        if isinstance(label, str):
            number = (100 + index // 2) * (-1) ** index
            label = f'"{label}", {number}' if has_signed_groups else f'"{label}"'
        signed = [f"-{tag}" if is_signed and random.random() < 0.5 else tag for tag in entities]
        lines.append(f"Physical {kind}({label}) = {{{joined(signed)}}};")
    return lines


def _sizes(draw: Draw, scale: float) -> list[str]:
    """Gmsh cannot mesh between two curved surfaces whose facets cross, so those get finer ones."""
    is_bent_solid = draw.dimension == 3 and bool(draw.among("rings", "inclusion", *CURVES))
    is_delicate = is_bent_solid and "thin_layer" in draw and "primitives" in draw
    lines = ["Mesh.MeshSizeFromCurvature = 10;"] if is_delicate else []
    if "default_size" in draw:
        return lines
    size = draw.number("size", 0.3, 0.6) * (1 if draw.dimension == 2 else 2.5)
    least = size / 2
    if "coarse" in draw or ("refine_mesh" in draw and draw.dimension == 3):
        size = least = draw.number("coarse", 0.8, 2)
    if not is_bent_solid:
        lines.append(f"Mesh.MeshSizeMin = {scale * least:.3g};")
    return [*lines, f"Mesh.MeshSizeMax = {scale * size:.3g};"]


def _move(draw: Draw, drawing: Drawing, placement: Placement) -> list[str]:
    """Statements that move the whole drawing. Its faces are updated if they get new numbers."""
    facet, solid = entity_kinds(draw)
    moved = f"{solid}{{:}};"
    if drawing.embedding:
        moved += f" {facet}{{{joined(drawing.faces[drawing.slit])}}};"
    if "built_in" in draw:
        return placement.commands(moved + f" Point{{{_POINT}}};" * ("point_source" in draw))
    if placement.is_identity:
        return []
    boundary = f"Abs(Boundary{{ {solid}{{:}}; }});"
    lines = [f"before() = {boundary}", *placement.commands(moved), f"after() = {boundary}"]
    lines += ["For i In {0 : #before() - 1}", "  now~{before(i)} = after(i);", "EndFor"]
    for name, entities in drawing.faces.items():
        if name != drawing.slit:
            lines.append(_RENUMBER.format(name=name, entities=joined(entities)))
            drawing.faces[name] = [f"{name}()"]
        elif not drawing.embedding:
            lines += [f"{name}() = {facet}{{:}};", f"{name}() -= after();"]
    return lines


def _physical_groups(
    section: Section, drawing: Drawing, placement: Placement, source: Probe | None
) -> list[str]:
    """The groups and what is embedded, for a drawing that has been moved by the placement."""
    facet, solid = entity_kinds(section.draw)
    faces = dict(drawing.faces)
    if "mean_mixed" in section.draw:
        faces[OUTLINE] = [entity for name in outline(section) for entity in faces[name]]
    lines = drawing.embedding + _groups(section, solid, drawing.regions)
    lines += _groups(section, facet, faces)
    if source:
        lines.append(f"Point({_POINT}) = {{{listed(placement(source.position))}}};")
        if not section.draw.among("structured", "compound"):  # these take no embedded point
            lines.append(f"Point{{{_POINT}}} In {solid}{{{drawing.hosts[source.cell]}}};")
        lines += _groups(section, "Point", {POINT_GROUP: [str(_POINT)]})
    return lines


def _meshing(draw: Draw, moves: Moves) -> list[str]:
    statements = [
        ("second_order" in draw, "Mesh.ElementOrder = 2;"),
        ("scaling_factor" in draw, f"Mesh.ScalingFactor = {moves.factor};"),
        (bool(draw.among(*_AFTER_MESH)), f"Mesh {draw.dimension};"),
        ("refine_mesh" in draw, "RefineMesh;"),
        ("coherence_mesh" in draw, "Coherence Mesh;"),
        ("transform_mesh" in draw, moves.of_mesh.mesh_command()),
    ]
    return _sizes(draw, moves.before_mesh.scale) + [line for is_used, line in statements if is_used]


def script_text(section: Section, moves: Moves, source: Probe | None) -> str:
    """The script, with a physical point at the `source`."""
    draw = section.draw
    lines = ['SetFactory("OpenCASCADE");'] if "opencascade" in draw else []
    if "coherence_mesh" in draw and "built_in" in draw:
        lines.append("Geometry.AutoCoherence = 0;")
    if "primitives" in draw:
        drawing = drawn_from_primitives(section)
        lines += drawing.lines + _move(draw, drawing, moves.before_mesh)
    else:
        drawing = drawn_from_curves(section, moves.before_mesh)
        lines += drawing.lines
    if "opencascade" in draw and "moved_after_mesh" in draw:  # groups would lose their entities
        lines += _meshing(draw, moves) + _move(draw, drawing, moves.after_mesh)
        lines += _physical_groups(
            section, drawing, moves.before_mesh.then(moves.after_mesh), source
        )
    else:
        lines += _physical_groups(section, drawing, moves.before_mesh, source)
        lines += _meshing(draw, moves) + _move(draw, drawing, moves.after_mesh)
    return "\n".join(lines) + "\n"
