"""What holds for a problem on every refinement of its initial mesh, found once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Flags, by_label
from golsfem.energy.coercivity import prove_coercivity
from golsfem.energy.norm import EnergyNorm
from golsfem.energy.stability import estimate_stability
from golsfem.expressions.tree import evaluate
from golsfem.goal.rounding import Noise
from golsfem.guards.resolution import Suspects
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

# Rounding may change the operator by this share of its strength, which then widens the radius.
_MAX_DISTORTION = 0.2
_BLURRED = "rounding blurs the diffusion too much, as it does under extreme anisotropy"


class Verdict(NamedTuple):
    """`doubt` says why there is no guarantee, and `unsettled` why not even an estimate is sound."""

    doubt: str = ""
    unsettled: str = ""

    def __or__(self, other: "Verdict") -> "Verdict":
        return Verdict(self.doubt or other.doubt, self.unsettled or other.unsettled)


class Strength(NamedTuple):
    """The `constant` of coercivity if `is_coercive`, and else an estimate of the inf-sup one."""

    constant: float
    is_coercive: bool
    verdict: Verdict


class Premises:
    """Each is computed when first needed, and depends on nothing that was asked before."""

    def __init__(self, mesh: Mesh, systems: Sequence[FirstOrderSystem]) -> None:
        self.mesh = mesh
        self.systems = systems

    def __getstate__(self) -> dict[str, Any]:
        """Without what is derived, some of which is factorised."""
        return {"mesh": self.mesh, "systems": self.systems}

    @cached_property
    def norm(self) -> EnergyNorm:
        """The energy norm."""
        return EnergyNorm(self.mesh, self.systems[0])

    @cached_property
    def suspects(self) -> Suspects:
        """Where the data may be rough."""
        return Suspects(self.mesh, self.systems)

    @cached_property
    def in_fan(self) -> Flags:
        """Flag the initial cells (M,) whose data hold a singular part."""
        sides = zip(*(system.regions for system in self.systems), strict=True)
        flags = [any(x.has_pole for data in both for x in data.fields) for both in sides]
        return np.array(flags)[self.mesh.regions]

    @cached_property
    def noise(self) -> Noise:
        """The rounding errors of the data."""
        return Noise(self.norm, self.systems)

    @cached_property
    def strength(self) -> Strength:
        """How strongly the operator controls the energy norm, with all doubts about the problem."""
        norm, verdict = self.norm, self._callables()
        constant = 0.0 if norm.doubt else prove_coercivity(norm)
        if not (is_coercive := constant > 0):
            doubt = norm.doubt or f"{norm.floors.weakest()}, and coercivity could not be proved"
            constant, is_settled = estimate_stability(norm)
            unsettled = (
                "the problem may be unstable, as near a resonance or under strong inflow, so small "
                "residuals say little about the error"
            )
            verdict |= Verdict(doubt, self._degeneracy() or ("" if is_settled else unsettled))
        distortion = self.noise.distortion / constant
        if not distortion <= _MAX_DISTORTION:
            verdict, distortion = verdict | Verdict(_BLURRED, _BLURRED), _MAX_DISTORTION
        return Strength(constant * (1 - 2 * distortion), is_coercive, verdict)

    def doubt_at_sight(self) -> str:
        """What denies the guarantee whatever a solve may show."""
        is_blurred = self.noise.distortion > _MAX_DISTORTION
        return self._callables().doubt or self.norm.doubt or _BLURRED * is_blurred

    def _callables(self) -> Verdict:
        """What the data that could not be traced leave in doubt."""
        verdict = Verdict()
        for field in (x for system in self.systems for x in system.fields() if x.is_opaque):
            advice = "(write it as an expression, or with np.where, np.exp and the like)"
            unseen = f"a narrow feature of {field.key} could go unseen between the samples {advice}"
            doubt = f"{field.key} is a function that could not be traced {advice}"
            verdict |= Verdict(doubt, unseen if field.is_blind else "")
        return verdict

    def _degeneracy(self) -> str:
        """A may vanish on a wall that nothing crosses, as on an axis. Anywhere else it may block
        the flux."""
        mesh, floors, system = self.mesh, self.norm.floors, self.systems[0]
        on_wall = np.zeros(mesh.node_count, dtype=bool)
        is_closed = [
            all(x.boundary[i].kind == "neumann" and not x.boundary[i].flux for x in self.systems)
            for i in range(len(system.boundary))
        ]
        on_wall[
            mesh.facets.nodes[:, mesh.boundary.facets[np.array(is_closed)[mesh.boundary.parts]]]
        ] = True
        for region, cells in by_label(mesh.regions, floors.vanishes):
            diffusion, nodes = system.regions[region].diffusion, mesh.corners[:, cells]
            is_zero = evaluate(diffusion.entries[:1], mesh.cell_sites(cells))[0] <= 0
            if (
                diffusion.degree > 1
                or not is_zero.any(axis=0).all()
                or not on_wall[nodes[is_zero]].all()
            ):
                return (
                    f"{diffusion.key} may vanish, and block the flux in a layer that no mesh sees"
                )
        return ""
