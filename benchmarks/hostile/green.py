"""Outputs that Green's identity turns into integrals of the data."""

from decimal import Decimal

from benchmarks.hostile.box import Box
from benchmarks.hostile.case import Condition, Equation, Output
from benchmarks.hostile.fields import NOTHING, Field, divergence, dot, gradient


def output_with_adjoint(box: Box, equation: Equation, z: Field) -> tuple[Output, Decimal]:
    """The output whose adjoint is the polynomial `z`, and its value.

    Testing div s + b . grad u + c u = f1 with z gives

        <z, s . n> + (c z, u) + (z b + A grad z, grad u) = (f1, z) - (f2, grad z).

    The output is the left side, without the parts that the boundary conditions give. A constant A
    is integrated by parts once more, so that the Dirichlet data count in the value.
    """
    slope = gradient(z, box.dimension)
    current = [dot(row, slope) for row in equation.diffusion]
    value = box.integral(equation.source * z - dot(equation.flux_source, slope))
    weights = [z * entry for entry in equation.convection]
    if any(entry.constant is None for row in equation.diffusion for entry in row):
        weights = [a + b for a, b in zip(weights, current, strict=True)]
        current = [NOTHING] * box.dimension
    trace = {}
    flux = {}
    for side in box.sides:
        condition = equation.boundary.get(side, Condition("neumann", NOTHING))
        normal = current[side.axis] * side.sign
        if condition.kind == "dirichlet":
            flux[side] = z
            value -= box.integral(normal * condition.value, side)
        elif condition.kind == "neumann":
            trace[side] = normal
            value -= box.integral(z * condition.value, side)
        else:
            trace[side] = normal + z * condition.coefficient
            value += box.integral(z * condition.coefficient * condition.value, side)
    return Output(equation.reaction * z - divergence(current), weights, trace, flux), value
