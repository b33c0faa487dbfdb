"""Solve on a sequence of nested meshes, choosing the method and keeping the coarse levels."""

from collections.abc import Callable, Iterator
from functools import partial
from threading import Lock

from scipy.sparse import csr_array

from golsfem.arrays import Floats
from golsfem.errors import PrecisionError
from golsfem.linalg.direct import Factorisation
from golsfem.linalg.krylov import Iteration, conjugate_gradients
from golsfem.linalg.multigrid import VCycle
from golsfem.linalg.system import LinearSystem, Operator

METHODS = ("multigrid", "direct")
DIRECT_SIZE = 4000
STALL_STEPS = 200
_COARSENING = 2.5
_MAX_SKIPPED_LEVELS = 4


class NestedSolver:
    """The linear solver for one operator on ever finer meshes.

    The spaces are nested, so the matrices of earlier levels serve as coarse operators. Only every
    few levels is kept, which holds the cost of a cycle proportional to the finest size. Small
    systems are factorised, and so is one on which the iteration stalls.
    """

    def __init__(self, method: str = "multigrid") -> None:
        self._wanted = method
        self._system: LinearSystem | None = None
        self._top: Operator | None = None
        self._rescue: Factorisation | None = None
        self._kept: Operator | None = None
        self._from_kept: csr_array | None = None
        self._kept_size = self._skipped = 0
        self._lock = Lock()

    def retire(self) -> None:
        """Finish with the present level, and free it unless it is needed as a coarse one."""
        if self._system is not None:
            size, self._top = len(self._system.free), self._rescue or self._top
            if self._wanted == "multigrid" and (
                isinstance(self._top, Factorisation)
                or size >= _COARSENING * self._kept_size
                or self._skipped >= _MAX_SKIPPED_LEVELS
            ):
                self._kept, self._kept_size = self._top, size
                self._from_kept, self._skipped = None, 0
        self._system = self._top = self._rescue = None

    def advance(self, system: LinearSystem, prolongation: csr_array | None) -> None:
        """Move to the next level, into which `prolongation` embeds the retired one."""
        self._system = system
        self._skipped += 1
        if self._kept is None or prolongation is None or len(system.free) <= DIRECT_SIZE:
            self._top = system.factorise()
            return
        self._from_kept = (
            prolongation if self._from_kept is None else prolongation @ self._from_kept
        )
        self._top = VCycle(system, self._from_kept, self._kept)

    def solve(self, load: Floats, allowed_error: Callable[[float], float]) -> tuple[Iteration, str]:
        """A converged solution, and the method that gave it: multigrid, direct or fallback."""
        assert self._system is not None
        steps = 0
        for method, preconditioner in self._attempts(self._system):
            result = conjugate_gradients(
                self._system.multiply, preconditioner, load, allowed_error, STALL_STEPS
            )
            steps += result.steps
            if result.converged:
                return result._replace(steps=steps), method
        raise PrecisionError("the linear system cannot be solved in double precision")

    def _attempts(self, system: LinearSystem) -> Iterator[tuple[str, Operator]]:
        assert self._top is not None
        if not isinstance(self._top, VCycle):
            yield "direct", self._top
            return
        yield "multigrid", self._top
        # With steps of a third, the smoother converges whatever its three families share.
        yield "multigrid", partial(self._top, caution=1 / 3)
        with self._lock:  # the other side may share this matrix, and stall too
            self._rescue = self._rescue or system.factorise()
        yield "fallback", self._rescue
