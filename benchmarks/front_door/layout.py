"""Which feature lies where in a body of three layers.

The levels 0 to 3 bound the layers 0 to 2, and the middle layer always has an equation. On either
side of it is a slot: an interface, a layer and an end. Each slot holds at most one part.
"""

from dataclasses import dataclass

from benchmarks.front_door.features import ENDS, ON_BARE_INTERFACE, REGIONS, SHEETS, Draw

_CONSTANT_ON_INTERFACE = ("floating_sheet", "floating_region", "held_region")


@dataclass(frozen=True)
class Slot:
    """`part` is a feature, "bare" for an interface that an output needs as it is, or "".

    If `is_merged`, the layer is one region with the middle one. If `is_pointed`, the end is a
    point: the centre of a disc, or the apex of a cone.
    """

    index: int
    part: str
    is_slit: bool
    is_merged: bool
    is_pointed: bool

    @property
    def interface(self) -> int:
        """The level between the slot's layer and the middle one."""
        return 1 + self.index

    @property
    def layer(self) -> int:
        """The slot's layer."""
        return 2 * self.index

    @property
    def end(self) -> int:
        """The level at the far side of the slot's layer."""
        return 3 * self.index

    @property
    def constant_level(self) -> int | None:
        """The level on which the solution is constant, if there is one."""
        if self.part == "floating_side":
            return self.end
        return self.interface if self.part in _CONSTANT_ON_INTERFACE else None


def keeps_cuts(draw: Draw) -> bool:
    """Whether each column of a layer is drawn as a surface of its own."""
    return bool(draw.among("junction", "compound", "structured", "point_near_mesh_line"))


def _parts(draw: Draw) -> list[str]:
    """The part in each of the two slots."""
    parts = draw.among(*SHEETS, *REGIONS, *ENDS)
    if "slit" in draw and not draw.among(*SHEETS):
        parts.insert(0, "wall")
    if draw.among(*ON_BARE_INTERFACE):
        parts.append("bare")
    parts += [""] * (2 - len(parts))
    return parts[::-1] if draw.happens("slots") else parts


def slots(draw: Draw) -> tuple[Slot, ...]:
    """The two slots of a case."""
    parts = _parts(draw)
    sheets = [index for index, part in enumerate(parts) if part in SHEETS]
    found = []
    for index, part in enumerate(parts):
        is_slit = "slit" in draw and index == sheets[0]
        if is_slit:
            may_embed = not (keeps_cuts(draw) or draw.among("extruded", "coherence_mesh"))
            is_merged = "primitives" in draw or (may_embed and draw.happens("embedded", 0.7))
        else:
            may_merge = not draw.among(
                "junction", "coherence_mesh", "thin_layer", "point_near_interface", "slit"
            )
            is_merged = may_merge and not part and draw.happens(f"merged {index}", 0.6)
        has_tip = bool(draw.among("cone") if index else draw.among("rings", "inclusion"))
        is_only_end = parts[1 - index] in (*REGIONS, *ENDS) and not draw.among("plate", "cone")
        is_end_needed = part in ENDS or is_only_end or "mean_mixed" in draw
        is_pointed = has_tip and not is_end_needed and draw.happens("pointed", 0.65)
        found.append(Slot(index, part, is_slit, is_merged, is_pointed))
    return tuple(found)
