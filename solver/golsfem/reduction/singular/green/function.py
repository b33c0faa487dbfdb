"""Green's function of a constant diffusion, in free space or beside a plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.tree import Expression, Family, apply, enveloped
from golsfem.reduction.singular.functions import REACH, apparent_size, inner, times, total


class Mirror(NamedTuple):
    """A plane through `point` (d,) with the outward unit `normal` (d,).

    Green's function vanishes on it if it `is_held`, and otherwise has no flux through it.
    """

    point: Floats
    normal: Floats
    is_held: bool


class Charge(NamedTuple):
    """One term of Green's function, in z = M (x - `centre`).

    It is `factor` / |z| in space, and `factor` log|z| in a plane.
    """

    centre: Floats
    factor: float


@dataclass(frozen=True, eq=False)
class Green:
    """S with -div(A grad S) = `strength` times the delta function at the true `pole` (d,).

    A is the `diffusion` (d, d). If it `is_turned`, the plane is the section of a solid, and the
    pole lies on its axis. `length` is where the logarithm of the plane passes through zero.
    """

    pole: Floats
    diffusion: Floats
    strength: float
    is_turned: bool
    mirror: Mirror | None
    length: float

    @cached_property
    def whitening(self) -> Floats:
        """M (d, d), such that A is the identity in z = M x."""
        return np.linalg.inv(np.linalg.cholesky(self.diffusion))

    @property
    def _is_spatial(self) -> bool:
        return self.is_turned or len(self.pole) == 3

    @cached_property
    def charges(self) -> list[Charge]:
        """The term at the pole, and that at its mirror image if there is one."""
        around_the_axis = self.diffusion[0, 0] if self.is_turned else 1
        determinant = np.linalg.det(self.diffusion) * around_the_axis
        full_angle = 4 * np.pi if self._is_spatial else -2 * np.pi
        factor = self.strength / np.sqrt(determinant) / full_angle
        if self.mirror is None:
            return [Charge(self.pole, factor)]
        point, normal, is_held = self.mirror
        conormal = self.diffusion @ normal
        image = self.pole + 2 * ((point - self.pole) @ normal) / (conormal @ normal) * conormal
        return [Charge(self.pole, factor), Charge(image, -factor if is_held else factor)]

    def formulas(self, positions: Sequence[Expression]) -> tuple[Expression, list[Expression]]:
        """S and the d entries of A grad S, at the true point with these coordinates."""
        values = []
        fluxes = []
        unit = self.length * float(np.linalg.norm(self.whitening, 2))
        for centre, factor in self.charges:
            offsets = [apply("-", *pair) for pair in zip(positions, centre.tolist(), strict=True)]
            z = [inner(row, offsets) for row in self.whitening.tolist()]
            distance = reduce(partial(apply, "hypot"), z)
            if self._is_spatial:
                values.append(apply("/", factor, distance))
                slope = apply("/", -factor, apply("**", distance, 3))
            else:
                values.append(times(factor, apply("log", apply("/", distance, unit))))
                slope = apply("/", factor, apply("**", distance, 2))
            fluxes.append([times(slope, offset) for offset in offsets])
        return total(*values), [total(*entries) for entries in zip(*fluxes, strict=True)]

    def terms(self, point: Floats) -> Floats:
        """What each charge adds to S in space, at a true `point` (d,)."""
        distances = np.linalg.norm(self._whitened(point[:, None, None]), axis=1).ravel()
        return np.array([factor for _, factor in self.charges]) / distances

    def bounded(
        self, positions: Sequence[Expression], maps: Family | None
    ) -> tuple[Expression, list[Expression]]:
        """The `formulas` for simplices away from the pole, which the `maps` may bend.

        They know their own size and smoothness, both of which interval arithmetic would overrate.
        """
        value, flux = self.formulas(positions)
        return (
            enveloped(value, partial(self._envelope, maps, False)),
            [enveloped(entry, partial(self._envelope, maps, True)) for entry in flux],
        )

    def apparent_sizes(self, corners: Floats) -> Floats:
        """How wide (n,) simplices with true `corners` (d, k, n) look from the nearer charge.

        That is their diameter over their distance, in the metric of A.
        """
        return np.max([apparent_size(z) for z in self._whitened(corners)], axis=0)

    def _whitened(self, points: Floats) -> list[Floats]:
        return [
            np.tensordot(self.whitening, points - centre[:, None, None], 1)
            for centre, _ in self.charges
        ]

    def _envelope(
        self, maps: Family | None, is_flux: bool, corners: Floats
    ) -> tuple[Floats, Floats]:
        """The size (n,) of S or its flux on simplices, and its non-smooth remainder (n,)."""
        dimension = len(self.pole)
        vertices = corners[:dimension] if maps is None else maps.at(corners)
        hull = vertices if maps is None else maps.hull(corners)
        sizes = np.zeros(corners.shape[-1])
        unit = self.length * float(np.linalg.norm(self.whitening, 2))
        terms = zip(self.charges, self._whitened(vertices), self._whitened(hull), strict=True)
        for (_, factor), z, around in terms:
            directions = np.concatenate([z, z.sum(axis=1, keepdims=True)], axis=1)
            directions /= np.linalg.norm(directions, axis=0)
            # The least projection of the hull on any direction is a lower bound of its distance.
            projections = np.einsum("dhn,djn->hjn", around, directions)
            nearest = projections.min(axis=0).max(axis=0).clip(0)
            if is_flux:
                stretch = np.sqrt(np.linalg.norm(self.diffusion, 2))
                sizes += abs(factor) * stretch / nearest ** (1 + self._is_spatial)
            elif self._is_spatial:
                sizes += abs(factor) / nearest
            else:
                ends = np.array([nearest, np.linalg.norm(around, axis=0).max(axis=0)])
                sizes += abs(factor) * np.abs(np.log(ends / unit)).max(axis=0)
        return sizes, np.where(self.apparent_sizes(vertices) <= REACH, 0, np.inf)
