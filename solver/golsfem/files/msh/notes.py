"""The wording of notes on a mesh file, and what Gmsh's warnings among them mean."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from golsfem.files.msh.parser import ADDED_GROUPS, Contents
from golsfem.mesh.building.overlaps import PERIODIC
from golsfem.mesh.declarations import ENTITY_KINDS, Declaration
from golsfem.mesh.simplicial import Mesh

_MOST_WARNINGS = 5  # more would bury the other notes
_SKIPPED = re.compile(
    rf"Skipping unknown ({'|'.join(ENTITY_KINDS)}) -?(\d+) in physical \1 (-?\d+)"
)


class SkippedEntity(NamedTuple):
    """A number that a physical group lists, and that no entity has."""

    dimension: int
    group: int
    entity: int


def skipped_entity(text: str) -> SkippedEntity | None:
    """What a warning or its note says was skipped, if it is of that kind."""
    found = _SKIPPED.search(text)
    if not found:
        return None
    return SkippedEntity(ENTITY_KINDS.index(found[1]), group=int(found[3]), entity=int(found[2]))


def warning_notes(warnings: Iterable[str]) -> list[str]:
    """A note for each skipped entity, since it may decide a refusal, and for a few others."""
    distinct = list(dict.fromkeys(warnings))
    others = [text for text in distinct if not skipped_entity(text)]
    shown = [*filter(skipped_entity, distinct), *others[:_MOST_WARNINGS]]
    notes = [f"Gmsh warns: {text}" for text in shown]
    if len(others) > _MOST_WARNINGS:
        notes.append(f"Gmsh gave {len(others) - _MOST_WARNINGS} more warnings.")
    return notes


def _positions(contents: Contents, number: int) -> tuple[tuple[float, ...], ...]:
    """The coordinates of the points in the physical group `number`, each once."""
    members = [
        block.nodes.ravel()
        for block in contents.elements
        if block.shape.dimension == 0 and number in block.groups
    ]
    if not members:
        return ()
    is_member = np.isin(np.concatenate(contents.tags), np.concatenate(members))
    tags = np.concatenate(contents.tags)[is_member].tolist()
    places = map(tuple, np.concatenate(contents.points)[is_member].tolist())
    return tuple(dict(zip(tags, places, strict=True)).values())


def declarations(contents: Contents) -> tuple[Declaration, ...]:
    """Every physical group that the file mentions, of any dimension, even an empty one."""
    missing: dict[tuple[int, int], list[int]] = {key: [] for key in contents.names}
    for block in contents.elements:
        missing |= {(block.shape.dimension, number): [] for number in block.groups}
    for skipped in filter(None, map(skipped_entity, contents.notes)):
        missing.setdefault((skipped.dimension, skipped.group), []).append(skipped.entity)
    return tuple(
        Declaration(
            dimension,
            number,
            contents.names.get((dimension, number), ""),
            tuple(lost),
            (dimension, number) in contents.legacy_names,
            _positions(contents, number) if dimension == 0 else (),
        )
        for (dimension, number), lost in sorted(missing.items())
        if dimension < len(ENTITY_KINDS)
    )


def file_notes(contents: Contents) -> list[str]:
    """The notes that the file carries or calls for, with each group's faults in one."""
    notes = [note for group in declarations(contents) for note in group.notes()]
    notes += [note for note in contents.notes if not skipped_entity(note)]
    return notes + [PERIODIC] * contents.is_periodic


def ungrouped_notes(mesh: Mesh) -> list[str]:
    """A note if some cells are in a physical group and others in none, as under Mesh.SaveAll."""
    physical = [group for group in mesh.region_groups if (group.number or 0) < ADDED_GROUPS]
    grouped = [label for group in physical for label in group.labels]
    loose = np.flatnonzero(~np.isin(mesh.regions, grouped))
    if not (grouped and len(loose)):
        return []
    return [
        f"{len(loose):,} cells, such as that at {mesh.place(loose[0])}, are in no physical group. "
        "They are part of the domain, since the file holds them, as it does under Mesh.SaveAll. "
        "From a script they would be left out; a diffusion of {default: 0} does that too."
    ]
