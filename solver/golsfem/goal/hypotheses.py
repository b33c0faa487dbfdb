"""Check from the data that a(v, v) bounds the energy norm, and bound its coefficients below."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import combinations

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, dot
from golsfem.elements.blocks import by_label
from golsfem.elements.quadrature import simplex_rule
from golsfem.errors import place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.tree import apply
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem

_SEARCH_SIZE = 100_000

# Maps pieces (d, k, n) and their simplices' numbers (n,) to lower bounds and central values.
Probe = Callable[[Floats, Integers], tuple[Floats, Floats]]


class HypothesisError(Exception):
    """The guarantee does not apply, for the reason given."""


def _minimise(probe: Probe, corners: Floats, share: float, failure: str) -> Floats:
    """Lower bounds (n,) on simplices, by branch and bound. A negative value raises `failure`.

    Pieces are halved until their bound reaches `share` of their central value.
    """
    bounds, owners = np.full(corners.shape[-1], np.inf), np.arange(corners.shape[-1])
    pairs = np.array(list(combinations(range(corners.shape[1]), 2)))
    budget = _SEARCH_SIZE
    for depth in range(61):
        low, central = probe(corners, owners)
        if (central < 0).any():
            raise HypothesisError(
                f"{failure} near {place(corners[:, :, central.argmin()].mean(axis=1))}"
            )
        loose = low < share * central
        budget -= 2 * int(loose.sum())
        loose &= budget >= 0 and depth < 60
        np.minimum.at(bounds, owners[~loose], low[~loose])
        if not loose.any():
            break
        corners, owners = corners[..., loose], np.tile(owners[loose], 2)
        edges = corners[:, pairs[:, 0]] - corners[:, pairs[:, 1]]
        ends, columns = pairs[dot(edges, edges).argmax(axis=0)].T, np.arange(corners.shape[-1])
        halves = [corners.copy(), corners.copy()]
        for half, end in zip(halves, ends, strict=True):
            half[:, end, columns] = corners[:, ends, columns].mean(axis=1)
        corners = np.concatenate(halves, axis=-1)
    return bounds


def _enclose(field: Field, corners: Floats) -> tuple[Floats, Floats, Floats]:
    """Lower bounds, upper bounds and central values, each (entries, n)."""
    low, high = np.array([enclose(entry, corners)[:2] for entry in field.entries]).swapaxes(0, 1)
    central = field(corners.mean(axis=1, keepdims=True)).reshape(len(low), -1)
    return low, high, np.broadcast_to(central, low.shape)


def diffusion_floor(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """Constant matrices (M, d, d), each below A throughout its cell."""
    floors = np.empty((mesh.cell_count, mesh.dimension, mesh.dimension))
    for region, cells in by_label(mesh.regions):
        field, corners = system.regions[region].diffusion, mesh.cell_vertices(cells)
        central = _as_matrices(_enclose(field, corners)[2], mesh.dimension)
        shares = np.ones(len(cells))
        if field.degree:
            probe = partial(_relative_eigenvalue, field, np.linalg.inv(np.linalg.cholesky(central)))
            shares = _minimise(probe, corners, 0.7, "the diffusion is not positive definite")
            if shares.min() < 1e-6:
                near = place(corners[:, :, shares.argmin()].mean(axis=1))
                raise HypothesisError(f"{field.key} has no positive lower bound near {near}")
        floors[cells] = shares[:, None, None] * central
    return floors


def _as_matrices(entries: Floats, dimension: int) -> Floats:
    if len(entries) == 1:
        return entries[0, :, None, None] * np.eye(dimension)
    return entries.T.reshape(-1, dimension, dimension)


def _relative_eigenvalue(
    field: Field, whitening: Floats, corners: Floats, owners: Integers
) -> tuple[Floats, Floats]:
    """The least eigenvalue of W A W^T, by Weyl's inequality on the entries' enclosures."""
    low, high, central = (np.clip(x, -1e150, 1e150) for x in _enclose(field, corners))
    matrix, dimension = whitening[owners], len(corners)

    def eigenvalues(entries: Floats, factor: Floats) -> Floats:
        return np.linalg.eigvalsh(factor @ _as_matrices(entries, dimension) @ factor.mT).astype(
            float
        )

    spread = eigenvalues((high - low) / 2, np.abs(matrix))[:, -1]
    return eigenvalues((low + high) / 2, matrix)[:, 0] - spread, eigenvalues(central, matrix)[:, 0]


def _signed_sum(
    field: Field, factors: Floats, noise: Floats, corners: Floats, owners: Integers
) -> tuple[Floats, Floats]:
    """Probe factors . field + noise |field|; the noise forgives terms that cancel."""
    low, high, central = _enclose(field, corners)
    chosen = factors[:, owners]
    slack = noise[owners] * np.abs(central).sum(axis=0)
    with np.errstate(invalid="ignore"):
        least = np.where(chosen == 0, 0, chosen * np.where(chosen > 0, low, high)).sum(axis=0)
    return np.nan_to_num(least, nan=-np.inf) + slack, dot(chosen, central) + slack


def reaction_floor(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """Lower bounds (M,) of kappa = c - div(b) / 2, which must not be negative."""
    floors = np.zeros(mesh.cell_count)
    for region, cells in by_label(mesh.regions):
        data = system.regions[region]
        slopes = [apply("*", -0.5, derivative(b, i)) for i, b in enumerate(data.convection.entries)]
        terms = (*data.reaction.entries, *slopes)
        total, corners = reduce(partial(apply, "+"), terms), mesh.cell_vertices(cells)
        field = Field(terms, (len(terms),), data.reaction.key or data.convection.key)
        probe = partial(
            _signed_sum, field, np.ones((len(terms), len(cells))), np.full(len(cells), 1e-13)
        )
        failure = (
            "the reaction c - div(b)/2"
            if any(x.degree or x.value for x in slopes)
            else "the reaction"
        )
        _minimise(probe, corners, 0, failure + " is negative")
        floors[cells] = np.maximum(enclose(total, corners).low, 0)
    return floors


def transfer_floor(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """Lower bounds (B,) of the Robin coefficient; zero on other facets."""
    boundary = mesh.boundary
    floors = np.zeros(len(boundary.parts))
    for part, members in by_label(boundary.parts, system.facets(mesh, "robin")):
        corners = mesh.facet_vertices(boundary.cells[members], boundary.sides[members])
        floors[members] = np.maximum(
            enclose(system.boundary[part].transfer.entries[0], corners).low, 0
        )
    return floors


def check_convection(mesh: Mesh, system: FirstOrderSystem) -> None:
    """b . n >= 0 on Neumann and Robin parts, and no jump of b . n that acts as a source of b."""
    boundary, natural = mesh.boundary, ~system.facets(mesh, "dirichlet")
    remoteness = np.abs(mesh.points).max() / np.abs(mesh.spans).max(axis=(0, 1))
    noise = 1e-12 + 16 * EPSILON * remoteness  # of a normal computed from rounded coordinates
    outflow = np.zeros((len(mesh.facets), len(_facet_points(mesh.dimension))))
    slack = np.zeros(len(mesh.facets))
    for region, cells in by_label(mesh.regions):
        if not (field := system.regions[region].convection):
            continue
        members = np.flatnonzero(natural & (mesh.regions[boundary.cells] == region))
        if len(members):
            owners, sides = boundary.cells[members], boundary.sides[members]
            normals = mesh.scaled_normals(owners, sides) / mesh.boundary_areas[members]
            speed = np.abs(field(mesh.cell_vertices(owners).mean(axis=1, keepdims=True))).max()
            probe = partial(_outflow, field, normals, noise[owners] * speed)
            _minimise(
                probe,
                mesh.facet_vertices(owners, sides),
                0,
                "there is inflow (b . n < 0) through a Neumann or Robin part",
            )
        centres = mesh.cell_vertices(cells).mean(axis=1, keepdims=True)
        for side, facets in enumerate(mesh.facets.of_cells[:, cells]):
            sides = np.full(len(cells), side)
            points = _facet_points(mesh.dimension) @ mesh.points.T[:, mesh.facets.nodes[:, facets]]
            # Just inside the cell, so that a conditional takes this side's branch.
            values = field(points + noise[cells] * (centres - points))
            normals = mesh.scaled_normals(cells, sides)
            np.add.at(outflow, facets, dot(values, normals[:, None]).T)
            np.add.at(
                slack,
                facets,
                100 * noise[cells] * np.abs(values).max() * np.abs(normals).sum(axis=0),
            )
    deficit = outflow.min(axis=1) + slack
    deficit[boundary.facets] = 0
    if deficit.min() < 0:
        near = place(mesh.points[mesh.facets.nodes[:, deficit.argmin()]].mean(axis=0))
        raise HypothesisError(f"b . n jumps near {near}, so c - div(b)/2 is negative there")


def _facet_points(dimension: int) -> Floats:
    return simplex_rule(dimension - 1, 9).points


def _outflow(
    field: Field, normals: Floats, slack: Floats, corners: Floats, owners: Integers
) -> tuple[Floats, Floats]:
    low, central = _signed_sum(field, normals, np.zeros(len(slack)), corners, owners)
    return low + slack[owners], central + slack[owners]
