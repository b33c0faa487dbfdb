"""Read Gmsh's present mesh as a classified one."""

from collections.abc import Iterator

import numpy as np

from golsfem.arrays import Floats, Integers, number_columns
from golsfem.files.msh.parser import SHAPES
from golsfem.mesh.building.polyhedra import Splitter
from golsfem.mesh.building.quadrilaterals import split_quadrilaterals
from golsfem.mesh.curved.blending import locate
from golsfem.meshing.curving.classified_mesh import NO_BENDS, ClassifiedMesh, Simplices
from golsfem.meshing.periodic.sides import PeriodicSides

_NEAR_END = 1e-2  # of an edge's length: a node so near to an end of its curve may be that end
_GOOD_GUESS = 1e-6  # of the extent: a parameter that misses its node by more needs Gmsh's search
_CLOSED = 1e-7  # of a curve's size: ends that are so near to each other are one point


def _polyhedron_splitter(points: Floats, solids: list[Integers]) -> Splitter | None:
    """What splits the blocks of cells `solids` (n, corners), unless all are tetrahedra."""
    if not any(block.shape[1] > 4 for block in solids):
        return None
    tetrahedra = [block for block in solids if block.shape[1] == 4]
    return Splitter(points, np.vstack([np.zeros((0, 4), np.intp), *tetrahedra]))


def read_classified_mesh(sides: PeriodicSides, regions: list[int]) -> ClassifiedMesh:
    """The present mesh of the entities `regions`, without its nodes of higher order."""
    drawing = sides.drawing
    model = drawing.model
    d = drawing.dimension
    numbers, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(numbers)
    numbers = numbers[order].astype(np.int64)
    points = drawing.placed(coordinates.reshape(-1, 3)[order])

    def elements(kind: int, tags: list[int]) -> Iterator[tuple[int, Integers]]:
        for tag in tags:
            codes, _, lists = model.mesh.getElements(kind, tag)
            for code, listed in zip(codes, lists, strict=True):
                shape = SHAPES[code]
                corners = listed.reshape(-1, shape.nodes)[:, : shape.corners].astype(np.int64)
                yield tag, np.searchsorted(numbers, corners)

    # The split must be the one that a reader of the saved mesh makes.
    solids = [nodes for _, nodes in elements(3, regions)] if d == 3 else []
    splitter = _polyhedron_splitter(points, solids)

    def split(kind: int, nodes: Integers) -> Integers:
        if nodes.shape[1] == kind + 1:
            return nodes
        if not splitter:
            return split_quadrilaterals(points, nodes)
        return splitter.cells(nodes) if kind == 3 else splitter.faces(nodes)

    def read(kind: int, tags: list[int]) -> Simplices:
        blocks = [np.zeros((0, kind + 1), dtype=np.intp)]
        owners = [np.zeros(0, dtype=np.intp)]
        for tag, corners in elements(kind, tags):
            blocks.append(split(kind, corners))
            owners.append(np.full(len(blocks[-1]), tag))
        nodes = np.sort(np.vstack(blocks), axis=1)
        return Simplices(nodes, np.concatenate(owners), np.zeros(nodes.shape))

    simplices = {d: read(d, regions)}
    for kind in range(d):
        found = read(kind, [tag for _, tag in model.getEntities(kind)])
        labels, first = number_columns(found.nodes.T)
        pairs = np.column_stack([found.tags, found.tags[first[labels]]])
        merged = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)  # the facets come last
        found = found.take(np.sort(first))
        used = np.unique([rows for _, rows in locate(simplices[d].nodes, found.nodes)])
        simplices[kind] = found.take(used[used >= 0])
    all_points = splitter.points if splitter else points
    saved_numbers = numbers if len(all_points) == len(numbers) else None
    classified = ClassifiedMesh(
        drawing=drawing,
        sides=sides,
        points=all_points,
        reference=all_points,
        simplices=simplices,
        bends=NO_BENDS,
        numbers=saved_numbers,
        merged=merged,
    )
    lines = simplices[1]
    for tag in np.unique(classified.curved(1).tags).tolist():
        rows = lines.tags == tag
        lines.parameters[rows] = _parameters(classified, numbers, tag, lines.nodes[rows])
    return classified


def _parameters(classified: ClassifiedMesh, numbers: Integers, tag: int, edges: Integers) -> Floats:
    """The parameters (n, 2) of the ends of `edges` (n, 2) on the curve `tag`."""
    drawing = classified.drawing
    points = classified.points[edges]
    inner, _, given = drawing.model.mesh.getNodes(1, tag)
    known = np.full(len(numbers), np.nan)
    rows = np.searchsorted(numbers, inner.astype(np.int64))
    known[rows] = given if len(given) == len(rows) else 0
    tags = np.full(len(edges), tag)
    parameters = known[edges]
    bounds = np.ravel(drawing.model.getParametrizationBounds(1, drawing.original(1, tag)))
    ends = drawing.values(tags[:1], bounds.reshape(1, 2, 1))[0]
    to_ends = np.linalg.norm(points[:, :, None] - ends, axis=3)
    # A crack or a merge leaves a curve with nodes that Gmsh counts as another entity's.
    lengths = np.linalg.norm(points[:, :1] - points[:, 1:], axis=2)
    is_near_end = to_ends.min(axis=2) < _NEAR_END * lengths
    is_end = is_near_end & (np.isnan(parameters) | (drawing.original(1, tag) != tag))
    # Nodes that were copied or extruded may carry parameters that are not theirs.
    guesses = np.where(np.isnan(parameters), bounds[0], parameters)[..., None]
    misses = np.linalg.norm(drawing.values(tags, guesses) - points, axis=2)
    is_wrong = ~is_end & (misses > classified.rounding)
    if is_wrong.any():
        owners = np.full(is_wrong.sum(), tag)
        wanted = points[is_wrong][:, None]
        starts = guesses[is_wrong][:, None]
        if misses[is_wrong].max() > _GOOD_GUESS * classified.extent:
            starts = drawing.search(1, owners, wanted)
        parameters[is_wrong] = drawing.nearest(owners, wanted, starts)[1].ravel()
    if np.linalg.norm(ends[0] - ends[1]) > _CLOSED * np.ptp(points, axis=(0, 1)).max():
        choices = to_ends.argmin(axis=2)
    else:  # closed: the first edge starts at one bound, and the last ends at the other
        others = parameters[:, ::-1]
        choices = others > others[is_end].mean()
    return np.where(is_end, bounds[choices.astype(np.intp)], parameters)
