"""The time to ten guaranteed digits of the L-shape's energy, beside the hypercircle peer."""

from collections.abc import Callable
from functools import partial
from itertools import product
from statistics import median
from typing import Any

from benchmarks.example_files import load_example
from benchmarks.hypercircle import enclose_energy
from benchmarks.loop import in_own_process
from benchmarks.timing import Run, fastest, interleaved, timed_solve

EXAMPLE = "lshape_mm"
PEER_DEGREES = range(4, 9)
PEER_THREADS = (1, 2)
_PEER_FINALISTS = 2


def _first_call(rtol: float) -> Run:
    return timed_solve(load_example(EXAMPLE), None, rtol)


def _report(runs: list[Run]) -> dict[str, Any]:
    best = fastest(runs)
    seconds = [run.seconds[-1] for run in runs]
    spread = {"median_seconds": median(seconds), "all_seconds": seconds}
    return best.summary() | spread | {"curve": best.curve()}


def measure(rtol: float = 1e-10, rounds: int = 5, lowest_order_cap: float = 10) -> dict[str, Any]:
    """The peer's best time over golsfem's. A first round finds the peer's fastest settings."""
    cold = in_own_process(_first_call, rtol)
    problem = load_example(EXAMPLE)
    if not cold.converged:
        raise ArithmeticError(f"golsfem does not reach {rtol:g}: {cold.stopped}")
    own = partial(timed_solve, problem, None, rtol)
    peers = {x: partial(enclose_energy, *x, rtol) for x in product(PEER_DEGREES, PEER_THREADS)}
    for warm_up in (own, next(iter(peers.values()))):
        warm_up()
    trials = {settings: peer().seconds[-1] for settings, peer in peers.items()}
    finalists = sorted(trials, key=trials.__getitem__)[:_PEER_FINALISTS]
    contestants: dict[Any, Callable[[], Run]] = {"auto": own, **{x: peers[x] for x in finalists}}
    runs = interleaved(contestants, rounds)
    degree, threads = min(finalists, key=lambda settings: fastest(runs[settings]).seconds[-1])
    auto = _report(runs["auto"])
    peer = _report(runs[degree, threads])
    return {
        "speedup_hypercircle": peer["seconds"] / auto["seconds"],
        "accuracy": {
            "rtol": rtol,
            "median_speedup": peer["median_seconds"] / auto["median_seconds"],
            "cold_seconds": cold.seconds[-1],
            "auto": auto,
            "lowest_order": _report([own(degree=1, cap=lowest_order_cap)]),
            "peer": peer | {"threads": threads},
            "peer_trials": [{"degree": p, "threads": n, "seconds": trials[p, n]} for p, n in peers],
        },
    }
