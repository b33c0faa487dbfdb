"""What a problem says of the axis of a solid of revolution, which is only a line in the solid."""

import numpy as np

from golsfem.errors import InputError
from golsfem.names import fold
from golsfem.problem.definition import Definition
from golsfem.reduction.revolution import axis_facets


def check_axis(problem: Definition) -> list[str]:
    """Notes on the data that are ignored on the axis. A value held there alone is refused."""
    if problem.mesh.dimension != 2:
        return []
    shape = problem.shape
    mesh = shape.mesh if shape else problem.mesh
    is_on_axis = axis_facets(mesh, shape.charts if shape else None)
    conditions = problem.primal.boundary
    outputs = [problem.weights(name) for name in problem.outputs]

    def keys(part: int) -> list[str]:
        """Those of the condition and of the outputs' weights on a part."""
        held = conditions[part].dirichlet
        fields = [conditions[part].transfer or conditions[part].flux]
        fields += [weights[part] for terms in outputs for weights in (terms.trace, terms.flux)]
        given = [field.key for field in fields if field and field.key]
        return given if held is None or problem.layout.is_in_body(part) else [held.key, *given]

    on_axis, off_axis = (
        dict.fromkeys(key for part in np.unique(mesh.boundary.parts[flags]) for key in keys(part))
        for flags in (is_on_axis, ~is_on_axis)
    )
    notes = []
    for key in on_axis:
        name = key.removesuffix(".coefficient").removesuffix(".dirichlet")
        if key in off_axis:
            if key.startswith("boundary."):
                notes.append(f"{name} is ignored on the axis, which is only a line in the solid.")
        elif key.endswith(".dirichlet") and fold(name) != "boundary.default":
            raise InputError(
                "this group lies wholly on the axis, which is only a line in the solid, so no "
                "value can be held there; the axis needs no condition",
                key,
            )
        else:
            notes.append(
                f"{name} is ignored, since it lies wholly on the axis, which has no area. To model "
                "a well or a wire, draw it with its radius."
            )
    return notes
