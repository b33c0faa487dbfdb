"""The kinds of boundary condition, for the potential u and the outward flux s . n."""

from dataclasses import dataclass
from typing import ClassVar

from golsfem.problem.boundary import Condition
from golsfem.problem.fields import NOTHING, Field


@dataclass(frozen=True)
class Dirichlet(Condition):
    """u = value."""

    prescribes_value: ClassVar[bool] = True

    value: Field


@dataclass(frozen=True)
class Neumann(Condition):
    """s . n = flux. With no flux, the part is insulated."""

    flux: Field = NOTHING


@dataclass(frozen=True)
class Robin(Condition):
    """s . n = coefficient * u + flux, with a positive coefficient.

    A user gives the `ambient` value instead, so that flux = -coefficient * ambient. It is kept
    because an offset must be taken off it before that product is rounded.
    """

    coefficient: Field
    flux: Field
    ambient: Field = NOTHING

    @classmethod
    def towards(cls, ambient: Field, coefficient: Field) -> "Robin":
        """The condition s . n = coefficient * (u - ambient)."""
        return cls(coefficient, -(coefficient * ambient), ambient)


@dataclass(frozen=True)
class Contact(Condition):
    """s . n = coefficient * (u here - u on the other side) + flux, on each side of a cut."""

    is_linked: ClassVar[bool] = True

    coefficient: Field
    flux: Field = NOTHING


@dataclass(frozen=True)
class Seam(Condition):
    """u - value is the same on a facet and on its twin, and their s . n - flux cancel.

    Periodic sides are one, with their step as the value of the higher side.
    """

    is_linked: ClassVar[bool] = True
    is_seam: ClassVar[bool] = True

    value: Field = NOTHING
    flux: Field = NOTHING


@dataclass(frozen=True)
class Open(Condition):
    """The material goes on, and u tends to the `value` far away. A reduction makes this a seam.

    If it `floats`, that value is unknown instead, and no net flux goes to infinity.
    """

    value: Field
    floats: bool = False


@dataclass(frozen=True)
class Floating(Condition):
    """u = value + U, where the floating potential U is such that s . n - flux integrates to zero.

    All parts with one `number` share their U. A user gives the `net_flux` through all of them,
    which a reduction spreads out into the density `flux`. If they are the user's Dirichlet parts,
    and so `are_ground`, the user's potential is u - U.
    """

    prescribes_value: ClassVar[bool] = True

    number: int
    value: Field = NOTHING
    flux: Field = NOTHING
    net_flux: Field = NOTHING
    are_ground: bool = False

    @property
    def terminal(self) -> int:
        """The number of the floating potential."""
        return self.number


INSULATED = Neumann()
