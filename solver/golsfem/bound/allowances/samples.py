"""The size of each datum, and its error, from samples on each initial cell and boundary facet."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, by_label
from golsfem.data_bounds.balls import sampled_together
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.fields import sharing_labels
from golsfem.problem.system import Coefficients, FirstOrderSystem


class DataSamples(NamedTuple):
    """Arrays (side, datum, size or error, n) for the M cells and the B boundary facets."""

    on_cells: Floats
    on_facets: Floats

    @classmethod
    def of(
        cls, mesh: Mesh, systems: Sequence[FirstOrderSystem], blur: float = 0.0
    ) -> "DataSamples":
        """The errors are those of rounding. With a `blur`, each coordinate is off by that too.

        Data that do not depend on the position are then left at zero.
        """
        boundary = mesh.boundary

        def facet_sites(members: Integers) -> Floats:
            return mesh.facet_sites(boundary.cells[members], boundary.sides[members])

        return cls(
            _measured([system.regions for system in systems], mesh.regions, mesh.cell_sites, blur),
            _measured([system.boundary for system in systems], boundary.parts, facet_sites, blur),
        )


def _measured(
    sides: Sequence[Sequence[Coefficients | Condition]],
    labels: Integers,
    corners_of: Callable[[Integers], Floats],
    blur: float,
) -> Floats:
    """The array (side, datum, size or error, n) of each side's data by label, on n simplices."""
    # The rows of data that are zero are never written, and so take no memory.
    measured = np.zeros((len(sides), len(sides[0][0].fields), 2, len(labels)))
    sizes, errors = np.moveaxis(measured, 2, 0)
    members = dict(by_label(labels))
    data = {label: [side[label].fields for side in sides] for label in members}
    for fields, group in sharing_labels({label: sum(data[label], ()) for label in data}):
        simplices = np.concatenate([members[label] for label in group])
        if blur:  # only the change with the position is wanted
            fields = [field for field in fields if not field.is_geometric]
        balls = dict(
            zip(fields, sampled_together(fields, corners_of(simplices), blur), strict=True)
        )
        start = 0
        for label in group:
            own = slice(start, start + len(members[label]))
            start = own.stop
            for side, side_data in enumerate(data[label]):
                for datum, field in enumerate(side_data):
                    if field and (ball := balls.get(field)):
                        sizes[side, datum, members[label]] = ball.size[own]
                        errors[side, datum, members[label]] = ball.radius[own]
    return measured
