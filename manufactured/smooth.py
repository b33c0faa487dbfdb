"""Derive a whole problem, and its output's value, from piecewise smooth u and z."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import sympy

from manufactured.quadrature import Patch, integrate
from manufactured.symbols import DIGITS, divergence, gradient, prove_zero, written


@dataclass(frozen=True)
class Region:
    """The coefficients and the exact potentials on one region, and the data that follow."""

    patches: Sequence[Patch]
    diffusion: Any
    b: sympy.Matrix
    c: sympy.Expr
    u: sympy.Expr
    z: sympy.Expr
    f2: sympy.Matrix
    g2: sympy.Matrix

    def grad(self, scalar: sympy.Expr) -> sympy.Matrix:
        """The gradient in this region's dimension."""
        return gradient(scalar, len(self.b))

    @cached_property
    def sigma(self) -> sympy.Matrix:
        """The primal flux -A grad u - f2."""
        return -self.diffusion * self.grad(self.u) - self.f2

    @cached_property
    def r(self) -> sympy.Matrix:
        """The adjoint flux -(A grad z + b z + g2)."""
        return -(self.diffusion * self.grad(self.z) + self.b * self.z + self.g2)

    @cached_property
    def f1(self) -> sympy.Expr:
        """div sigma + b . grad u + c u."""
        return divergence(self.sigma) + self.b.dot(self.grad(self.u)) + self.c * self.u

    @cached_property
    def g1(self) -> sympy.Expr:
        """div r + c z."""
        return divergence(self.r) + self.c * self.z

    def integrands(self) -> list[sympy.Expr]:
        """The volume integrands of m(u), l(z) and a(u, z)."""
        du = self.grad(self.u)
        dz = self.grad(self.z)
        return [
            self.g1 * self.u - self.g2.dot(du),
            self.f1 * self.z - self.f2.dot(dz),
            (self.diffusion * du).dot(dz) + (self.b.dot(du) + self.c * self.u) * self.z,
        ]


@dataclass(frozen=True)
class Side:
    """A flat boundary part. `transfer` is h for Robin, 0 for Neumann, and None for Dirichlet."""

    region: Region
    patch: Patch
    normal: tuple[int, ...]
    transfer: Any = None

    def fluxes(self) -> tuple[sympy.Expr, sympy.Expr]:
        """sigma . n - h u and r . n - h z, which are psi_p and psi_d off the Dirichlet part."""
        normal = sympy.Matrix(self.normal)
        h = self.transfer or 0
        region = self.region
        return region.sigma.dot(normal) - h * region.u, region.r.dot(normal) - h * region.z

    def condition(self) -> dict[str, Any]:
        """The primal boundary condition."""
        if self.transfer is None:
            return {"dirichlet": self.region.u}
        if not self.transfer:
            return {"neumann": self.fluxes()[0]}
        return {
            "robin": {"coefficient": self.transfer, "ambient": -self.fluxes()[0] / self.transfer}
        }

    def integrands(self) -> list[sympy.Expr]:
        """This side's share of m(u), l(z), a(u, z), <sigma . n, phi_d> and <r . n, phi_p>."""
        primal, adjoint = self.fluxes()
        u = self.region.u
        z = self.region.z
        if self.transfer is None:
            return [0, 0, 0, primal * z, adjoint * u]
        return [-adjoint * u, -primal * z, self.transfer * u * z, 0, 0]


def prove_continuous(
    first: Region, second: Region, normal: Sequence[int], where: Mapping[Any, Any]
) -> None:
    """Prove that u, z, sigma . n and r . n agree on the interface that `where` substitutes."""
    direction = sympy.Matrix(normal)
    for name, jump in (
        ("u", first.u - second.u),
        ("z", first.z - second.z),
        ("sigma . n", (first.sigma - second.sigma).dot(direction)),
        ("r . n", (first.r - second.r).dot(direction)),
    ):
        prove_zero(jump.subs(where), f"{name} is continuous across {where}")


def problem_file(regions: Mapping[str, Region], sides: Mapping[str, Side]) -> dict[str, Any]:
    """The problem whose solution is u, with the output whose adjoint is z."""

    def by_region(attribute: str, sign: int = 1) -> dict[str, Any]:
        return {name: sign * getattr(region, attribute) for name, region in regions.items()}

    return written({
        "equation": {
            "diffusion": by_region("diffusion"),
            "convection": by_region("b"),
            "reaction": by_region("c"),
            "source": by_region("f1"),
            "flux_source": by_region("f2"),
        },
        "boundary": {name: side.condition() for name, side in sides.items()},
        "outputs": {"gamma": {
            "volume": by_region("g1"),
            "gradient": by_region("g2", -1),
            "trace": {k: 0 if v.transfer is None else -v.fluxes()[1] for k, v in sides.items()},
            "flux": {k: v.region.z if v.transfer is None else 0 for k, v in sides.items()},
        }},
        "exact": {"solution": by_region("u"), "adjoint": {"gamma": by_region("z")}},
    })  # fmt: skip


@mpmath.workdps(DIGITS)  # type: ignore[untyped-decorator]
def three_routes(
    regions: Mapping[str, Region], sides: Mapping[str, Side], count: int
) -> dict[str, mpmath.mpf]:
    """J_p(u), J_d(z) and m(u) + l(z) - a(u, z), by Gauss rules of `count` points."""
    m, ell, a, primal_flux, adjoint_flux = sum(
        [integrate([*x.integrands(), 0, 0], x.patches, count) for x in regions.values()]
        + [integrate(side.integrands(), [side.patch], count) for side in sides.values()],
        mpmath.zeros(5, 1),
    )
    return {"m + l - a": m + ell - a, "J_p(u)": m + primal_flux, "J_d(z)": ell + adjoint_flux}
