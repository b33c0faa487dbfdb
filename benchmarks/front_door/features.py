"""The features that a case may have, and those that cannot go together."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product
from random import Random
from typing import NamedTuple


class Group(NamedTuple):
    """A case has from `least` to `most` of these features, each about as often as its rate."""

    least: int
    most: int
    rates: dict[str, float]


def _alike(names: str, rate: float) -> dict[str, float]:
    return dict.fromkeys(names.split(), rate)


SHEETS = ("joint", "wall", "electrode", "inner_neumann", "inner_robin", "floating_sheet")
REGIONS = ("held_region", "floating_region", "left_out_region")
ENDS = ("floating_side", "dirichlet_jump", "touching_flux")
ON_BARE_INTERFACE = (
    "transfer",
    "mean_inner",
    "mean_mixed",
    "point_on_interface",
    "point_at_corner",
)
CURVES = ("polyline", "spline", "ellipse", "arc")
_PLAIN_POINTS = "point point_near_boundary point_near_interface point_near_mesh_line"
_POINTS = f"{_PLAIN_POINTS} point_on_interface point_at_corner"
_INTEGRALS = "volume gradient trace flux mean_regions mean_outer"
OUTPUTS = (*_INTEGRALS.split(), *_PLAIN_POINTS.split(), *ON_BARE_INTERFACE)

# The first feature of a group with `least=1` is the simplest, to which a finding is shrunk.
GROUPS = {
    "truth": Group(1, 1, {"manufactured": 85, "ngsolve": 9, "copies": 5, "unbalanced": 1}),
    "space": Group(
        1, 1, {"plane": 66, "off_axis": 11, "on_axis": 14, "extruded": 8, "revolved": 6.5}
    ),
    "section": Group(1, 1, {"plate": 45, "rings": 28, "inclusion": 15, "cone": 20}),
    "kernel": Group(1, 1, {"built_in": 1, "opencascade": 1}),
    "curves": Group(0, 2, _alike(" ".join(CURVES), 0.25)),
    "shape": Group(0, 3, {"thin_layer": 0.12, "junction": 0.12, "slit": 0.3, "primitives": 0.3}),
    "size": Group(0, 1, {"default_size": 0.2, "coarse": 0.4}),
    "script": Group(
        0,
        5,
        _alike("scaling_factor moved moved_after_mesh transform_mesh coherence_mesh", 0.12)
        | _alike("refine_mesh compound structured second_order", 0.12)
        | _alike("negative_numbers numbered_groups renumbered", 0.15),
    ),
    "parts": Group(0, 2, _alike(" ".join(SHEETS + REGIONS + ENDS), 0.13)),
    "equation": Group(
        0,
        5,
        _alike("anisotropy reaction convection robin conditional point_source", 0.2)
        | {"fluxes_alone": 0.08},
    ),
    "outputs": Group(1, 2, _alike(" ".join(OUTPUTS), 0.015)),
}
FEATURES = tuple(name for group in GROUPS.values() for name in group.rates)

REQUIRES = {
    "revolved": ("primitives", "opencascade"),
    "primitives": ("opencascade",),
    "unbalanced": ("fluxes_alone", "gradient"),
    "point_at_corner": ("junction",),
}

_SOLID = "extruded revolved"
_ROUND = "rings inclusion"

# Each row forbids every set that takes one feature from each of its columns.
_INCOMPATIBLE: dict[str, list[tuple[str, ...]]] = {
    "golsfem cannot bound a jump of Dirichlet data or of a flux weight in 3D": [
        (_SOLID, "dirichlet_jump touching_flux")
    ],
    "golsfem cannot bound a point in 3D where different anisotropies meet": [
        (_SOLID, "anisotropy", "point_on_interface point_at_corner")
    ],
    "golsfem cannot bound a transfer in 3D that ends on a third region": [
        (_SOLID, "transfer", "junction")
    ],
    "golsfem cannot bound a mean on a bare interface that meets the axis in a curved cell": [
        ("on_axis", "mean_inner mean_mixed", f"{_ROUND} arc spline ellipse polyline")
    ],
    "golsfem cannot bound fluxes alone with convection": [("fluxes_alone", "convection")],
    "this fixes the constant": [
        ("fluxes_alone", "electrode inner_robin held_region robin reaction"),
        ("fluxes_alone", "dirichlet_jump touching_flux"),
    ],
    "this parts the body, and each piece would have a free constant": [
        ("fluxes_alone", "wall inner_neumann")
    ],
    "this output depends on the free constant": [("fluxes_alone", "volume trace")],
    "an ill-posed problem is refused whatever its outputs": [
        ("unbalanced", " ".join(name for name in OUTPUTS if name != "gradient"))
    ],
    "no singular solution is manufactured": [("manufactured", "slit dirichlet_jump point_source")],
    "the reference is solved on the section, where a point would be a line": [
        ("ngsolve", "extruded", "point_source")
    ],
    "Gmsh has polylines in its built-in kernel only": [("polyline", "opencascade")],
    "Gmsh discards the mesh when the geometry moves": [
        ("moved_after_mesh", "transform_mesh coherence_mesh")
    ],
    "pieces that are drawn apart get no matching surface meshes": [
        ("coherence_mesh", f"{_SOLID} primitives")
    ],
    "primitives have no curves or inner lines of their own": [
        ("primitives", "arc spline structured compound point_near_mesh_line"),
        ("primitives", "ellipse", "plate extruded"),
        ("primitives", "on_axis", f"{_ROUND} cone"),
        ("primitives", "junction", f"{_ROUND} slit"),
        ("revolved", "ellipse junction"),
    ],
    "the generator draws this in plates only": [
        (f"{_ROUND} cone", "arc spline polyline slit touching_flux"),
        ("cone", "ellipse"),
    ],
    "the built-in kernel leaves the planes of a meshed solid behind when it moves": [
        ("built_in", "extruded", "moved_after_mesh")
    ],
    "Gmsh fails on such a compound, or folds its mesh": [
        ("compound", "structured refine_mesh moved_after_mesh")
    ],
    "the first mesh would be too large for a quick run": [
        (_SOLID, "refine_mesh", "default_size thin_layer")
    ],
    "the generator draws compounds in 2D only": [("compound", "extruded")],
    "a cone has an axis": [("cone", "plane off_axis extruded")],
    "no outer boundary would be left": [(_ROUND, "held_region", "floating_region")],
}


@cache
def incompatible() -> dict[frozenset[str], str]:
    """The pairs and triples of features that are never drawn, each with its reason."""
    return {
        frozenset(names): reason
        for reason, rows in _INCOMPATIBLE.items()
        for row in rows
        for names in product(*map(str.split, row))
    }


def with_requirements(names: Iterable[str]) -> frozenset[str]:
    """The features, and those that they cannot do without."""
    return frozenset(name for given in names for name in (given, *REQUIRES.get(given, ())))


@cache
def _incompatible_with(name: str) -> list[frozenset[str]]:
    return [names for names in incompatible() if name in names]


def conflict(names: frozenset[str], added: Iterable[str] | None = None) -> str:
    """Why the features cannot go together, or "". Only sets with one of `added` are looked up."""
    for title, group in GROUPS.items():
        if len(names.intersection(group.rates)) > group.most:
            return f"a case has at most {group.most} of its {title}"
    interfaces = len(names.intersection(GROUPS["parts"].rates))
    interfaces += not names.isdisjoint(ON_BARE_INTERFACE)
    interfaces += "slit" in names and names.isdisjoint(SHEETS)
    if interfaces > 2:
        return "a body has two interfaces"
    for name in sorted(names if added is None else added):
        for forbidden in _incompatible_with(name):
            if forbidden <= names:
                return incompatible()[forbidden]
    return ""


def is_complete(names: frozenset[str]) -> bool:
    """Whether a case can be drawn with exactly these features."""
    has_each = all(len(names.intersection(group.rates)) >= group.least for group in GROUPS.values())
    return has_each and names == with_requirements(names) and not conflict(names)


@dataclass(frozen=True)
class Draw:
    """The features of a case and its random numbers. `name in draw` asks for a feature."""

    seed: int
    features: frozenset[str]

    def __contains__(self, name: str) -> bool:
        if name not in FEATURES:
            raise KeyError(name)
        return name in self.features

    def among(self, *names: str) -> list[str]:
        """Those of the features that the case has, in the given order."""
        return [name for name in names if name in self]

    def stream(self, purpose: str) -> Random:
        """Random numbers that depend on the seed and the purpose, and on no other feature."""
        return Random(f"{self.seed}/{purpose}")

    def number(self, purpose: str, low: float, high: float) -> float:
        """A uniform number with two decimals."""
        return round(self.stream(purpose).uniform(low, high), 2)

    def happens(self, purpose: str, chance: float = 0.5) -> bool:
        """The toss of a biased coin."""
        return self.stream(purpose).random() < chance

    @property
    def dimension(self) -> int:
        """The dimension of the mesh."""
        return 3 if self.among("extruded", "revolved") else 2

    @property
    def is_axisymmetric(self) -> bool:
        """Whether the mesh is the half section of a solid of revolution."""
        return bool(self.among("on_axis", "off_axis"))

    @property
    def touches_axis(self) -> bool:
        """Whether the section is turned about a line on its boundary."""
        return bool(self.among("on_axis", "revolved"))
