"""What a problem says of the axis of a solid of revolution, which is only a line in the solid."""

import numpy as np

from golsfem.arrays import Flags
from golsfem.errors import InputError
from golsfem.names import fold
from golsfem.problem.conditions import Floating
from golsfem.problem.reading.definition import Definition
from golsfem.reduction.revolution import axis_facets


def check_axis(problem: Definition) -> list[str]:
    """Notes on the data that are ignored on the axis. A value held there alone is refused."""
    if problem.mesh.dimension != 2:
        return []
    shape = problem.shape
    mesh = shape.mesh if shape else problem.mesh
    is_on_axis = axis_facets(mesh, shape.element_maps if shape else None)
    conditions = problem.primal.boundary
    outputs = problem.all_weights()

    def keys(part: int) -> list[str]:
        """The keys of the condition and of the outputs' weights on a part."""
        condition = conditions[part]
        fields = [condition.fields.coefficient or condition.fields.flux]
        if isinstance(condition, Floating):
            fields.append(condition.net_flux)
        fields += [weights[part] for terms in outputs for weights in (terms.trace, terms.flux)]
        given = [field.key for field in fields if field and field.key]
        if condition.prescribes_value and not problem.domain.is_in_body(part):
            return [condition.fields.value.key, *given]
        return given

    def keys_on(is_chosen: Flags) -> dict[str, None]:
        """The keys on the chosen boundary facets (B,), each once and in order."""
        parts = np.unique(mesh.boundary.parts[is_chosen])
        return dict.fromkeys(key for part in parts for key in keys(part))

    on_axis = keys_on(is_on_axis)
    off_axis = keys_on(~is_on_axis)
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
