"""Physical groups as a mesh file declares them, whether or not a problem can use them."""

from dataclasses import dataclass

ENTITY_KINDS = ("point", "curve", "surface", "volume")
# A message lists no more numbers than this, to stay readable.
_MOST_LISTED = 20


@dataclass(frozen=True)
class Declaration:
    """A physical group. `missing` are the numbers that it lists and that no entity has."""

    dimension: int
    number: int | None
    name: str
    missing: tuple[int, ...] = ()
    has_legacy_name: bool = False
    positions: tuple[tuple[float, ...], ...] = ()  # (x, y, z) of each point, for a physical point

    def __str__(self) -> str:
        kind = ENTITY_KINDS[self.dimension]
        return f"physical {kind} {repr(self.name) if self.name else self.number}"

    def mistake(self) -> str:
        """Say which of the numbers that the group lists do not exist."""
        kind = ENTITY_KINDS[self.dimension]
        numbers = ", ".join(map(str, self.missing[:_MOST_LISTED]))
        if len(self.missing) == 1:
            return f"{self} lists {kind} {numbers}, which does not exist"
        more = ", ..." if len(self.missing) > _MOST_LISTED else ""
        return f"{self} lists the {kind}s {numbers}{more}, which do not exist"

    def notes(self) -> list[str]:
        """What a user should know of this group, even if no problem names it."""
        notes = [f"Gmsh warns that {self.mistake()}."] if self.missing else []
        if len(set(self.positions)) < len(self.positions):
            notes.append(f"The {self} has points that coincide, and each place counts once.")
        if self.has_legacy_name:
            notes.append(
                f"The name of {self} is not UTF-8, and was read as Windows-1252. If that is "
                f"wrong, use its number, {self.number}, or save the file with the UTF-8 encoding."
            )
        return notes
