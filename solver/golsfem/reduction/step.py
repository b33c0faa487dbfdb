"""The interface of every reduction: a problem in; a simpler one, the way back and a check out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.problem.output import Output
from golsfem.problem.reading.definition import Definition
from golsfem.problem.system import FirstOrderSystem


@dataclass(frozen=True)
class Stage:
    """A problem with one output, on its way from what was `stated` to two plain `systems`.

    `name` and `output` are that output's. `shape` is the curved shape that is followed, if any, and
    `offset` the constant that has been taken off u. `given` are the two systems on the true shape,
    in the user's own terms.
    """

    stated: Definition
    name: str
    shape: CurvedShape | None
    output: Output
    mesh: Mesh
    systems: Sequence[FirstOrderSystem]
    given: Sequence[FirstOrderSystem]
    offset: float = 0.0

    @classmethod
    def first(cls, stated: Definition, output: str | None, shape: CurvedShape | None) -> "Stage":
        """The problem as it was stated, on this `shape` or else on its polygon."""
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
        """The stage with another `primal` system and `output`, and with their adjoint."""
        systems = [primal, output.adjoint(primal)]
        return replace(self, output=output, systems=systems, given=systems)


class Sites(NamedTuple):
    """The `points` (n, d) in the straight `cells` (n,) of a refinement of the plain `mesh`."""

    mesh: Mesh
    cells: Integers
    points: Floats


class WayBack:
    """Turns what the simpler problem has at some sites into what the problem before it has.

    This one changes nothing. `side` is 0 for the primal system and 1 for the adjoint.
    """

    def positions(self, sites: Sites, positions: Floats) -> Floats:
        """The `positions` (n, d) of the sites."""
        return positions

    def potentials(self, sites: Sites, side: int, values: Floats) -> Floats:
        """The `values` (n,) of a potential."""
        return values

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        """The `vectors` (n, d) of a flux."""
        return vectors


class Reduced(NamedTuple):
    """The next `stage`, the `way_back` for its fields, and `checks` that may raise `CheckError`."""

    stage: Stage
    way_back: WayBack | None = None
    checks: Sequence[Callable[[], None]] = ()


Reduction = Callable[[Stage], Reduced]
