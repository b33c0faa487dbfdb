"""Tell a negative group number from the sign with which Gmsh marks a reversed member."""

from dataclasses import replace

from golsfem.errors import InputError
from golsfem.files.msh.parser import Contents
from golsfem.mesh.declarations import Declaration


def with_group_numbers(contents: Contents) -> Contents:
    """The contents with every physical tag turned into the number of its group.

    A tag of -5 means a reversed member of group 5, unless the file names a group -5.
    """
    names = dict(contents.names)
    notes = list(contents.notes)
    used = {(block.shape.dimension, tag) for block in contents.elements for tag in block.groups}
    signed = {key for key in names if key[1] < 0}
    for dimension, number in sorted(signed):
        negative = Declaration(dimension, number, names[dimension, number])
        opposite = (dimension, -number)
        positive = Declaration(*opposite, names.get(opposite, ""))
        if opposite not in used:
            continue
        if (dimension, number) in used:
            notes.append(
                f"The {negative} and the {positive} have the numbers {number} and {-number}. A "
                "mesh file cannot tell a member of one from a reversed member of the other, so the "
                "sign decides."
            )
        elif opposite in names:
            raise InputError(
                f"the {negative} and the {positive} have the numbers {number} and {-number}, and "
                "the file has merged them; give each a positive number"
            )
        else:
            names[opposite] = names.pop((dimension, number))
            signed.remove((dimension, number))

    def numbers(dimension: int, tags: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(tag if (dimension, tag) in signed else abs(tag) for tag in tags))

    return replace(
        contents,
        names=names,
        notes=notes,
        entities={key: numbers(key[0], tags) for key, tags in contents.entities.items()},
        elements=[
            block._replace(groups=numbers(block.shape.dimension, block.groups))
            for block in contents.elements
        ],
    )
