"""Fluxes alone: where nothing fixes a piece, both sides' data must balance on it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.blocks import Block, Simplices, cell_chunks, facet_blocks
from golsfem.elements.quadrature import affordable_degree, simplex_rule
from golsfem.elements.space import Space
from golsfem.errors import InputError, place
from golsfem.expressions.tree import ONE
from golsfem.guards.resolution import resolve_data
from golsfem.mesh.bisection import refine
from golsfem.mesh.contact import missing_joints
from golsfem.mesh.insertion import holding
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem
from golsfem.problem.validation import unfixed_pieces

# Over the sum of the loads' sizes: an imbalance that rounding explains, and the most that
# quadrature and the fit of the shape may leave in doubt.
_ROUNDING = 1e-12
_DOUBT = 1e-9
_STRAIN = 5e-4
_STRAIN_SAFETY = 10
_SPARE_CELLS = 3000

Loads = Sequence[tuple[int, float]]  # point loads, by cell


def fix_gauge(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], points: Sequence[Loads], output: str
) -> list[FirstOrderSystem]:
    """The systems with a gauge for each piece that needs one. Refuses those that cannot have
    one."""
    if not (pieces := unfixed_pieces(mesh, systems[0])):
        return list(systems)
    fine = resolve_data(mesh, systems)
    finer = unfixed_pieces(fine, systems[0])
    for cells in pieces:
        if any(systems[0].regions[x].convection for x in np.unique(mesh.regions[cells])):
            _refuse(mesh, cells, "with convection, golsfem needs a value fixed somewhere")
        inside = holding(fine, mesh.cell_vertices(cells[:1]).mean(axis=1)[:, 0])[0][0]
        if (members := next((x for x in finer if inside in x), None)) is None:
            _refuse(mesh, cells, "its reaction is too narrow for the mesh; draw it in the geometry")
        for side, system in enumerate(systems):
            loads = [strength for cell, strength in points[side] if cell in cells]
            net, size, doubt, strain = _balance(fine, system, members, loads)
            if abs(net) > 3 * doubt + _ROUNDING * size + strain:
                way = "enters than leaves" if net > 0 else "leaves than enters"
                cause = (
                    f"the fluxes do not balance either: {abs(net):.6g} more {way}",
                    f"adding 1 changes the output {output!r} by {net:.6g}; ask for a difference",
                )
                _refuse(mesh, cells, cause[side])
            if doubt > _DOUBT * size:
                cause_of_doubt = (
                    "the data are too rough to tell whether they balance; draw their jumps in the "
                    "geometry"
                )
                _refuse(mesh, cells, cause_of_doubt)
            if strain > _STRAIN * size:
                cause_of_strain = (
                    "the shape is known too roughly to tell whether the fluxes balance; mesh its "
                    "sharp places more finely"
                )
                _refuse(mesh, cells, cause_of_strain)
    return [_with_gauge(mesh, system, pieces) for system in systems]


def _balance(
    mesh: Mesh, system: FirstOrderSystem, cells: Integers, points: list[float]
) -> tuple[float, float, float, float]:
    """The sum of the loads on the `cells`, that of their sizes, the doubt of quadrature, and how
    much the strain of each cell may have changed its own loads."""
    degree, limit = (
        affordable_degree(mesh.dimension, mesh.cell_count, 3),
        mesh.cell_count + _SPARE_CELLS,
    )
    is_member = np.isin(np.arange(mesh.cell_count), cells)
    while True:
        rough, found = (_loads(mesh, system, x) * is_member for x in (degree, degree + 5))
        doubts, size = np.abs(found - rough).sum(axis=0), np.abs(found).sum() + np.abs(points).sum()
        if not doubts.sum() > _ROUNDING * size or mesh.cell_count > limit:
            strain = _STRAIN_SAFETY * np.abs(found).sum(axis=0) @ mesh.blur
            return found.sum() + sum(points), size, doubts.sum(), strain
        step = refine(mesh, doubts > 0.01 * doubts.max())
        mesh, is_member = step.fine, is_member[step.parents]


def _loads(mesh: Mesh, system: FirstOrderSystem, degree: int) -> Floats:
    """The source, the inflow and minus the outflow (3, M) of each cell."""
    space, rule = Space(mesh), simplex_rule(mesh.dimension, degree)
    on_cells, on_facets = np.zeros(mesh.cell_count), np.zeros(len(mesh.boundary.parts))

    def integral(block: Simplices, density: Field, weight: Field | None) -> Floats:
        return block.integrate((density * (weight or Field((ONE,))))(block.points))

    for region, chunk in cell_chunks(space, rule):
        data = system.regions[region]
        on_cells[chunk] = integral(Block(space, chunk, rule), data.source, data.geometry.weight)
    for part, block in facet_blocks(space, degree):
        on_facets[block.members] = -integral(
            block, system.boundary[part].flux, system.boundary[part].weight
        )
    return np.vstack(
        [on_cells, mesh.to_cells(np.array([on_facets.clip(0), on_facets.clip(None, 0)]))]
    )


def _with_gauge(mesh: Mesh, system: FirstOrderSystem, pieces: list[Integers]) -> FirstOrderSystem:
    """A piece with floating parts has one of them held at zero."""
    floating = system.floating(mesh)
    held = {int(floating[np.isin(mesh.boundary.cells, cells)].max()) for cells in pieces}
    numbers = {old: new for new, old in enumerate(sorted(set(range(system.floating_count)) - held))}
    boundary = (
        x
        if x.floating is None
        else replace(
            x, floating=numbers.get(x.floating), flux=x.flux if x.floating in numbers else Field()
        )
        for x in system.boundary
    )
    return replace(system, boundary=tuple(boundary), has_gauge=-1 in held)


def _refuse(mesh: Mesh, cells: Integers, cause: str) -> NoReturn:
    is_whole = len(cells) == mesh.cell_count
    near = place(mesh.cell_vertices(cells[:1]).mean(axis=1)[:, 0])
    piece = "the domain" if is_whole else f"the piece at {near}"
    notes = " ".join(missing_joints(mesh, is_whole))
    raise InputError(
        f"the solution is not fixed on {piece}: it has no Dirichlet or Robin part and no reaction, "
        f"so any constant could be added, and {cause}{notes and '. '}{notes}", "boundary",
    )  # fmt: skip
