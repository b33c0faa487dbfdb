"""Scale the contents of a mesh file, and add the groups that a user or a CAD file names."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns, number_columns
from golsfem.errors import InputError, box_around
from golsfem.files.msh.entities import Catalogue, Entity
from golsfem.files.msh.parser import ADDED_GROUPS, SHAPES, Contents, Elements
from golsfem.files.msh.selections import Adjustments, Selection
from golsfem.mesh.building.polyhedra import FACES
from golsfem.mesh.declarations import ENTITY_KINDS
from golsfem.problem.reading.data import at_key

# Over the size of the model: how far a node may be from where it was drawn.
_BLUR = 1e-9
_MOST_LISTED = 12
# Gmsh's element types for facets, by their number of corners.
_FACET_TYPES = {2: 1, 3: 2, 4: 3}
_OUTLINE = -1  # the entity of outer facets that the file does not list


def adjusted(contents: Contents, adjustments: Adjustments) -> Contents:
    """The `contents`, scaled, with the groups of the selections and of a CAD file's own names."""
    scale, selections, _ = adjustments
    if scale != 1:
        contents = replace(contents, points=[scale * part for part in contents.points], scale=scale)
    if not (selections or contents.catalogue):
        return contents
    contents = Catalogue(contents).in_domain()
    catalogue = Catalogue(contents)
    members: dict[tuple[int, str], set[int]] = defaultdict(set)
    for dimension in (2, 3) if catalogue.is_part else ():
        for entity in catalogue.entities(dimension):
            for name in entity.names:
                members[dimension, name].update(entity.pieces)
    loose: dict[tuple[int, str], list[Elements]] = {}
    for selection in selections:
        group = (selection.dimension, selection.name)
        with at_key(selection.key):
            _check_name(contents, selection)
            entities = catalogue.entities(selection.dimension)
            if selection.condition is None:
                chosen = _by_number(entities, selection, bool(contents.catalogue))
            else:
                loose[group] = _loose_facets(contents, selection)
                chosen = _by_position(contents, entities, selection, bool(loose[group]))
            members[group] = {tag for entity in chosen for tag in _pieces(entity)}
    return _with_groups(contents, members, loose)


def _check_name(contents: Contents, selection: Selection) -> None:
    for (dimension, _), name in contents.names.items():
        if (dimension, name) == (selection.dimension, selection.name):
            raise InputError(
                f"the mesh has a physical {ENTITY_KINDS[dimension]} of this name already; choose "
                "another"
            )


def _pieces(entity: Entity) -> tuple[int, ...]:
    if not entity.pieces:
        raise InputError(
            f"{ENTITY_KINDS[entity.dimension]} {entity.number} is no part of the joined solids, or "
            "could not be traced in them"
        )
    return entity.pieces


def _by_number(entities: list[Entity], selection: Selection, has_all: bool) -> list[Entity]:
    """The entities with the selection's numbers. Unless the file `has_all`, it may lack some."""
    known = {entity.number: entity for entity in entities}
    kind = ENTITY_KINDS[selection.dimension]
    for number in selection.numbers:
        if number not in known:
            hint = (
                "" if has_all else ". Gmsh saves only what is in a physical group, if there is any"
            )
            raise InputError(
                f"the domain has no {kind} {number}; it has {_ranges(sorted(known))}{hint}. "
                "`golsfem check` lists them"
            )
    return [known[number] for number in selection.numbers]


def _ranges(numbers: list[int]) -> str:
    """Ascending `numbers` in words, as in "1 to 4, 7"."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if numbers else []
    texts = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts[:_MOST_LISTED] + ["..."] * (len(texts) > _MOST_LISTED)) or "none"


def _blur(contents: Contents) -> float:
    return _BLUR * max(float(np.abs(part).max(initial=0)) for part in contents.points)


def _seen(contents: Contents, points: Floats) -> Floats:
    """The `points` (n, 3) as formulas see them, for which z is 0 in 2D."""
    return points * (np.arange(3) < contents.dimension)


def _by_position(
    contents: Contents, entities: list[Entity], selection: Selection, has_others: bool
) -> list[Entity]:
    """The entities that lie wholly where the test holds, of which there must be some."""
    blur = _blur(contents)
    meshed = [entity for entity in entities if len(entity.simplices)]
    shares = [selection.holds(_seen(contents, entity.points), blur).mean() for entity in meshed]
    chosen = [entity for entity, share in zip(meshed, shares, strict=True) if share == 1]
    if chosen or has_others:
        return chosen
    kind = ENTITY_KINDS[selection.dimension]
    cause = f"no {kind} lies wholly where this holds. The nodes of the mesh lie in "
    cause += box_around(np.vstack(contents.points)[:, : contents.dimension])
    if any(shares):
        nearest = meshed[int(np.argmax(shares))]
        box = box_around(nearest.points[:, : contents.dimension])
        cause += f". It holds on a part of {kind} {nearest.number}, which lies in {box}"
    raise InputError(cause)


def _loose_facets(contents: Contents, selection: Selection) -> list[Elements]:
    """The outer facets where the test holds, among those that the file does not list.

    A mesh file need not hold any facets, and then each stands for itself.
    """
    if contents.catalogue or selection.dimension != contents.dimension - 1:
        return []
    blocks = []
    for corners, facets in _unlisted_outer_facets(contents).items():
        points = _seen(contents, contents.places(facets.ravel()))
        holds = selection.holds(points, _blur(contents)).reshape(-1, corners).all(axis=1)
        if holds.any():
            blocks.append(Elements(SHAPES[_FACET_TYPES[corners]], facets[holds], (), _OUTLINE))
    return blocks


def _unlisted_outer_facets(contents: Contents) -> dict[int, Integers]:
    """The node numbers (n, corners) of those facets, by their number of corners."""
    cells: dict[int, list[Integers]] = defaultdict(list)
    listed: dict[int, list[Integers]] = defaultdict(list)
    for block in contents.elements:
        codimension = contents.dimension - block.shape.dimension
        if codimension < 2:
            corners = block.shape.corners
            (listed if codimension else cells)[corners].append(block.nodes[:, :corners])
    sides: dict[int, list[Integers]] = defaultdict(list)
    for corners, blocks in cells.items():
        nodes = np.vstack(blocks)
        nodes = nodes[number_columns(np.sort(nodes, axis=1).T)[1]]  # MSH 2.2 repeats cells
        for side in _local_facets(contents.dimension, corners):
            sides[len(side)].append(nodes[:, side])
    found = {}
    for corners, blocks in sides.items():
        facets = np.vstack(blocks)
        numbers, first = number_columns(np.sort(facets, axis=1).T)
        outer = facets[first[np.bincount(numbers) == 1]]
        known = np.sort(np.vstack([outer[:0], *listed[corners]]), axis=1)
        found[corners] = outer[find_columns(np.sort(outer, axis=1).T, known.T) < 0]
    return {corners: facets for corners, facets in found.items() if len(facets)}


def _local_facets(dimension: int, corners: int) -> list[tuple[int, ...]]:
    if dimension == 2:
        return [(corner, (corner + 1) % corners) for corner in range(corners)]
    return list(FACES.get(corners) or combinations(range(4), 3))


def _with_groups(
    contents: Contents,
    members: dict[tuple[int, str], set[int]],
    loose: dict[tuple[int, str], list[Elements]],
) -> Contents:
    """The contents with a group for each (dimension, name), of entities and of `loose` facets."""
    names = dict(contents.names)
    added: dict[tuple[int, int], tuple[int, ...]] = defaultdict(tuple)
    elements = []
    for number, ((dimension, name), tags) in enumerate(members.items(), ADDED_GROUPS):
        names[dimension, number] = name
        for tag in tags:
            added[dimension, tag] += (number,)
        for block in loose.get((dimension, name), ()):
            elements.append(block._replace(groups=(number,)))
            added[dimension, _OUTLINE] += (number,)
    for block in contents.elements:
        more = added[block.shape.dimension, block.entity]
        elements.append(block._replace(groups=block.groups + more))
    keys = contents.entities.keys() | {key for key in added if key[1] == _OUTLINE}
    entities = {key: contents.entities.get(key, ()) + added[key] for key in sorted(keys)}
    return replace(contents, names=names, elements=elements, entities=entities)
