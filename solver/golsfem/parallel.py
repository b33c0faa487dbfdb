"""Threads for independent pieces of work. Results never depend on the number of threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from numbers import Integral
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from golsfem.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Worker threads start with the default, so work that they spawn runs in place and cannot deadlock.
_threads: ContextVar[int] = ContextVar("threads", default=1)


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """One pool per size and process: a forked child does not inherit the threads."""
    return ThreadPoolExecutor(count)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Let `parallel_map` use `count` threads (default: two, where the machine has them).

    BLAS is held to one thread, because its sums change with its thread count.
    """
    if count is not None and not (isinstance(count, Integral) and count >= 1):
        raise InputError(f"threads must be a positive whole number, not {count!r}")
    token = _threads.set(count or min(2, os.cpu_count() or 1))
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        _threads.reset(token)


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[function(item) for item in items]`, on the threads in use."""
    work = list(items)
    if _threads.get() == 1 or len(work) < 2:
        return [function(item) for item in work]
    if len(work) == 2:
        return list(both(partial(_alone, function, work[0]), partial(function, work[1])))
    return list(_pool(_threads.get(), os.getpid()).map(function, work))


def _alone(function: Callable[[Item], Result], item: Item) -> Result:
    """`function(item)` with no further threads, as a worker would run it."""
    token = _threads.set(1)
    try:
        return function(item)
    finally:
        _threads.reset(token)


def both(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """Run two tasks side by side. Put the one first that needs more memory.

    It runs in this thread: what a worker allocates and frees, the allocator keeps for that worker.
    """
    if _threads.get() == 1:
        return first(), second()
    pending = _pool(_threads.get(), os.getpid()).submit(second)
    try:
        return first(), pending.result()
    finally:
        wait([pending])
