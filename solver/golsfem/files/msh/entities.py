"""The points, curves, surfaces and volumes of a mesh file, as a user refers to them."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError
from golsfem.files.msh.parser import Contents, Elements
from golsfem.mesh.building.polyhedra import FACES


@dataclass(frozen=True, eq=False)
class Entity:
    """An entity with the `number` that the user knows it by, and the `names` that its file gives.

    It consists of the file's entities with the tags `pieces`, or else could not be traced. Its
    `simplices` (n, dimension + 1, 3) are straight, and the `samples` (m, 3) lie between their
    nodes. The drawing's own size and centre are known for some.
    """

    dimension: int
    number: int
    kind: str
    names: tuple[str, ...]
    pieces: tuple[int, ...]
    simplices: Floats
    samples: Floats
    drawn_size: float | None = None
    drawn_centre: Floats | None = None

    @property
    def points(self) -> Floats:
        """All points (n, 3) that are known to lie on it."""
        is_flat = self.kind in ("Line", "Plane")  # such a one may have no node but its corners
        centres = self.simplices.mean(axis=1)[: None if is_flat else 0]
        return np.vstack([self.simplices.reshape(-1, 3), centres, self.samples])

    @cached_property
    def _sizes(self) -> Floats:
        spans = np.diff(self.simplices, axis=1)
        return np.sqrt(np.abs(np.linalg.det(spans @ spans.mT))) / factorial(self.dimension)

    @property
    def size(self) -> float:
        """Its length, area or volume: as drawn if that is known, and else as meshed."""
        return float(self._sizes.sum()) if self.drawn_size is None else self.drawn_size

    @property
    def centre(self) -> Floats:
        """Its centre of mass (3,), likewise."""
        if self.drawn_centre is not None:
            return self.drawn_centre
        return self._sizes @ self.simplices.mean(axis=1) / self._sizes.sum()


class Catalogue:
    """The entities of a parsed file. It `is_part` if it was made from a CAD file."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        try:
            listed = json.loads(contents.catalogue or b"{}")
            self.is_part = bool(listed.get("is_part"))
            self._rows = listed.get("entities")
            self._samples = np.array(listed.get("samples", []), dtype=float).reshape(-1, 5)
        except (ValueError, TypeError, AttributeError):
            raise InputError(
                "the list of entities that is saved with the mesh is damaged"
            ) from None

    def in_domain(self) -> Contents:
        """The contents without the cells of entities that a script has left out of its domain."""
        contents = self._contents
        if self._rows is None:
            return contents
        top = max(row[0] for row in self._rows)
        regions = {tag for row in self._rows if row[0] == top for tag in row[-1] or ()}
        kept = [
            block
            for block in contents.elements
            if block.shape.dimension < top or block.entity in regions
        ]
        return replace(contents, elements=kept)

    def entities(self, dimension: int) -> list[Entity]:
        """Those of one `dimension`, by ascending number."""
        contents = self._contents
        blocks: dict[int, list[Elements]] = defaultdict(list)
        for block in contents.elements:
            if block.shape.dimension == dimension and len(block.nodes):
                blocks[block.entity].append(block)
        rows = self._rows or [[dimension, tag, "", [], None, None, [tag]] for tag in blocks]
        samples = self._samples[self._samples[:, 0] == dimension]
        found = []
        for _, number, kind, names, size, centre, pieces in (r for r in rows if r[0] == dimension):
            tags = tuple(pieces or ())
            corners = [_simplices(block) for tag in tags for block in blocks[tag]]
            nodes = np.vstack([np.zeros((0, dimension + 1), np.intp), *corners])
            others = [
                block.nodes[:, block.shape.corners :] for tag in tags for block in blocks[tag]
            ]
            between = [contents.places(listed.ravel()) for listed in others]
            between.append(contents.scale * samples[np.isin(samples[:, 1], tags), 2:])
            found.append(
                Entity(
                    dimension=dimension,
                    number=number,
                    kind=kind,
                    names=tuple(names),
                    pieces=tags,
                    simplices=contents.places(nodes),
                    samples=np.vstack(between),
                    drawn_size=size and size * contents.scale**dimension,
                    drawn_centre=centre and contents.scale * np.array(centre),
                )
            )
        return sorted(found, key=lambda entity: entity.number)


def _simplices(block: Elements) -> Integers:
    """Simplices (n, d + 1) that fill the block's elements, though neighbours may not conform."""
    shape = block.shape
    if shape.corners == shape.dimension + 1:
        local = [tuple(range(shape.corners))]
    elif shape.dimension == 2:
        local = [(0, 1, 2), (0, 2, 3)]
    else:
        faces = [face for face in FACES[shape.corners] if 0 not in face]
        local = [(0, face[0], *face[k : k + 2]) for face in faces for k in range(1, len(face) - 1)]
    return block.nodes[:, local].reshape(-1, shape.dimension + 1)
