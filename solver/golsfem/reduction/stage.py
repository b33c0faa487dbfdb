"""What every reduction takes and gives: a problem on its way to two plain systems."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from golsfem.arrays import Floats
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.tree import Expression
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.seams.exterior import Image
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.problem.output import Output
from golsfem.problem.reading.definition import Definition
from golsfem.problem.system import FirstOrderSystem


class MeanDensity(NamedTuple):
    """The constant factors on a mean's weight: `by_label`, and on each side of an interface."""

    by_label: dict[int, Expression]
    on_interface: Expression | None = None


class Exterior(NamedTuple):
    """The `images` of open space, whose cells lie above the height y = `horizon`.

    If it `floats`, the value at infinity has been taken for zero, and is yet to be set free.
    """

    images: Sequence[Image] = ()
    horizon: float = inf
    floats: bool = False


NO_EXTERIOR = Exterior()


@dataclass(frozen=True)
class Stage:
    """A problem with one output, on its way from what was `stated` to two plain `systems`.

    `name` and `output` are that output's. `shape` is the curved shape that is followed, if any, and
    `offset` the constant that has been taken off u. `given` are the two systems on the true shape,
    in the user's own terms. `mean_densities` has an entry for each mean that has become a weight.
    It `is_singular` once a singular function is taken off, and `poles` lists the straight positions
    (d,) at which those are infinite. `exterior` is what has been glued to the open boundaries.
    """

    stated: Definition
    name: str
    shape: CurvedShape | None
    output: Output
    mesh: Mesh
    systems: Sequence[FirstOrderSystem]
    given: Sequence[FirstOrderSystem]
    offset: float = 0.0
    mean_densities: tuple[MeanDensity, ...] = ()
    is_singular: bool = False
    poles: tuple[Floats, ...] = ()
    exterior: Exterior = NO_EXTERIOR

    @classmethod
    def first(cls, stated: Definition, output: str | None, shape: CurvedShape | None) -> "Stage":
        """The problem as it was stated, on this `shape` or else on its polygon."""
        stated = stated.posed_for(output)
        systems = [stated.primal, stated.adjoint(output)]
        return cls(
            stated=stated,
            name=stated.find_output(output),
            shape=shape,
            output=stated.weights(output),
            mesh=shape.mesh if shape else stated.mesh,
            systems=systems,
            given=systems,
        )

    @property
    def element_maps(self) -> ElementMaps | None:
        """The maps that bend the straight cells into the shape."""
        return self.shape.element_maps if self.shape else None

    @property
    def labelled_mesh(self) -> Mesh:
        """The straight mesh with the labels that the stated problem refers to."""
        return self.shape.mesh if self.shape else self.stated.mesh

    @property
    def true_shape(self) -> TrueShape:
        """What the present mesh stands for."""
        return TrueShape(self.mesh, self.element_maps, self.stated.is_axisymmetric)

    def restated(self, primal: FirstOrderSystem, output: Output) -> "Stage":
        """The stage with another `primal` system and `output`, and with their adjoint.

        The two count as given, so this serves only the steps that come before any offset or map.
        """
        assert self.systems is self.given
        systems = [primal, output.adjoint(primal)]
        return replace(self, output=output, systems=systems, given=systems)
