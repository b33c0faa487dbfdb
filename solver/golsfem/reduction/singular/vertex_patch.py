"""The cells around a singular point, and the solution of the frozen equation on each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.splits import split_simplices
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.singular.functions import apparent_size

# Two cones' distances may disagree by this share on a common edge, as rounding makes them.
_MISMATCH = 1e-10
# A far facet's diameter over its distance. Half the reach of a singular function leaves room for
# bisection.
_WIDEST = 3.0
# Each split halves the widest angle, so this limit only guards against an endless loop.
_MAX_SPLITS = 40


@dataclass(frozen=True)
class VertexPatch:
    """The n `cells` at the `node`, where it is corner number `slots` (n,)."""

    mesh: Mesh
    node: int
    cells: Integers
    slots: Integers

    @classmethod
    def at(cls, mesh: Mesh, node: int) -> "VertexPatch":
        """The vertex patch of a `node`, as it is."""
        slots, cells = np.nonzero(mesh.corners == node)
        return cls(mesh, node, cells, slots)

    @classmethod
    def around(
        cls, mesh: Mesh, position: Floats, hint: Floats, avoided: Sequence[Floats], clear_axis: bool
    ) -> "VertexPatch":
        """The vertex patch at a `position` (d,), refined until none of its rim is `avoided`.

        With `clear_axis`, no node of its rim may lie on the axis either.
        Where a cut has left several nodes at the `position`, that of the cell at `hint` is meant.
        """
        while True:
            slots, cells = np.nonzero((mesh.points == position).all(axis=1)[mesh.corners])
            towards = np.einsum("kdn,d->kn", mesh.gradients(cells), hint - position)
            towards[slots, np.arange(len(cells))] = np.inf
            best = towards.min(axis=0).argmax()
            node = int(mesh.corners[slots[best], cells[best]])
            slots, cells = np.nonzero(mesh.corners == node)
            rim = mesh.points[np.setdiff1d(mesh.corners[:, cells], node)]
            is_crowded = any((rim == other).all(axis=1).any() for other in avoided)
            if not (is_crowded or (clear_axis and not rim[:, 0].all())):
                return cls(mesh, node, cells, slots)
            mesh = refine(mesh, (mesh.corners == node).any(axis=0)).fine.as_initial()

    def narrowed(self, tensors: Callable[[Mesh, Integers], Floats]) -> "VertexPatch":
        """Split the cells that look wide from the node, in the metric of their `tensors`.

        Bisection keeps their shape, so they would otherwise stay under-resolved at every size.
        """
        patch = self
        for _ in range(_MAX_SPLITS):
            mesh = patch.mesh
            rims = patch.rims
            rays = patch.rays(patch.frames(tensors(mesh, patch.cells)))
            sizes = apparent_size(rays.T)
            widest = sizes.argmax()
            if sizes[widest] <= _WIDEST:
                break
            lengths = np.linalg.norm(rays[widest][:, None] - rays[widest], axis=2)
            ends = list(divmod(int(lengths.argmax()), len(lengths)))
            radii = np.linalg.norm(rays[widest, ends], axis=1)
            start, end = mesh.points[rims[widest, ends]]
            position = start + radii[0] / radii.sum() * (end - start)
            mesh = split_simplices(mesh, rims[widest, ends][:, None], position[None])
            patch = VertexPatch.at(mesh, patch.node)
        return patch

    @property
    def position(self) -> Floats:
        """The straight position (d,) of the node."""
        return self.mesh.points[self.node]

    @property
    def facets(self) -> Integers:
        """The boundary facets that hold the node."""
        nodes = self.mesh.facets.nodes[:, self.mesh.boundary.facets]
        return np.flatnonzero((nodes == self.node).any(axis=0))

    @property
    def rims(self) -> Integers:
        """The other nodes (n, d) of each cell."""
        corners = self.mesh.corners[:, self.cells].T
        return corners[corners != self.node].reshape(len(corners), -1)

    def frames(self, tensors: Floats) -> Floats:
        """Right-handed M (n, d, d) such that the `tensors` W are isotropic in z = M (x - x0).

        z_1 grows from 0 at the node to 1 on the opposite facet.
        """
        slopes = -self.mesh.gradients(self.cells)[self.slots, :, np.arange(len(self.cells))]
        roots = np.linalg.cholesky(tensors)
        normals = roots.mT @ slopes[:, :, None]
        turns = np.linalg.qr(normals, mode="complete")[0].mT
        frames = np.linalg.norm(normals, axis=1, keepdims=True) * turns @ np.linalg.inv(roots)
        frames[:, 0] = slopes
        frames[:, -1] *= np.sign(np.linalg.det(frames))[:, None]
        return frames

    def rays(self, frames: Floats) -> Floats:
        """z (n, d, d) of each cell's `rims`, with the coordinate last."""
        return (self.mesh.points[self.rims] - self.position) @ frames.mT


def wedges(
    patch: VertexPatch,
    tensors: Floats,
    frames: Floats,
    ends: dict[int, float] | None,
    signs: Integers | None,
) -> Floats:
    """(a, b, e), each (n,), of the continuous S = a log|z| + b theta + e with a continuous flux.

    S takes the values `ends` on the two boundary facets, given by their far nodes. Without `ends`,
    it is Green's function, and has no flux through those facets. With `signs` (n,), the vertex
    patch is closed, and S falls by 1 from each cell of the sign 1 to a neighbour of the sign -1.

    With k = det(W)^1/2, the flux across a ray is that of D = k b. The arcs |z| = const of two cells
    do not meet, so a loop around the node also runs along rays, by L in log|z| in all. With
    K = sum(k alpha) and R = sum(alpha / k), the net flux of grad S is a K - D L, and S closes if
    a L + D R + sum(steps) = 0. Below, D is the `swirl` and L the `spiral`.
    """
    rays = patch.rays(frames)
    conductances = np.sqrt(np.linalg.det(tensors))
    order = np.argsort(rays[..., 1], axis=1)
    rims = np.take_along_axis(patch.rims, order, 1)
    heights = np.sort(rays[..., 1], axis=1)
    angles = np.arctan(heights)
    logarithms = np.log(np.hypot(1, heights))
    openings = angles[:, 1] - angles[:, 0]
    chain, is_closed = _chain(rims)
    resistance = (openings / conductances).sum()
    conductance = conductances @ openings
    spiral = np.diff(logarithms).sum() if is_closed else 0.0
    steps = np.zeros(len(chain))
    value = 0.0
    if signs is not None:
        steps = np.trunc((np.roll(signs[chain], -1) - signs[chain]) / 2)
        swirl = -steps.sum() / (resistance + spiral**2 / conductance)
        a = swirl * spiral / conductance
    elif ends is None:
        a = -1 / (conductance + spiral**2 / resistance)
        swirl = -a * spiral / resistance
    else:
        a = 0.0
        value = ends[rims[chain[0], 0]]
        swirl = (ends[rims[chain[-1], 1]] - value) / resistance
    b = swirl / conductances
    e = np.zeros(len(rims))
    for cell, step in zip(chain, steps, strict=True):
        entering, leaving = a * logarithms[cell] + b[cell] * angles[cell]
        e[cell] = value - entering
        value = value - entering + leaving + step
    return np.array([np.full(len(e), a), b, e])


def _chain(rims: Integers) -> tuple[list[int], bool]:
    """The cells in their order around the node, and whether they close up.

    `rims` (n, 2) has the node by which each cell is entered, and the one by which it is left.
    """
    firsts = np.flatnonzero(~np.isin(rims[:, 0], rims[:, 1]))
    chain = [firsts[0] if len(firsts) else 0]
    following = {node: cell for cell, node in enumerate(rims[:, 0])}
    while (cell := following.get(rims[chain[-1], 1])) not in (None, chain[0]):
        chain.append(cell)
    if len(chain) < len(rims):
        raise InputError("the domain is pinched to a point there")
    return chain, not len(firsts)


def cones(
    patch: VertexPatch, tensors: Floats, frames: Floats, jacobians: Floats
) -> tuple[Floats, float]:
    """C (n,) of Green's function C / |z| in space, and the share by which the cones disagree.

    A planar vertex patch is turned around the axis x = 0. Its cells' maps have the
    `jacobians` (n, d, d) at the node.
    """
    rays = patch.rays(frames)
    rims = patch.rims
    lengths = np.linalg.norm(rays, axis=2)
    factors, mismatch = _continuous_factors(rims, rays)
    # |z| is `scales` times the length in the metric of W's inverse.
    scales = np.sqrt(np.einsum("ni,nij,nj->n", frames[:, 0], tensors, frames[:, 0]))
    conductances = np.sqrt(np.linalg.det(tensors))
    if rims.shape[1] == 2:
        stretches = np.linalg.det(jacobians)
        true = jacobians @ tensors @ jacobians.mT / stretches[:, None, None]
        if (np.abs(true[:, 0, 1]) > _MISMATCH * true[:, 0, 0]).any():
            raise InputError("the diffusion is not symmetric about the axis there")
        scales = scales / np.sqrt(stretches)
        heights = ((patch.mesh.points[rims] - patch.position) @ jacobians.mT)[..., 1]
        cosines = heights / np.sqrt(true[:, 1, 1:]) * scales[:, None] / lengths
        angles = 2 * np.pi * np.ptp(cosines, axis=1)
        conductances *= np.sqrt(true[:, 0, 0])
    else:
        units = rays / lengths[..., None]
        cosines = (units * np.roll(units, 1, axis=1)).sum(axis=(1, 2))
        angles = 2 * np.arctan2(np.abs(np.linalg.det(units)), 1 + cosines)
    return factors / (factors * conductances * angles / scales).sum(), mismatch


def _continuous_factors(rims: Integers, rays: Floats) -> tuple[Floats, float]:
    """Factors (n,) that make C / |z| continuous from cell to cell, and the share that they miss.

    The first is 1. `rays` (n, d, d) are the z of the `rims` (n, d).
    """

    def shared_lengths(cell: int, other: int) -> Floats:
        """The `cell`'s |z| of the rays that it shares with the `other`, and of their sum."""
        is_shared = np.isin(rims[cell], rims[other])
        shared = rays[cell][is_shared][np.argsort(rims[cell][is_shared])]
        return np.linalg.norm([*shared, shared.sum(axis=0)], axis=1)

    factors = np.zeros(len(rims))
    mismatch = 0.0
    factors[0] = 1.0
    queue = [0]
    for cell in queue:
        is_neighbour = np.isin(rims, rims[cell]).sum(axis=1) == rims.shape[1] - 1
        for other in np.flatnonzero(is_neighbour).tolist():
            own = shared_lengths(cell, other)
            its = shared_lengths(other, cell)
            if not factors[other]:
                factors[other] = factors[cell] * its[0] / own[0]
                queue.append(other)
            mismatch = max(mismatch, np.abs(factors[other] / its * own / factors[cell] - 1).max())
    if not factors.all():
        raise InputError("the domain is pinched to a point or an edge there")
    if mismatch > _MISMATCH:
        raise InputError(
            "materials of different anisotropy meet there, for which golsfem has no closed form"
        )
    return factors, float(mismatch)
