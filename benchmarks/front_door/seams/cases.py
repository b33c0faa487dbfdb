"""A seed and its features as files for the command."""

from benchmarks.front_door.cases import Variant
from benchmarks.front_door.seams.open_space import open_problem
from benchmarks.front_door.seams.periodic import periodic_problem
from benchmarks.front_door.seams.sheet import Sheet


def seam_case(seed: int, features: frozenset[str]) -> list[Variant]:
    """The problem with these features."""
    make = open_problem if "open" in features else periodic_problem
    return [make(Sheet(seed, features))]
