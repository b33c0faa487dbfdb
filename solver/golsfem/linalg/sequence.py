"""Solve on a sequence of nested meshes, choosing the method and keeping the coarse levels."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from threading import Lock

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats
from golsfem.errors import PrecisionError
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.krylov import Iteration, conjugate_gradients
from golsfem.linalg.limits import BEATS_MULTIGRID
from golsfem.linalg.multigrid import VCycle
from golsfem.linalg.static_condensation import CondensedSystem
from golsfem.linalg.system import LinearSystem
from golsfem.linalg.tied import TiedSystem

METHODS = ("multigrid", "direct")
# After so many steps the iteration has stalled. If no factorisation can take over, it gets more.
STALL_STEPS = 200
_PATIENT_STEPS = 600
# A level is kept once it has this many times the unknowns of the last one kept, or after so many.
_COARSENING = 2.5
_MAX_SKIPPED_LEVELS = 4
# With steps of a third, the smoother converges whatever its three families share.
_SAFE_DAMPING = 1 / 3

System = LinearSystem | CondensedSystem | TiedSystem


class Embedding:
    """The prolongation from one level to the next, which the solvers of all operators share."""

    def __init__(self, make: Callable[[], csr_array]) -> None:
        """`make` is called when the matrix is first needed. It then lets go of the coarse mesh."""
        self._make = [make]
        self._latest: tuple[csr_array, csr_array] | None = None

    @cached_property
    def matrix(self) -> csr_array:
        """The prolongation itself."""
        return self._make.pop()()

    def after(self, earlier: csr_array | None) -> csr_array:
        """The prolongation that continues an `earlier` one, if there is any."""
        if earlier is None:
            return self.matrix
        if self._latest is None or self._latest[0] is not earlier:
            self._latest = earlier, self.matrix @ earlier
        return self._latest[1]


class NestedSolver:
    """The linear solver for one operator on ever finer meshes.

    The spaces are nested, so the lowest order's matrices of earlier levels serve as coarse
    operators. Only every few levels is kept, which holds the cost of a cycle proportional to the
    finest size. Small systems are factorised, and so is one on which the iteration stalls.
    """

    def __init__(self, method: str = "multigrid") -> None:
        self._wanted = method
        self._system: System | None = None
        self._top: Operator | None = None  # the preconditioner for the present lowest order
        self._factors: Operator | None = None  # of the present system, once they were needed
        self._kept: Operator | None = None  # the preconditioner of the last level that was kept
        self._from_kept: csr_array | None = None  # the prolongation from that level to this one
        self._kept_size = 0
        self._skipped = 0
        self._may_fall_back = True
        self._factorise: Callable[[System], Operator] | None = None
        self._lock = Lock()

    def retire(self) -> None:
        """Finish with the present level, and free it unless it is needed as a coarse one."""
        if self._system is not None:
            lowest = self._system.lowest
            top = self._factors if self._factors and lowest is self._system else self._top
            if lowest is None or self._wanted == "direct":
                self._kept = None
                self._kept_size = 0
            elif (
                isinstance(top, Factorisation)
                or len(lowest.free) >= _COARSENING * self._kept_size
                or self._skipped >= _MAX_SKIPPED_LEVELS
            ):
                self._kept = top
                self._kept_size = len(lowest.free)
                self._from_kept = None
                self._skipped = 0
        self._system = self._top = self._factors = self._factorise = None

    def advance(
        self,
        system: System,
        prolongation: Embedding | None,
        coarsest: Callable[[LinearSystem], Operator],
        may_fall_back: bool,
        factorise: Callable[[System], Operator],
    ) -> None:
        """Move to the next level. `prolongation` embeds the retired one, if its mesh was another.

        `coarsest` gives a preconditioner where there is no coarser level. `factorise` is for the
        whole system.
        """
        self._may_fall_back = may_fall_back
        self._factorise = factorise
        self._system = system
        lowest = system.lowest
        self._skipped += 1
        if lowest is None:
            # What a worker thread allocates and frees, the allocator keeps for that thread alone.
            self._factors = factorise(system)
            return
        if self._kept is not None and prolongation is not None:
            self._from_kept = prolongation.after(self._from_kept)
        if self._wanted == "direct" or len(lowest.free) <= BEATS_MULTIGRID:
            self._top = factorise(lowest) if lowest is system else lowest.factorise()
        elif self._kept is None:
            self._top = coarsest(lowest)
        elif self._from_kept is None:
            self._top = self._kept
        else:
            self._top = VCycle(lowest, self._from_kept, self._kept)

    def solve(self, load: Floats, allowed_error: Callable[[float], float]) -> tuple[Iteration, str]:
        """A solution, and the method that gave it: multigrid, direct or fallback.

        A system that is too large or too ill-conditioned to factorise may be left "unfinished",
        which widens the interval.
        """
        assert self._system is not None
        system = self._system
        steps = 0
        condensed, gain = system.condense(load)
        for method, preconditioner in self._attempts(system):
            result = conjugate_gradients(
                system.multiply,
                preconditioner,
                condensed,
                lambda more: allowed_error(gain + more),
                STALL_STEPS if self._may_fall_back else _PATIENT_STEPS,
            )
            steps += result.steps
            if result.converged or result.steps == _PATIENT_STEPS:
                used = method if result.converged else "unfinished"
                break
        else:
            # Rounding may leave a factor indefinite. What the steps until then have gained is kept.
            if not (0 < result.steps < STALL_STEPS and 0 < result.gain < np.inf):
                raise PrecisionError("the linear system cannot be solved in double precision")
            used = "unfinished"
        solution = system.expand(result.solution, load)
        return Iteration(solution, gain + result.gain, steps, result.converged), used

    def _attempts(self, system: System) -> Iterator[tuple[str, Operator]]:
        """The methods to try in turn, each with its preconditioner."""
        if isinstance(self._top, Factorisation) and system.lowest is system:
            yield "direct", self._top
        elif self._top is not None:
            yield "multigrid", system.extend(self._top)
            if isinstance(self._top, VCycle):
                yield "multigrid", system.extend(partial(self._top, damping=_SAFE_DAMPING))
        if not self._may_fall_back and self._top is not None:
            return
        assert self._factorise is not None
        with self._lock:  # the other side may share this matrix
            if self._factors is None:
                self._factors = self._factorise(system)
        yield "direct" if self._top is None else "fallback", self._factors
