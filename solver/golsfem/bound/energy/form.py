"""What belongs to the operator. It is found once, and serves any number of right-hand sides."""

from functools import cached_property
from typing import Any, NamedTuple

from golsfem.bound.energy.coercivity import prove_coercivity
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.estimates.inf_sup import estimate_stability
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem


class Stability(NamedTuple):
    """The coercivity `constant` theta if the form `is_coercive`, and else its inf-sup constant.

    That is only an estimate, which can be believed if it `is_settled`.
    """

    constant: float
    is_coercive: bool
    is_settled: bool = True


class BilinearForm:
    """The form a of a primal `system`, whatever its sources and boundary data, on an initial mesh.

    Its properties are computed when first needed, and hold on every refinement.
    """

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self.mesh = mesh
        self.system = system

    def __getstate__(self) -> dict[str, Any]:
        """The state without what is derived, some of which is factorised."""
        return {"mesh": self.mesh, "system": self.system}

    @cached_property
    def norm(self) -> EnergyNorm:
        """The energy norm."""
        return EnergyNorm(self.mesh, self.system)

    @cached_property
    def stability(self) -> Stability:
        """How strongly the form controls the energy norm."""
        if not self.norm.doubt and (theta := prove_coercivity(self.norm)) > 0:
            return Stability(theta, is_coercive=True)
        constant, is_settled = estimate_stability(self.norm)
        return Stability(constant, is_coercive=False, is_settled=is_settled)
