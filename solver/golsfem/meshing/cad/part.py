"""Open a CAD file as solids that are joined where they touch."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from golsfem.errors import InputError, place
from golsfem.meshing.cad.names import import_named
from golsfem.meshing.cad.shells import hole, pair_edges, sew
from golsfem.meshing.cad.signatures import Key, Signatures
from golsfem.meshing.request import CAD_FORMATS

_SIZE_TOLERANCE = 1e-3  # Gmsh integrates the sizes of an entity and of its pieces no better


class Original(NamedTuple):
    """An entity of the file as it was opened, with its `kind`, such as "Plane", and its `names`.

    Joining the solids has made it into the entities with the tags `pieces`. Those are None if they
    could not be traced.
    """

    kind: str
    names: list[str]
    size: float
    centre: list[float]
    pieces: list[int] | None


def open_part(gmsh: Any, source: Path, copy: Path) -> dict[Key, Original]:
    """Make the file's joined solids Gmsh's model. Returns the entities as the file has them.

    `copy` is a path for a temporary file.
    """
    model = gmsh.model
    file_format = CAD_FORMATS[source.suffix.lower()]

    def reopen() -> None:
        gmsh.clear()
        model.occ.importShapes(str(copy), highestDimOnly=False, format=file_format)

    names = import_named(gmsh, source, file_format, copy)
    kinds = {key: model.getType(*key) for key in model.getEntities()}
    opened = Signatures(model)
    # IGES usually holds a solid as its loose faces.
    is_sewn = file_format == "iges" and not model.getEntities(3) and bool(model.getEntities(2))
    if is_sewn:
        sew(gmsh, reopen, copy)
    _check_solids(model)
    _remove_strays(model)
    present = Signatures(model)
    pieces = _join(model, present, is_sewn)
    if is_sewn:
        pieces = {key: pieces[key] for key in pieces if key[0] == 3} | {
            key: pieces.get(present.twin(opened, key)) for key in kinds
        }
        kinds |= {key: "Volume" for key in pieces if key[0] == 3 and pieces[key]}
    originals = {}
    for key, kind in kinds.items():
        size, centre = (opened if key in opened else present).size_and_centre(key)
        originals[key] = Original(kind, names.get(key, []), size, centre, pieces.get(key))
    return originals


def _check_solids(model: Any) -> None:
    """Refuse a file without solids, and faces that do not close up into one."""
    faces = model.getEntities(2)
    loose = [face for face in faces if not len(model.getAdjacencies(*face)[0])]
    solids = model.getEntities(3)
    if not faces:
        raise InputError("the file has no solid, nor even a face; export the part as a solid body")
    edges = [hole(model, [(2, tag) for tag in model.getAdjacencies(*s)[1]]) for s in solids]
    for edge in filter(None, edges + pair_edges(model, [tag for _, tag in loose])[1]):
        raise edge.refusal(has_solids=bool(solids))
    if loose:
        centre = model.occ.getCenterOfMass(*loose[0])
        raise InputError(
            f"{'' if solids else 'the file has no solid: '}the shell with face {loose[0][1]}, at "
            f"{place(centre)}, is closed but is not a solid; export it as a solid body"
        )


def _remove_strays(model: Any) -> None:
    """Remove the curves and points that bound nothing, such as axes and sketches."""
    for dimension in (1, 0):
        entities = model.getEntities(dimension)
        model.occ.remove([key for key in entities if not len(model.getAdjacencies(*key)[0])])
        model.occ.synchronize()


def _join(model: Any, before: Signatures, has_cavities: bool) -> dict[Key, list[int] | None]:
    """Let solids that touch share their faces. Returns the pieces of each entity from `before`.

    With `has_cavities`, a solid that lies wholly inside another is a hollow in that one.
    """
    solids = model.getEntities(3)
    keys = solids + [key for key in model.getEntities() if key[0] < 3]
    if len(solids) == 1:
        return {key: [key[1]] for key in keys}
    _, images = model.occ.fragment(solids, keys[len(solids) :])
    model.occ.synchronize()
    pieces = {
        key: [tag for dimension, tag in image if dimension == key[0]]
        for key, image in zip(keys, images, strict=True)
    }
    _remove_overlaps(model, {tag: pieces[3, tag] for _, tag in solids}, has_cavities)
    after = Signatures(model)
    traced: dict[Key, list[int] | None] = {}
    for key in keys:
        # Of two entities that coincide, Gmsh reports the pieces of only one.
        twins = (pieces[other] for other in before.twins(before, key))
        found = pieces[key] or next(
            filter(None, twins), [tag for _, tag in after.twins(before, key)]
        )
        found = [tag for tag in found if (key[0], tag) in after]
        size = sum(after.size_and_centre((key[0], tag))[0] for tag in found)
        is_whole = np.isclose(size, before.size_and_centre(key)[0], _SIZE_TOLERANCE, 0)
        traced[key] = found if key[0] == 3 or (found and is_whole) else None
    return traced


def _remove_overlaps(model: Any, pieces: dict[int, list[int]], has_cavities: bool) -> None:
    """Refuse solids that share one of their `pieces`, unless that is a cavity, which is removed."""
    holders = defaultdict(list)
    for solid, tags in pieces.items():
        if not tags:
            raise InputError(f"solid {solid} was lost as the solids were joined; is it degenerate?")
        for tag in tags:
            holders[tag].append(solid)
    for tag, solids in holders.items():
        first, *others = sorted(solids, key=lambda solid: len(pieces[solid]))
        is_nested = all(set(pieces[first]) <= set(pieces[other]) for other in others)
        if others and not (has_cavities and is_nested):
            raise InputError(
                f"the solids {min(first, others[0])} and {max(first, others[0])} overlap, in a "
                f"volume of {model.occ.getMass(3, tag):.3g} around "
                f"{place(np.round(model.occ.getCenterOfMass(3, tag), 9))}; cut one out of the "
                "other in the CAD program"
            )
    for tag, solids in holders.items():
        owner = min(solids[::-1], key=lambda solid: len(pieces[solid]))
        is_hollow = len(solids) % 2 == 0
        for solid in solids:
            if is_hollow or solid != owner:
                pieces[solid].remove(tag)
        if is_hollow:
            model.occ.remove([(3, tag)])
    model.occ.synchronize()
