"""What is claimed of each function that is taken off a potential, for a check to confirm."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from golsfem.arrays import Integers
from golsfem.expressions.tree import Expression
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.singular.green.cutoff import Cutoff
from golsfem.reduction.singular.whole_body import WholeBody


class Subtraction(NamedTuple):
    """`formulas` gives Phi on some cells of the `mesh`, each of which has a label to itself.

    Phi was taken off the `side` of the systems `before`, which gave those `after`. It is singular
    at the node `pole`, if there is one. It stands for a point source of some `strength`, which may
    be zero. Or else it stands for a jump of the Dirichlet data, where the other side's value is
    `held`.
    """

    mesh: Mesh
    before: Sequence[FirstOrderSystem]
    after: Sequence[FirstOrderSystem]
    side: int
    formulas: dict[int, Expression]
    pole: int = -1
    strength: float = 0.0
    held: float | None = None


class Continuity(NamedTuple):
    """The function with these `formulas` by cell, and zero elsewhere, is continuous.

    With `signs` (M,), it falls by 1 from each cell of the sign 1 to one of the sign -1 instead.
    """

    mesh: Mesh
    formulas: dict[int, Expression]
    signs: Integers | None = None


Claim = Subtraction | Continuity | Cutoff | WholeBody
# Raises `CheckError` if a claim is false.
Check = Callable[[Claim], None]
