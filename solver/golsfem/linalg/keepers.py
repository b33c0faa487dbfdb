"""Threads that make an object and later drop it.

SciPy frees the memory of a SuperLU factor only in the thread that allocated it. Anywhere else the
memory is lost for good, and the last reference to a factor may go in any thread.
"""

import atexit
import os
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")
# How long to wait at exit for a thread to drop its objects, so that the exit cannot hang.
_PATIENCE_SECONDS = 1.0


class Kept(Generic[Value]):
    """Holds what `make` returns, in a thread that will drop it once this object is gone.

    Keep no other reference to the `value`.
    """

    def __init__(self, make: Callable[[], Value]) -> None:
        try:
            tasks = _idle.pop()
        except IndexError:  # so that callers in several threads need not wait for one another
            tasks = SimpleQueue()
            Thread(target=_serve, args=[tasks], daemon=True, name="golsfem-keeper").start()
        self._box: list[Value] = []
        box = self._box
        done: Future[None] = Future()

        def fill() -> None:
            try:
                box.append(make())
            except BaseException as error:
                _idle.append(tasks)
                done.set_exception(error)
            else:
                _idle.append(tasks)
                done.set_result(None)

        # A SimpleQueue, unlike an executor, may be called from a finaliser.
        self.release = weakref.finalize(self, tasks.put, box.clear)
        _alive.add(self)
        tasks.put(fill)
        done.result()

    @property
    def value(self) -> Value:
        """The object that `make` returned."""
        return self._box[0]


def _serve(tasks: "SimpleQueue[Callable[[], Any]]") -> None:
    while True:
        tasks.get()()  # a name for the task would keep its object alive until the next one


@atexit.register
def _release_all() -> None:
    """Drop all objects at exit, when SciPy raises an error if a thread still has a factor."""
    for kept in list(_alive):
        kept.release()
    for tasks in list(_idle):
        done = Event()
        tasks.put(done.set)
        done.wait(_PATIENCE_SECONDS)


_alive: "weakref.WeakSet[Kept[Any]]" = weakref.WeakSet()
_idle: list["SimpleQueue[Callable[[], Any]]"] = []
if hasattr(os, "register_at_fork"):  # a child does not inherit the threads
    os.register_at_fork(after_in_child=_idle.clear)
