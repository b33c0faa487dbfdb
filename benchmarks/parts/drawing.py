"""`python -m benchmarks.parts.drawing SEED ATTEMPT FILE` saves a random part, and its moments.

It is a block or a disc with bosses, bores, slots and dents, and then with fillets and chamfers.
Most dimensions lie on a coarse grid, as an engineer's do, so that many faces are tangent or flush.
OpenCASCADE may crash on a fillet, so this runs as a process of its own.
"""

import json
import sys
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

_GRID = 2.5  # in millimetres
_ON_GRID = 0.7  # the share of the parts whose dimensions are multiples of that
_SIZE_TOLERANCE = 2e-3
_FINE_MESH = {
    "MeshSizeMax": 3,
    "MeshSizeMin": 0.3,
    "MeshSizeFromCurvature": 16,
    "MeshSizeExtendFromBoundary": 0,
}


class _Draughtsman:
    """Draws one solid in Gmsh's model."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._is_on_grid = random.random() < _ON_GRID
        self._sides = np.array([self._length(30, 60), self._length(20, 40), self._length(10, 25)])
        self.steps: list[str] = []

    def _length(self, least: float, most: float) -> float:
        length = self._random.uniform(least, most)
        return max(round(length / _GRID), least > 0) * _GRID if self._is_on_grid else length

    def draw(self) -> None:
        """The body, its Boolean operations, and its blends."""
        occ = gmsh.model.occ
        width, depth, height = self._sides
        if self._random.random() < 0.7:
            occ.addBox(0, 0, 0, width, depth, height)
        else:
            occ.addCylinder(depth / 2, depth / 2, 0, 0, 0, height, depth / 2)
            self._sides[0] = depth
        for _ in range(self._random.integers(2, 6)):
            kind = self._random.choice(["cylinder", "cylinder", "box", "sphere", "cone", "torus"])
            operation = self._random.choice(["cut", "fuse"])
            body = occ.getEntities(3)
            getattr(occ, operation)(body, [(3, self._tool(kind))])
            self.steps.append(f"{operation} {kind}")
        for _ in range(self._random.integers(1, 4)):
            self._blend(self._random.choice(["fillet", "chamfer"]))

    def _tool(self, kind: str) -> int:
        occ = gmsh.model.occ
        centre = np.array([self._length(0, side) for side in self._sides])
        axis = np.eye(3)[self._random.integers(3)] * self._length(10, 30)
        radius = self._length(2.5, 10)
        start = centre - axis * self._random.choice([0, 0.5, 1])
        if kind == "cylinder":
            return occ.addCylinder(*start, *axis, radius)
        if kind == "cone":
            return occ.addCone(*start, *axis, radius, radius / 2)
        if kind == "sphere":
            return occ.addSphere(*centre, radius)
        if kind == "torus":
            return occ.addTorus(*centre, radius + 5, 2.5)
        sides = np.array([self._length(5, 20) for _ in range(3)])
        return occ.addBox(*(centre - sides / 2), *sides)

    def _blend(self, kind: str) -> None:
        """Round or bevel a few edges, unless OpenCASCADE declines."""
        model = gmsh.model
        for _ in range(4):
            model.occ.synchronize()
            solid = model.getEntities(3)[0][1]
            curves = [tag for _, tag in model.getEntities(1)]
            count = min(int(self._random.integers(1, 5)), len(curves))
            chosen = self._random.choice(curves, count, replace=False)
            size = float(self._random.choice([0.5, 1, 2]))
            try:
                if kind == "fillet":
                    model.occ.fillet([solid], chosen, [size])
                else:
                    faces = [model.getAdjacencies(1, curve)[0][0] for curve in chosen]
                    model.occ.chamfer([solid], chosen, faces, [size])
            except Exception:  # Gmsh raises nothing more specific
                continue
            self.steps.append(kind)
            return


def _drawn_sizes() -> tuple[float, int]:
    """The volume as OpenCASCADE integrates it, and the number of faces."""
    occ = gmsh.model.occ
    ((_, solid),) = occ.getEntities(3)
    return occ.getMass(3, solid), len(occ.getEntities(2))


def _moments(order: int) -> dict[str, Any]:
    """The `volume`, its `centre`, and the `second` moments (3, 3) about that.

    They are sums over Gmsh's own cells of this `order`. With signed Jacobians, a cell that folds
    does no harm. OpenCASCADE's own integrals are off by up to 1e-3.
    """
    mesh = gmsh.model.mesh
    mesh.setOrder(order)
    (code,) = mesh.getElementTypes(3)
    rule, weights = mesh.getIntegrationPoints(code, "Gauss6")
    _, determinants, coordinates = mesh.getJacobians(code, rule)
    masses = (determinants.reshape(-1, len(weights)) * weights).ravel()
    points = coordinates.reshape(-1, 3)
    centre = masses @ points / masses.sum()
    second = (points - centre).T * masses @ (points - centre)
    return {"volume": masses.sum(), "centre": centre.tolist(), "second": second.tolist()}


def draw(seed: int, attempt: int, path: Path) -> dict[str, Any]:
    """Save the part, and return its moments, with the `slack` of its volume as a share.

    Raises unless it is one blended solid that survives its export, and whose volume a fine mesh
    confirms. OpenCASCADE's fillets often leave faces that cut through each other.
    """
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    draughtsman = _Draughtsman(np.random.default_rng([seed, attempt]))
    draughtsman.draw()
    gmsh.model.occ.synchronize()
    volume, faces = _drawn_sizes()
    gmsh.write(str(path))
    gmsh.clear()
    gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
    gmsh.model.occ.synchronize()
    is_blended = not {"fillet", "chamfer"}.isdisjoint(draughtsman.steps)
    if not (is_blended and np.allclose(_drawn_sizes(), (volume, faces), _SIZE_TOLERANCE)):
        raise ValueError("this is no sound part")
    for name, value in _FINE_MESH.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(3)
    rough = _moments(2)
    moments = _moments(3)
    if not np.isclose(moments["volume"], volume, _SIZE_TOLERANCE):
        raise ValueError("its volume is in doubt")
    slack = abs(rough["volume"] / moments["volume"] - 1)
    return moments | {"slack": slack, "faces": faces, "steps": draughtsman.steps}


if __name__ == "__main__":
    seed, attempt, file = sys.argv[1:]
    Path(file).with_suffix(".json").write_text(
        json.dumps(draw(int(seed), int(attempt), Path(file)))
    )
