"""Points on the curves and surfaces of Gmsh's model."""

from typing import Any

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats, Integers, by_label

_NEWTON_STEPS = 12  # rows that need more start again from Gmsh's own search
_CONVERGED = 1e-6  # of the distance: a shorter tangential step changes that only to second order
# These keep the metric invertible at a pole: a share of its largest entry, and an absolute term.
_RELATIVE_SHIFT = 1e-14
_ABSOLUTE_SHIFT = 1e-100
_FLAT_TOLERANCE = 1e-13  # of an entity's extent: a lesser thickness is not a curve worth fitting
_INSIDE_TOLERANCE = 1e-9  # in barycentric coordinates, so that a point on a rim is inside
_SAMPLES = 200  # for telling whether a smooth entity is flat
# The middle of an arc of 60 degrees is off its chord by just under this, over half the chord.
_FAR = 0.3
_CORNER_WEIGHT = 100  # a corner must be met, while the middle need only be near
_RIM_SAMPLES = 7  # on each curve around a surface, for telling how well the two meet
# The built-in kernel calls a polyline a line, and it may have a great many short pieces.
POLYLINE_SAMPLES = 4096
ANALYTIC_SURFACES = ("Plane", "Cylinder", "Cone", "Sphere", "Torus")
_UNDRAWN = ("Discrete", "Partition", "Boundary layer")


def model_extent(model: Any) -> float:
    """The longest side of the model's bounding box."""
    return float(np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0).max())


def is_drawn(model: Any, kind: int, tag: int) -> bool:
    """Whether the entity of dimension `kind` has a shape apart from its mesh."""
    return not model.getType(kind, tag).startswith(_UNDRAWN)


def is_polygonal(model: Any, kind: int, tag: int) -> bool:
    """Whether the entity is a line or a polyline, or a ruled surface between such."""
    curves = [tag] if kind == 1 else model.getAdjacencies(2, tag)[1]
    is_ruled = kind == 1 or model.getType(2, tag) == "Surface"
    return is_ruled and all(model.getType(1, curve) == "Line" for curve in curves)


def is_meshed(model: Any, kind: int, tag: int) -> bool:
    """Whether the entity of dimension `kind` has any element."""
    return bool(len(model.mesh.getElementTypes(kind, tag)))


def has_undrawn_mesh(model: Any) -> bool:
    """Whether some entity is a mesh and nothing else, as is the copied lip of a crack."""
    return any(
        is_meshed(model, kind, tag) and model.getType(kind, tag).startswith("Discrete")
        for kind, tag in model.getEntities()
    )


def element_nodes(model: Any, kind: int, tag: int) -> Integers:
    """The distinct numbers of the nodes of an entity's elements."""
    lists = model.mesh.getElements(kind, tag)[2]
    return np.unique(np.concatenate([np.zeros(0, np.uint64), *lists])).astype(np.int64)


class Drawing:
    """The geometry in `model`, where the saved mesh has it.

    `placement` (4, 4) is the affine map from Gmsh's coordinates to those of the saved mesh.
    `originals` gives, by dimension, the entity that each copied lip of a crack lies on. `undrawn`
    lists, by dimension, the other entities that are a mesh and nothing else. Each method takes one
    entity's tag (n,) for each row.
    """

    def __init__(self, model: Any, dimension: int, placement: Floats) -> None:
        self.model = model
        self.dimension = dimension
        self.placement = placement
        self.originals: dict[int, dict[int, int]] = {}
        self.undrawn: dict[int, list[int]] = {}
        self._curved: dict[int, list[int]] = {}
        self._mismatches: dict[tuple[int, int], float] = {}
        self._node_parameters: dict[int, dict[bytes, Floats]] = {}
        self._of_opencascade = set(model.occ.getEntities())  # the built-in kernel has no tolerances
        self._normals: dict[int, Floats] = {}
        for kind in range(1, dimension):
            meshed = [tag for _, tag in model.getEntities(kind) if is_meshed(model, kind, tag)]
            drawn = [tag for tag in meshed if is_drawn(model, kind, tag)]
            others = sorted(set(meshed) - set(drawn))
            originals = self._find_originals(kind, others, drawn)
            curved = [tag for tag in drawn if self._bends(kind, tag)]
            self.originals[kind] = originals
            self.undrawn[kind] = [tag for tag in others if tag not in originals]
            self._curved[kind] = curved + [lip for lip in originals if originals[lip] in curved]

    @property
    def has_curves(self) -> bool:
        """Whether any curve or surface is curved."""
        return any(self._curved.values())

    def is_curved(self, kind: int, tags: Integers) -> Flags:
        """Which of the curves (`kind` 1) or surfaces (2) are curved."""
        return np.isin(tags, self._curved.get(kind, []))

    def mismatches(self, kind: int, tags: Integers) -> Floats:
        """How far (n,) each curve or surface is from its own ends or rim, by samples.

        A CAD model is closed only to within a tolerance, and no fit can be closer than that.
        """
        found = np.zeros(len(tags))
        for tag, rows in by_label(tags):
            if (kind, tag) not in self._mismatches:
                self._mismatches[kind, tag] = self._mismatch(kind, self.original(kind, tag))
            found[rows] = self._mismatches[kind, tag]
        return found

    def _mismatch(self, kind: int, tag: int) -> float:
        model = self.model
        if (kind, tag) not in self._of_opencascade:
            return 0.0
        _, rim = model.getAdjacencies(kind, tag)
        samples = [np.zeros(0)]
        guesses = [np.zeros(0)]
        for member in rim:
            if kind == 1:
                samples.append(model.getValue(0, member, []))
                ends = np.ravel(model.getParametrizationBounds(1, tag))
                offsets = model.getValue(1, tag, ends).reshape(2, 3) - samples[-1]
                guesses.append(ends[[_lengths(offsets).argmin()]])
            elif is_drawn(model, 1, member) and is_meshed(model, 1, member):
                low, high = np.ravel(model.getParametrizationBounds(1, member))
                parameters = np.linspace(low, high, _RIM_SAMPLES)
                samples.append(model.getValue(1, member, parameters))
                guesses.append(model.reparametrizeOnSurface(1, member, parameters, tag))
        points = self.placed(np.concatenate(samples).reshape(1, -1, 3))
        starts = np.concatenate(guesses).reshape(1, -1, kind)
        nearest, _ = self.nearest(np.array([tag]), points, starts)
        return float(_lengths(nearest - points).max(initial=0))

    def plane_normals(self, tags: Integers) -> Floats:
        """The unit normals (n, 3) of those surfaces that are flat, and zero for the others."""
        normals = np.zeros((len(tags), 3))
        for tag, rows in by_label(tags):
            if tag not in self._normals:
                self._normals[tag] = self._plane_normal(tag)
            normals[rows] = self._normals[tag]
        return normals

    def _plane_normal(self, tag: int) -> Floats:
        """It comes from the mesh's nodes, so that a plane along the axes has an exact one."""
        if tag in self._curved[2] or not is_drawn(self.model, 2, tag):
            return np.zeros(3)
        _, coordinates, _ = self.model.mesh.getNodes(2, tag, True, False)
        points = self.placed(coordinates.reshape(-1, 3))
        offsets = points - points[:1]
        if len(points) < 3:
            return np.zeros(3)
        products = np.cross(offsets[_lengths(offsets).argmax()], offsets)
        normal = products[_lengths(products).argmax()]
        normal = normal / _lengths(normal)
        is_flat = np.abs(offsets @ normal).max() <= _FLAT_TOLERANCE * np.abs(points).max()
        return normal * is_flat

    def original(self, kind: int, tag: int) -> int:
        """The entity whose shape this one has, which is itself unless it is a copied lip."""
        return self.originals[kind].get(tag, tag)

    def placed(self, points: Floats) -> Floats:
        """Gmsh's `points` (..., 3) in the coordinates of the saved mesh."""
        return points @ self.placement[:3, :3].T + self.placement[:3, 3]

    def unplaced(self, points: Floats) -> Floats:
        """`points` (..., 3) of the saved mesh in Gmsh's coordinates."""
        return (points - self.placement[:3, 3]) @ np.linalg.inv(self.placement[:3, :3]).T

    def _find_originals(self, kind: int, undrawn: list[int], drawn: list[int]) -> dict[int, int]:
        """For each `undrawn` entity, a `drawn` one whose mesh has nodes at all of its places."""
        if not (undrawn and drawn):
            return {}
        numbers, coordinates, _ = self.model.mesh.getNodes(returnParametricCoord=False)
        places = dict(zip(numbers.tolist(), map(bytes, coordinates.reshape(-1, 3)), strict=True))
        occupied = {
            tag: {places[node] for node in element_nodes(self.model, kind, tag).tolist()}
            for tag in undrawn + drawn
        }
        return {lip: tag for lip in undrawn for tag in drawn if occupied[lip] <= occupied[tag]}

    def _bends(self, kind: int, tag: int) -> bool:
        """Whether the entity is curved: neither flat, nor made of its own straight elements."""
        name = self.model.getType(kind, tag)
        if name == "Plane":
            return False
        low, high = self.model.getParametrizationBounds(kind, tag)
        may_be_polyline = name == "Line" and (low[0], high[0]) == (0, 1)
        is_creased = kind == 2 and is_polygonal(self.model, kind, tag)
        count = POLYLINE_SAMPLES if may_be_polyline or is_creased else _SAMPLES
        # Irrational steps spread the samples evenly, and keep them off any regular pattern.
        shares = np.arange(1, count)[:, None] * np.sqrt([2.0, 3.0])[:kind] % 1
        points = self.model.getValue(kind, tag, (low + shares * (high - low)).ravel())
        points = points.reshape(-1, 3)
        extents = np.linalg.svd(points - points[0], compute_uv=False)
        noise = 7 * np.sqrt(count) * EPSILON * np.abs(points).max()
        if extents[kind] <= _FLAT_TOLERANCE * extents[0] + noise:
            return False
        return not (is_polygonal(self.model, kind, tag) and self._holds(kind, tag, points))

    def _holds(self, kind: int, tag: int, points: Floats) -> bool:
        """Whether the entity's straight elements pass through all its `points` (n, 3)."""
        mesh = self.model.mesh
        numbers, coordinates, _ = mesh.getNodes(kind, tag, includeBoundary=True)
        places = dict(zip(numbers.tolist(), coordinates.reshape(-1, 3), strict=True))
        tolerance = 100 * EPSILON * np.abs(points).max()
        for code, _, nodes in zip(*mesh.getElements(kind, tag), strict=True):
            *_, node_count, _, corner_count = mesh.getElementProperties(code)
            corners = nodes.reshape(-1, node_count)[:, :corner_count]
            if corner_count == 4:
                corners = corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
            if not places.keys() >= set(corners.ravel().tolist()):
                return False
            for simplex in corners.tolist():
                vertices = np.array([places[node] for node in simplex])
                points = points[~_lie_in_simplex(points, vertices, tolerance)]
        return not len(points)

    def values(self, tags: Integers, parameters: Floats) -> Floats:
        """The points (n, q, 3) at `parameters` (n, q, kind)."""
        kind = parameters.shape[2]
        return self.placed(self._ask(self.model.getValue, tags, parameters, kind, 3))

    def tangents(self, tags: Integers, parameters: Floats) -> Floats:
        """The derivatives (n, q, kind, 3) at `parameters` (n, q, kind)."""
        kind = parameters.shape[2]
        found = self._ask(self.model.getDerivative, tags, parameters, kind, 3 * kind)
        return found.reshape(*parameters.shape, 3) @ self.placement[:3, :3].T

    def search(self, kind: int, tags: Integers, points: Floats) -> Floats:
        """Gmsh's parameters (n, q, kind) of the points nearest to `points` (n, q, 3). Slow."""

        def closest_parameters(*arguments: Any) -> Any:
            return self.model.getClosestPoint(*arguments)[1]

        return self._ask(closest_parameters, tags, self.unplaced(points), kind, kind)

    def corner_parameters(self, tags: Integers, vertices: Floats) -> Floats:
        """The parameters (n, k, 2) of the `vertices` (n, k, 3) of simplices on surfaces.

        A node on a seam has two pairs, and that on the simplex's own side is wanted. So where
        their mean leads far from the simplex, they are also sought from its centre.
        """
        centres = vertices.mean(axis=1, keepdims=True)
        sizes = np.linalg.norm(vertices - centres, axis=2).max(axis=1)

        def misses(rows: Integers, parameters: Floats) -> Floats:
            """How far (m,) the images of the corners and of their mean are from their places."""
            listed = np.concatenate([parameters, parameters.mean(axis=1, keepdims=True)], axis=1)
            offsets = self.values(tags[rows], listed) - np.hstack([vertices, centres])[rows]
            distances = np.linalg.norm(offsets, axis=2)
            return distances[:, -1] + _CORNER_WEIGHT * distances[:, :-1].max(axis=1)

        parameters = self._parameters_of_nodes(tags, vertices)
        first_misses = misses(np.arange(len(tags)), parameters)
        rows = np.flatnonzero(first_misses > _FAR * sizes)
        starts = self.search(2, tags[rows], centres[rows]).repeat(vertices.shape[1], axis=1)
        _, others = self.nearest(tags[rows], vertices[rows], starts)
        is_better = misses(rows, others) < first_misses[rows]
        parameters[rows[is_better]] = others[is_better]
        return parameters

    def _parameters_of_nodes(self, tags: Integers, points: Floats) -> Floats:
        """The parameters (n, q, 2) of nodes at `points` (n, q, 3) on their surfaces.

        On a seam or at a pole, they are any of those that the node has.
        """
        found = np.zeros((*points.shape[:2], 2))
        for tag, rows in by_label(tags):
            known = self._node_parameters.setdefault(tag, {})
            wanted = points[rows].reshape(-1, 3)
            keys = list(map(bytes, wanted))
            if not known.keys() >= set(keys) and self.original(2, tag) == tag:
                _, coordinates, parameters = self.model.mesh.getNodes(2, tag, True)
                if 3 * len(parameters) == 2 * len(coordinates):
                    places = map(bytes, self.placed(coordinates.reshape(-1, 3)))
                    known.update(zip(places, parameters.reshape(-1, 2), strict=True))
            missing = {
                key: point for key, point in zip(keys, wanted, strict=True) if key not in known
            }
            searched = self.search(2, np.array([tag]), np.reshape([*missing.values()], (1, -1, 3)))
            known.update(zip(missing, searched[0], strict=True))
            found[rows] = np.reshape([known[key] for key in keys], (len(rows), -1, 2))
        return found

    def nearest(self, tags: Integers, points: Floats, guesses: Floats) -> tuple[Floats, Floats]:
        """The points nearest to `points` (n, q, 3), and their parameters like `guesses`.

        Gmsh's own search is slow and, in its built-in kernel, inaccurate. So it only restarts the
        Gauss-Newton steps where those fail, as they may beside a pole.
        """
        kind = guesses.shape[2]
        owners = np.repeat(tags, points.shape[1])
        wanted = points.reshape(-1, 1, 3)
        found, parameters, lost = self._descend(owners, wanted, guesses.reshape(-1, 1, kind))
        if len(lost):
            starts = self.search(kind, owners[lost], wanted[lost])
            again, others, _ = self._descend(owners[lost], wanted[lost], starts)
            is_better = (_lengths(again - wanted[lost]) < _lengths((found - wanted)[lost]))[:, 0]
            found[lost[is_better]] = again[is_better]
            parameters[lost[is_better]] = others[is_better]
        return found.reshape(points.shape), parameters.reshape(guesses.shape)

    def _descend(
        self, tags: Integers, points: Floats, guesses: Floats
    ) -> tuple[Floats, Floats, Integers]:
        """Nearest points (n, 1, 3), their parameters, and the rows that did not converge."""
        parameters = guesses.copy()
        kind = guesses.shape[2]
        found = self.values(tags, parameters)
        rows = np.arange(len(tags))
        noise = 4 * EPSILON * np.abs(points).max(initial=0)
        damping = np.ones(len(tags))
        for _ in range(_NEWTON_STEPS):
            tangents = self.tangents(tags[rows], parameters[rows])
            misses = (points - found)[rows]
            metric = tangents @ tangents.mT
            largest = metric.max(axis=(2, 3), keepdims=True)
            metric += np.eye(kind) * (_RELATIVE_SHIFT * largest + _ABSOLUTE_SHIFT)
            steps = np.linalg.solve(metric, tangents @ misses[..., None])
            moves = _lengths((tangents.mT @ steps)[..., 0])
            distances = _lengths(misses)
            is_moving = (moves > _CONVERGED * distances + noise)[:, 0]
            rows = rows[is_moving]
            if not len(rows):
                break
            trial = parameters[rows] + damping[rows, None, None] * steps[is_moving, ..., 0]
            reached = self.values(tags[rows], trial)
            is_closer = (_lengths(points[rows] - reached) <= distances[is_moving] + noise)[:, 0]
            parameters[rows[is_closer]] = trial[is_closer]
            found[rows[is_closer]] = reached[is_closer]
            damping[rows] = np.where(is_closer, np.minimum(2 * damping[rows], 1), damping[rows] / 3)
        return found, parameters, rows

    def _ask(self, method: Any, tags: Integers, given: Floats, kind: int, width: int) -> Floats:
        """The answers (n, q, width) of Gmsh's `method` to `given` (n, q, ...), by entity."""
        found = np.zeros((*given.shape[:2], width))
        for tag, rows in by_label(tags) if given.size else ():
            answers = method(kind, self.original(kind, tag), given[rows].ravel())
            found[rows] = answers.reshape(len(rows), -1, width)
        return found


def _lie_in_simplex(points: Floats, vertices: Floats, tolerance: float) -> Flags:
    """Which `points` (n, 3) are within `tolerance` of the simplex with `vertices` (k, 3)."""
    origin = vertices[0]
    spans = vertices[1:] - origin
    shares = (points - origin) @ np.linalg.pinv(spans)
    is_held = np.abs(origin + shares @ spans - points).max(axis=1) <= tolerance
    is_held &= shares.min(axis=1) >= -_INSIDE_TOLERANCE
    is_held &= shares.sum(axis=1) <= 1 + _INSIDE_TOLERANCE
    return is_held


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt((vectors**2).sum(axis=-1))
