"""The general form of a boundary condition, which is all that the core knows of one.

`problem/conditions.py` has the kinds that a user can state.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from golsfem.problem.fields import NOTHING, Field

Datum = TypeVar("Datum")


class BoundaryData(NamedTuple, Generic[Datum]):
    """The four data of a condition, as fields or as anything that is known of each.

    `known` belongs to an adjoint system. It is the part of the output's integrand that the primal
    data already determine.
    """

    value: Datum
    coefficient: Datum
    flux: Datum
    known: Datum


@dataclass(frozen=True, kw_only=True)
class Condition:
    """What holds on one boundary part, for the potential u and the outward flux s . n.

    A subclass has those of the `BoundaryData` that it needs as its attributes.

    - If it `prescribes_value`, then u = value. With a `terminal`, u = value + U instead, for one
      unknown level U on all parts with that number, over which s . n - flux integrates to zero.
    - Otherwise s . n = coefficient * u + flux. If it `is_linked`, the coefficient multiplies the
      jump of u towards the facet's twin, and the two facets' s . n - flux cancel.
    - A link that `is_seam` has no resistance. In place of a coefficient it has a constant value,
      and u - value is the same on the two facets.
    """

    prescribes_value: ClassVar[bool] = False
    is_linked: ClassVar[bool] = False
    is_seam: ClassVar[bool] = False

    known: Field = NOTHING

    @property
    def terminal(self) -> int | None:
        """The number of the unknown level that is added to the value, if there is one."""
        return None

    @property
    def fields(self) -> BoundaryData[Field]:
        """All four data, with zero for those that this kind lacks."""
        return BoundaryData._make(getattr(self, name, NOTHING) for name in BoundaryData._fields)

    @property
    def prescribes_flux(self) -> bool:
        """Whether s . n = flux."""
        return not (self.prescribes_value or self.is_linked or self.fields.coefficient)

    def having(self, **data: Field) -> Self:
        """The condition with these `data`, as far as its kind has data of their names."""
        own: dict[str, Any] = {name: field for name, field in data.items() if hasattr(self, name)}
        return replace(self, **own)

    def adding(self, **terms: Field) -> Self:
        """The condition with these `terms` added to the data of their names."""
        sums: dict[str, Any] = {name: getattr(self, name) + term for name, term in terms.items()}
        return replace(self, **sums)

    def mapped(
        self, on_value: Callable[[Field], Field], on_density: Callable[[Field], Field]
    ) -> Self:
        """The condition with one function applied to its value, and one to its other data."""
        images: dict[str, Any] = {
            name: on_value(field) if name == "value" else on_density(field)
            for name, field in self.fields._asdict().items()
            if hasattr(self, name)
        }
        return replace(self, **images)
