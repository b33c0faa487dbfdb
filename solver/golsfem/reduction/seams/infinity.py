"""In space, an unknown value U at infinity becomes a floating part.

u - U tends to zero far away, and on the Dirichlet parts it is their data less U. So those float
together. No net flux goes to infinity, so theirs is the sum of all other loads. The same holds for
the adjoint.
"""

from dataclasses import replace

import numpy as np

from golsfem.errors import InputError
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import apply, number
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Dirichlet, Floating, Open, Robin
from golsfem.problem.constraints import Constraints
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.pure_neumann import check_balance, net_load
from golsfem.reduction.sizes import weighted_size
from golsfem.reduction.stage import Stage


def float_infinity(stage: Stage) -> Stage:
    """Let the Dirichlet parts float against infinity, if the value there is unknown."""
    if not stage.exterior.floats:
        return stage
    _check_invariance(stage.stated.primal)
    primal = stage.systems[0]
    constraints = primal.constraints(stage.mesh)
    if not constraints.is_grounded.any():  # then U is a free constant, and zero will do
        check_balance(stage)
        return stage
    _check_connection(stage, constraints)
    parts = np.unique(stage.mesh.boundary.parts[constraints.is_grounded]).tolist()
    size = number(Constant.of(weighted_size(stage.mesh, primal, parts)))

    def floated(side: int) -> FirstOrderSystem:
        density = Field((apply("/", number(net_load(stage, side)), size),))

        def floating(condition: Condition) -> Condition:
            if not isinstance(condition, Dirichlet):
                return condition
            terminal = constraints.terminal_count
            return Floating(
                terminal, condition.value, density, are_ground=True, known=condition.known
            )

        system = stage.systems[side]
        return replace(system, boundary=tuple(map(floating, system.boundary)))

    return replace(stage, systems=[floated(0), floated(1)])


def _check_invariance(stated: FirstOrderSystem) -> None:
    """Only the Dirichlet data may see a constant that is added to u, or to a test function."""
    has_robin = any(isinstance(condition, Robin) for condition in stated.boundary)
    if has_robin or any(data.has_lower_order_terms for data in stated.regions):
        raise InputError(
            "in space, golsfem can let the value at infinity float only without a robin condition, "
            "a reaction or a convection. Give it a number, and vary that with `golsfem find` until "
            "the flux through this group is zero",
            _open_key(stated),
        )


def _check_connection(stage: Stage, constraints: Constraints) -> None:
    """The Dirichlet parts can float against infinity only if they reach it."""
    mesh = stage.mesh
    is_beyond = np.array([bool(data.reaction) for data in stage.systems[0].regions])[mesh.regions]
    loose = constraints.loose_pieces(np.zeros(mesh.cell_count, dtype=bool))
    if any(is_beyond[cells].any() for cells in loose):
        raise InputError(
            "no Dirichlet part is connected with this group, so nothing fixes the value at "
            "infinity; give it a number",
            _open_key(stage.stated.primal),
        )


def _open_key(stated: FirstOrderSystem) -> str:
    return next(each.value.key for each in stated.boundary if isinstance(each, Open))
