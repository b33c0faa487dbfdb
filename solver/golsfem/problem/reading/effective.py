"""Read an effective tensor as a matrix, whose columns have steps and whose rows are fluxes.

With the translations t_k, the mean gradient e_j gives side k the step t_k . e_j. Since the flux s
has no divergence, the mean of A grad u over the cell Y is the sum of -t_k / |Y| times the flux of s
out through side k.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.errors import InputError
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import apply, number
from golsfem.mesh.seams.periodic import SidePair
from golsfem.problem.conditions import Dirichlet, Open, Robin
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.reading.data import at_key
from golsfem.problem.reading.matrices import Conductor, with_values
from golsfem.problem.reading.outputs import OutputReader
from golsfem.problem.reading.statements import AXES, Statement

# Translations are dependent if they span less than this share of the product of their lengths. One
# lies in the lattice of the others if its coordinates there are this close to whole numbers.
_LATTICE_TOLERANCE = 1e-5


def read_directions(reader: OutputReader, tensor: Statement) -> list[Conductor]:
    """For each axis of the `tensor`, the cell under that mean gradient, and the mean flux along."""
    key = tensor.key
    mesh = reader.domain.mesh
    pairs = reader.domain.seams.pairs
    axes = [AXES.index(name) for name in tensor.content]
    with at_key(key):
        if max(axes) >= mesh.dimension:
            raise InputError("the mesh is two-dimensional, so it has no direction z")
        _check_cell(reader)
        size = number(_cell_size(pairs, mesh.dimension))
    directions = []
    for axis in axes:
        steps = {
            part: Field((number(_component(pair, axis)),), key=key)
            for pair in pairs
            for part in mesh.boundary_groups[pair.target].labels
            if reader.primal.boundary[part].is_seam
        }
        weights = [
            steps.get(part, NOTHING) * Field((apply("/", -1, size),))
            for part in range(len(reader.primal.boundary))
        ]
        mean_flux = replace(reader.read({}, key), flux=weights)
        directions.append(Conductor(with_values(reader.primal, steps), mean_flux))
    return directions


def _component(pair: SidePair, axis: int) -> Constant:
    """That of the translation. One that only rounding keeps from zero is zero."""
    value = float(pair.motion.shift[axis])
    is_zero = abs(value) <= EPSILON * np.abs(pair.motion.shift).max()
    return Constant.exactly(0.0) if is_zero else Constant.of(value, pair.error)


def _check_cell(reader: OutputReader) -> None:
    """A mean gradient can be imposed only on a cell that nothing else holds."""
    primal = reader.primal
    if any(isinstance(condition, Dirichlet | Robin | Open) for condition in primal.boundary):
        cause = "has a part that is held, or a robin or an open condition"
    elif any(data.has_lower_order_terms for data in primal.regions):
        cause = "has a reaction or a convection"
    else:
        return
    raise InputError(
        f"an effective tensor belongs to a periodic cell with diffusion alone, but this one {cause}"
    )


def _cell_size(pairs: Sequence[SidePair], dimension: int) -> Constant:
    """The area or volume that the translations span. A hexagon has more of them than it needs."""
    if not all(pair.motion.is_translation for pair in pairs):
        raise InputError("an effective tensor needs sides that are joined by translations alone")
    shifts = np.reshape([pair.motion.shift for pair in pairs], (-1, dimension))
    bases = [np.array(rows) for rows in combinations(shifts, dimension)]
    bases = [basis for basis in bases if _squareness(basis) > _LATTICE_TOLERANCE]
    if not bases:
        raise InputError(
            f"the cell is what the translations span, so in {dimension}D it needs {dimension} "
            "pairs of periodic sides in different directions"
        )
    basis = min(bases, key=lambda rows: abs(np.linalg.det(rows)))
    coordinates = np.linalg.solve(basis.T, shifts.T)
    if np.abs(coordinates - coordinates.round()).max() > _LATTICE_TOLERANCE:
        raise InputError("the translations of the periodic sides do not make one lattice")
    size = abs(float(np.linalg.det(basis)))
    error = max(pair.error for pair in pairs) + 2 * EPSILON * np.abs(basis).max()
    return Constant.of(size, size * error * float(np.abs(np.linalg.inv(basis)).sum()))


def _squareness(basis: Floats) -> float:
    """What the rows (d, d) span, over the product of their lengths."""
    return abs(float(np.linalg.det(basis) / np.linalg.norm(basis, axis=1).prod()))
