"""Take singular functions off both potentials, until all their data are square-integrable."""

from dataclasses import replace

from golsfem.errors import InputError
from golsfem.reduction.interfaces.flux import ON_INTERFACE, subtract_step_function
from golsfem.reduction.offset import as_field
from golsfem.reduction.singular.claims import Check
from golsfem.reduction.singular.placing import place_point
from golsfem.reduction.singular.points import reduce_points
from golsfem.reduction.singular.singularities import Singularities
from golsfem.reduction.stage import Stage


def subtract_singular_parts(stage: Stage, check: Check) -> Stage:
    """Reduce the flux across an interface, the points, and the jumps of the Dirichlet data.

    Each function goes to the `check` as it is taken off, since the next builds on what it leaves.
    """
    sources = stage.stated.sources
    state = Singularities(stage.true_shape, stage.systems, check)
    _count_enclosed_sources(stage, state)
    if stage.output.interface_flux:
        subtract_step_function(state, stage.output.interface_flux, sources)
    reduce_points(state, sources, stage.output.points, as_field(stage.offset).entries[0])
    if state.mesh is stage.mesh and state.systems == list(stage.systems):
        return stage
    return replace(
        stage,
        mesh=state.mesh,
        systems=state.systems,
        is_singular=state.count > 0,
        poles=(*state.mesh.poles, *state.poles),
    )


def _count_enclosed_sources(stage: Stage, state: Singularities) -> None:
    """Add the point sources in the regions whose whole outflow the output is."""
    enclosed = stage.output.enclosed
    for source in stage.stated.sources:
        cells = place_point(stage.true_shape, source).cells
        regions = set(stage.labelled_mesh.regions[cells].tolist())
        if regions & stage.stated.domain.bodies.keys():
            raise InputError(
                "this lies in a region that is held or floats, which takes up all of it", source.key
            )
        if regions <= enclosed:
            state.add_constant(source.strength)
        elif regions & enclosed:
            raise InputError(ON_INTERFACE, source.key)
