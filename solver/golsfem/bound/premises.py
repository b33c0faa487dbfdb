"""The hypotheses of the theorem that depend on the data alone, and not on any approximation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from golsfem.arrays import Flags
from golsfem.bound.allowances.gap import Gaps
from golsfem.bound.allowances.rounding import Rounding
from golsfem.bound.allowances.samples import DataSamples
from golsfem.bound.energy.form import BilinearForm, Stability
from golsfem.bound.estimates.doubts import degeneracy, weakest_term
from golsfem.bound.verdict import Verdict
from golsfem.data_bounds.resolution import Suspects
from golsfem.problem.system import FirstOrderSystem

# Rounding may change the operator by this share of its stability constant, which widens the radius.
_MAX_DISTORTION = 0.2
_BLURRED = "rounding blurs the diffusion too much, as it does under extreme anisotropy"
_UNSTABLE = (
    "the problem may be unstable, as near a resonance or under strong inflow, so small residuals "
    "say little about the error"
)
_TRACING_ADVICE = "(write it as an expression, or with np.where, np.exp and the like)"


class Premises:
    """What holds for a primal and an adjoint system on every refinement of the `form`'s mesh.

    Each property is computed when first needed, and depends on nothing that was asked before.
    """

    def __init__(self, form: BilinearForm, systems: Sequence[FirstOrderSystem]) -> None:
        if not systems[0].has_operator_of(form.system):
            raise ValueError("the primal system must have the operator of the form")
        self.form = form
        self.mesh = form.mesh
        self.systems = systems

    def __getstate__(self) -> dict[str, Any]:
        """The state without what is derived, some of which is factorised."""
        return {"form": self.form, "mesh": self.mesh, "systems": self.systems}

    @cached_property
    def suspects(self) -> Suspects:
        """Where the data may be under-resolved."""
        return Suspects(self.mesh, self.systems)

    @cached_property
    def has_pole(self) -> Flags:
        """Flag the initial cells (M,) whose data hold a singular function."""
        by_region = zip(*(system.regions for system in self.systems), strict=True)
        flags = [
            any(field.has_pole for data in sides for field in data.fields) for sides in by_region
        ]
        return np.array(flags)[self.mesh.regions]

    @cached_property
    def _samples(self) -> DataSamples:
        return DataSamples.of(self.mesh, self.systems)

    @cached_property
    def gaps(self) -> Gaps | None:
        """What closing the gaps to the drawn shape does to the data, if there are gaps."""
        norm = self.form.norm
        return Gaps(norm, self.systems, self._samples) if norm.lower.dilatation else None

    @cached_property
    def rounding(self) -> Rounding:
        """The rounding errors of the data."""
        return Rounding(self.form.norm, self.systems, self._samples)

    @property
    def _distortion(self) -> float:
        return self.rounding.distortion / self.form.stability.constant

    @property
    def stability(self) -> Stability:
        """The form's stability, less what the rounding of A may take from it."""
        distortion = self._distortion if self._distortion <= _MAX_DISTORTION else _MAX_DISTORTION
        stability = self.form.stability
        return stability._replace(constant=stability.constant * (1 - 2 * distortion))

    @cached_property
    def verdict(self) -> Verdict:
        """All that the data leave in doubt."""
        verdict = self._verdict_on_callables()
        stability = self.form.stability
        if not stability.is_coercive:
            norm = self.form.norm
            doubt = norm.doubt or f"{weakest_term(norm)}, and coercivity could not be proved"
            unsettled = degeneracy(norm, self.systems) or (
                "" if stability.is_settled else _UNSTABLE
            )
            verdict |= Verdict(doubt, unsettled)
        if not self._distortion <= _MAX_DISTORTION:
            verdict |= Verdict(_BLURRED, _BLURRED)
        mesh = self.mesh
        at_poles = self.form.norm.lower.dilatation.is_pocket & mesh.is_pole[mesh.corners].any(
            axis=0
        )
        if at_poles.any():
            doubt = (
                f"a point or a jump lies at a cusp of the geometry, near "
                f"{mesh.place(at_poles.argmax())}"
            )
            verdict |= Verdict(doubt, doubt)
        return verdict

    def doubt_at_sight(self) -> str:
        """What denies the guarantee even before coercivity is tried; empty if nothing does."""
        blurred = _BLURRED if self.rounding.distortion > _MAX_DISTORTION else ""
        return self._verdict_on_callables().doubt or self.form.norm.doubt or blurred

    def _verdict_on_callables(self) -> Verdict:
        """What the data that could not be traced leave in doubt."""
        verdict = Verdict()
        for field in (field for system in self.systems for field in system.fields()):
            if field.is_opaque:
                doubt = f"{field.key} is a function that could not be traced {_TRACING_ADVICE}"
                unseen = f"a narrow feature of {field.key} could go unseen between the samples"
                verdict |= Verdict(
                    doubt, f"{unseen} {_TRACING_ADVICE}" if field.is_sampled_only else ""
                )
        return verdict
