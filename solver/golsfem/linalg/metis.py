"""Call METIS, which takes over the signal SIGTERM while it runs."""

import signal
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from golsfem.arrays import Integers

# A halving takes the best of so many tries, which saves a fifth of a factorisation's operations.
_TRIES = 4


def recursive_parts(
    graph: csr_array, parts: int, weights: Integers | None, imbalance: int
) -> Integers:
    """The part (n,) of each vertex, with the cuts that are lightest in the edges' `weights`.

    The parts' sizes may differ by `imbalance` thousandths.
    """

    def call(pymetis: Any, adjacency: Any) -> Any:
        options = pymetis.Options(ufactor=imbalance, ncuts=_TRIES if parts == 2 else 1, seed=0)
        return pymetis.part_graph(
            int(parts), adjacency, eweights=weights, recursive=True, options=options
        )[1]

    return _run(call, graph)


def dissection_order(matrix: csr_array) -> Integers:
    """The nested dissection (n,) of a symmetric `matrix`."""
    graph = csr_array(abs(matrix) + abs(matrix.T))
    graph -= diags_array(graph.diagonal())
    graph.eliminate_zeros()
    return _run(lambda pymetis, adjacency: pymetis.nested_dissection(adjacency)[0], graph)


def _run(call: Callable[[Any, Any], Any], graph: csr_array) -> Integers:
    """METIS turns SIGTERM into an error. One that does not recur was that, and is passed on."""
    import pymetis  # slow to import, and small problems do without it

    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.intp), graph.indices.astype(np.intp))
    try:
        found = call(pymetis, adjacency)
    except RuntimeError:
        found = call(pymetis, adjacency)
        # METIS leaves its handler by a jump, after which the signal may still be blocked.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        signal.raise_signal(signal.SIGTERM)
    return np.array(found, dtype=np.intp)
