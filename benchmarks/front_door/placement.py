"""Where a script puts the body: the maps `scale * rotation @ point + shift`, and their commands."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.front_door.features import Draw
from benchmarks.front_door.formulas import Array


def listed(numbers: Array | list[float]) -> str:
    """Numbers for a script, with all digits but those of rounding near zero."""
    return ", ".join(f"{round(number, 15) + 0.0:.16g}" for number in np.ravel(numbers).tolist())


@dataclass(frozen=True)
class Placement:
    """A similarity of space. `turn` (3,) is the axis of its rotation times the angle."""

    scale: float = 1.0
    turn: Array = field(default_factory=lambda: np.zeros(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))

    @property
    def rotation(self) -> Array:
        """The matrix (3, 3) of the rotation."""
        return Rotation.from_rotvec(self.turn).as_matrix()

    @property
    def is_identity(self) -> bool:
        """Whether it leaves all points where they are."""
        return self.scale == 1 and not self.turn.any() and not self.shift.any()

    def __call__(self, point: Array) -> Array:
        """The image (3,) of a point (2,) or (3,)."""
        return self.scale * self.rotation[:, : len(point)] @ point + self.shift

    def then(self, other: "Placement") -> "Placement":
        """This map followed by another."""
        turn = (Rotation.from_rotvec(other.turn) * Rotation.from_rotvec(self.turn)).as_rotvec()
        return Placement(self.scale * other.scale, turn, other(self.shift))

    def commands(self, entities: str) -> list[str]:
        """The statements that move the entities, such as "Surface{1, 2};"."""
        lines = []
        if self.scale != 1:
            lines.append(f"Dilate {{{{0, 0, 0}}, {self.scale}}} {{ {entities} }}")
        if angle := float(np.linalg.norm(self.turn)):
            axis = listed(self.turn / angle)
            lines.append(f"Rotate {{{{{axis}}}, {{0, 0, 0}}, {angle!r}}} {{ {entities} }}")
        if self.shift.any():
            lines.append(f"Translate {{{listed(self.shift)}}} {{ {entities} }}")
        return lines

    def mesh_command(self) -> str:
        """The statement that moves the nodes of the mesh."""
        rows = np.column_stack([self.scale * self.rotation, self.shift])
        return f"TransformMesh {{{listed(rows)}}};"


def _random_placement(draw: Draw, feature: str, scales: list[float], size: float) -> Placement:
    """A map for a body of about that size, if the case has the feature. An axis stays in place."""
    if feature not in draw:
        return Placement()
    random = draw.stream(feature)
    scale = random.choice(scales)
    turn = np.array([round(random.uniform(-1.7, 1.7), 2) for _ in range(3)])
    shift = np.array([round(random.uniform(-3, 3), 1) for _ in range(3)])
    shift *= size * scale * random.choice([1, 1, 30])
    if draw.is_axisymmetric:
        return Placement(scale, shift=shift * [0, 1, 0])
    if draw.dimension == 2:
        return Placement(scale, turn * [0, 0, 1], shift * [1, 1, 0])
    return Placement(scale, turn, shift)


class Moves:
    """The maps of a script in the order in which they act, and their composition `whole`."""

    def __init__(self, draw: Draw) -> None:
        self.before_mesh = _random_placement(draw, "moved", [1, 1, 0.05, 2.5, 40], 1)
        size = self.before_mesh.scale
        self.after_mesh = _random_placement(draw, "moved_after_mesh", [1, 1, 1.5], size)
        self.of_mesh = _random_placement(draw, "transform_mesh", [1, 0.01, 3], size)
        factors = [0.001, 0.0254, 0.1, 10]
        self.factor = draw.stream("factor").choice(factors) if "scaling_factor" in draw else 1
        moved = self.before_mesh.then(self.after_mesh).then(self.of_mesh)
        self.whole = moved.then(Placement(self.factor))
