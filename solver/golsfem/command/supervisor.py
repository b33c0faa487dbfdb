"""Do the work in a thread, so that the main one is free for signals and progress.

Python handles a signal only in the main thread, and only between two calls into C. A single
factorisation can take minutes.
"""

import atexit
import ctypes
import errno
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from threading import Thread, current_thread, main_thread
from time import monotonic
from typing import Any, NoReturn, Self, TypeVar

from golsfem import stages
from golsfem.command.progress import Progress

Value = TypeVar("Value")

_POLL_SECONDS = 0.05
# These two and the exit itself must fit into the five seconds that the manual promises.
_UNWINDING_SECONDS = 0.5
_GRACE_SECONDS = 3.5
# How a lack of address space shows when a thread starts, and when a library is loaded.
_SHORTAGES = ("can't start new thread", "failed to map segment")


class Supervisor:
    """Within its block, Ctrl-C and a scheduler's SIGTERM end the task that `run` waits for.

    Between tasks they are only noted, so that they cannot cut a report short.
    """

    def __init__(self, quiet: bool) -> None:
        self.progress = Progress(quiet)
        self._signalled: float | None = None
        self._handlers: dict[int, Any] = {}
        self._unraisable_hook = sys.unraisablehook

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM) if current_thread() is main_thread() else ():
            # A shell has its background jobs ignore Ctrl-C.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                self._handlers[number] = signal.signal(number, self._note)
        sys.unraisablehook = self._report_unraisable
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        sys.unraisablehook = self._unraisable_hook

    def _report_unraisable(self, event: "sys.UnraisableHookArgs") -> None:
        """A cancellation may land in a finaliser, of which drawing runs many. That is no fault."""
        if not issubclass(event.exc_type, KeyboardInterrupt):
            self._unraisable_hook(event)

    def _note(self, *_: object) -> None:
        if self._signalled is None:
            self._signalled = monotonic()
        elif monotonic() > self._signalled + 2 * _GRACE_SECONDS:  # stuck, as on a full pipe
            raise KeyboardInterrupt

    @property
    def is_interrupted(self) -> bool:
        """Whether a signal has come."""
        return self._signalled is not None

    def run(self, stage: str, task: Callable[[], Value], *, has_grace: bool = False) -> Value:
        """The task's value or exception, or `KeyboardInterrupt` as soon as a signal has come.

        A task that `has_grace` may go on for a few seconds after the signal.
        """
        values: list[Value] = []
        errors: list[BaseException] = []

        def tell(text: str) -> None:
            nonlocal stage
            if not is_over:
                stage = text or stage
                self.progress.begin(text)

        def work() -> None:
            try:
                stages.listener.set(tell)
                values.append(task())
            except BaseException as error:
                errors.append(error)

        def must_end() -> bool:
            since = self._signalled
            return since is not None and monotonic() >= since + has_grace * _GRACE_SECONDS

        is_over, worker = False, Thread(target=copy_context().run, args=[work], daemon=True)
        try:
            self.progress.begin(stage)
            if not must_end():
                worker.start()
            while worker.is_alive() and not must_end():
                self.progress.beat()
                worker.join(_POLL_SECONDS)
        finally:
            is_over = True
            _cancel(worker)
            self.progress.begin("")
        if values:
            return values[0]
        if must_end():  # ahead of any error: Ctrl-C also reaches Gmsh, which then seems to fail
            raise KeyboardInterrupt
        if is_out_of_memory(errors[0]):
            errors[0].add_note(f"while {stage}")
        raise errors.pop()


def _cancel(worker: Thread) -> None:
    """Raise `KeyboardInterrupt` in the thread, which then ends Gmsh and removes its files.

    A thread that is deep in C gets it on its return, and is not waited for.
    """
    if worker.is_alive():
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(worker.ident or 0), ctypes.py_object(KeyboardInterrupt)
        )
        worker.join(_UNWINDING_SECONDS)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether a lack of memory is behind `error`, which does not always say so."""
    if isinstance(error, ImportError | RuntimeError):
        return any(sign in str(error) for sign in _SHORTAGES)
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


def leave(status: int) -> NoReturn:
    """End the process now. An ordinary exit would wait for the threads that are still busy."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    atexit._run_exitfuncs()  # removes the temporary files of a thread that could not unwind
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)
