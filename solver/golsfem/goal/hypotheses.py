"""Check from the data that a(v, v) bounds the energy norm, and bound its coefficients below."""

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, dot
from golsfem.elements.blocks import by_label
from golsfem.elements.quadrature import simplex_rule
from golsfem.errors import place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import apply
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.floors import Diffusion, Probe, central_values, minimise, sum_probe
from golsfem.problem.resolution import opaque_reason
from golsfem.problem.system import FirstOrderSystem

# A floor below this share of the datum's value is no use, and counts as zero.
_USEFUL_SHARE = 1e-6


class HypothesisError(Exception):
    """The guarantee does not apply, for the reason given."""


def _require_sign(probe: Probe, corners: Floats, failure: str) -> None:
    if (point := minimise(probe, corners)[1]) is not None:
        raise HypothesisError(f"{failure} near {place(point)}")


def _floor(probe: Probe, corners: Floats) -> Floats:
    low, central = probe(corners, np.arange(corners.shape[-1]))
    return np.where(low > _USEFUL_SHARE * np.abs(central), low, 0.0)


def _coordinate_noise(mesh: Mesh) -> Floats:
    """The relative error (M,) of a normal, or of a position in a cell, from rounded coordinates."""
    return 1e-12 + 16 * EPSILON * np.abs(mesh.points).max() / np.abs(mesh.spans).max(axis=(0, 1))


def check_signs(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Raise unless the lower-order terms of a(v, v) are non-negative."""
    fields = [field for data in system.regions for field in data.operator]
    for field in (*fields, *(condition.transfer for condition in system.boundary)):
        if any(entry.is_opaque for entry in field.entries):
            raise HypothesisError(opaque_reason(field))
    for cells, terms in _reaction_terms(mesh, system):
        _check_reaction(terms, mesh.cell_vertices(cells))
    noise = _coordinate_noise(mesh)
    for members, terms, factors, corners in _boundary_terms(mesh, system):
        owners = mesh.boundary.cells[members]
        speed = np.abs(central_values(terms, mesh.cell_vertices(owners))[1:]).max()
        if terms.degree or speed:
            failure = "there is inflow (b . n < 0) through a Neumann part"
            if system.boundary[mesh.boundary.parts[members[0]]].transfer:
                failure = "h + b . n / 2 is negative on a Robin part"
            _require_sign(sum_probe(terms, factors, noise[owners] * speed), corners, failure)
    _check_jumps(mesh, system, noise)


def _reaction_terms(mesh: Mesh, system: FirstOrderSystem) -> Iterator[tuple[Integers, Field]]:
    """For each region: its cells, and c followed by the terms of -div(b) / 2."""
    for region, cells in by_label(mesh.regions):
        data = system.regions[region]
        slopes = [apply("*", -0.5, derivative(b, i)) for i, b in enumerate(data.convection.entries)]
        key = data.reaction.key or data.convection.key
        yield cells, Field((*data.reaction.entries, *slopes), (1 + len(slopes),), key)


def _check_reaction(terms: Field, corners: Floats) -> None:
    sizes = np.abs(central_values(terms, corners))
    ones, slack = np.ones(sizes.shape), np.full(sizes.shape[1], 1e-13 * sizes[1:].max())
    whole = sum_probe(terms, ones, slack)
    alone = sum_probe(Field(terms.entries[:1], (1,), terms.key), ones[:1], slack)

    def guided(pieces: Floats, owners: Integers) -> tuple[Floats, Floats]:
        """Follow the dips of c, which the cancelling terms of a solenoidal b would hide."""
        (low, own), total = alone(pieces, owners), whole(pieces, owners)[1]
        return total - (own - low), total

    name = "the reaction c - div(b)/2" if sizes[1:].any() else "the reaction"
    for probe in (guided, whole):
        _require_sign(probe, corners, f"{name} is negative")


def _boundary_terms(
    mesh: Mesh, system: FirstOrderSystem
) -> Iterator[tuple[Integers, Field, Floats, Floats]]:
    """h + b . n / 2 off the Dirichlet part: facets, the field (h, b), its factors, the corners."""
    boundary, count = mesh.boundary, len(system.regions)
    codes = boundary.parts.astype(np.intp) * count + mesh.regions[boundary.cells]
    for code, members in by_label(codes, ~system.facets(mesh, "dirichlet")):
        transfer, convection = (
            system.boundary[code // count].transfer,
            system.regions[code % count].convection,
        )
        if transfer or convection:
            cells, sides = boundary.cells[members], boundary.sides[members]
            entries = (*transfer.entries, *convection.entries)
            normals = mesh.scaled_normals(cells, sides) / mesh.boundary_areas[members]
            factors = np.vstack([np.ones(len(members)), normals / 2])[: len(entries)]
            field = Field(entries, (len(entries),), transfer.key or convection.key)
            yield members, field, factors, mesh.facet_vertices(cells, sides)


def _check_jumps(mesh: Mesh, system: FirstOrderSystem, noise: Floats) -> None:
    """A jump of b . n across an inner facet must not act as a source of b."""
    rule = simplex_rule(mesh.dimension - 1, 9)
    outflow, slack = np.zeros((len(mesh.facets), len(rule.points))), np.zeros(len(mesh.facets))
    for region, cells in by_label(mesh.regions):
        if not (field := system.regions[region].convection):
            continue
        centres = mesh.cell_vertices(cells).mean(axis=1, keepdims=True)
        for side, facets in enumerate(mesh.facets.of_cells[:, cells]):
            points = rule.points @ mesh.points.T[:, mesh.facets.nodes[:, facets]]
            # Just inside the cell, so that a conditional takes this side's branch.
            values = field(points + noise[cells] * (centres - points))
            normals = mesh.scaled_normals(cells, np.full(len(cells), side))
            np.add.at(outflow, facets, dot(values, normals[:, None]).T)
            np.add.at(
                slack,
                facets,
                100 * noise[cells] * np.abs(values).max() * np.abs(normals).sum(axis=0),
            )
    deficit = outflow.min(axis=1) + slack
    deficit[mesh.boundary.facets] = 0
    if deficit.min() < 0:
        near = place(mesh.points[mesh.facets.nodes[:, deficit.argmin()]].mean(axis=0))
        raise HypothesisError(f"b . n jumps near {near}, so c - div(b)/2 is negative there")


def diffusion_floor(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """Constant matrices (M, d, d), each below A throughout its cell."""
    floors = np.empty((mesh.cell_count, mesh.dimension, mesh.dimension))
    for region, cells in by_label(mesh.regions):
        field, corners = system.regions[region].diffusion, mesh.cell_vertices(cells)
        diffusion = Diffusion(field, corners)
        shares = minimise(diffusion.probe, corners, 0.7)[0] if field.degree else np.ones(len(cells))
        if shares.min() < _USEFUL_SHARE:
            near = place(corners[:, :, shares.argmin()].mean(axis=1))
            raise HypothesisError(f"no positive lower bound of {field.key} was found near {near}")
        floors[cells] = shares[:, None, None] * diffusion.central
    return floors


def reaction_floor(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """Non-negative lower bounds (M,) of kappa = c - div(b) / 2."""
    floors = np.zeros(mesh.cell_count)
    for cells, terms in _reaction_terms(mesh, system):
        total = Field((reduce(partial(apply, "+"), terms.entries),), (), terms.key)
        probe = sum_probe(total, np.ones((1, len(cells))), np.zeros(len(cells)))
        floors[cells] = _floor(probe, mesh.cell_vertices(cells))
    return floors


def transfer_floor(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """Non-negative lower bounds (B,) of h + b . n / 2 on Robin facets; zero on the others."""
    floors = np.zeros(len(mesh.boundary.parts))
    for members, terms, factors, corners in _boundary_terms(mesh, system):
        if system.boundary[mesh.boundary.parts[members[0]]].transfer:
            floors[members] = _floor(sum_probe(terms, factors, np.zeros(len(members))), corners)
    return floors
