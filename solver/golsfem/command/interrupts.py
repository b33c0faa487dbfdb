"""Let Ctrl-C and a scheduler's SIGTERM end a long task, but never cut a report short."""

import errno
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import inf
from threading import Event, Thread, current_thread, main_thread
from time import monotonic
from typing import Self, TypeVar

from golsfem import announcements
from golsfem.command.progress import Progress

Value = TypeVar("Value")

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
POLL_SECONDS = 0.05
# After a signal, fields and pictures may be saved for this long.
GRACE_SECONDS = 3.5
# An interrupt that lands in a finaliser is lost, so it is repeated after this time to unwind.
_UNWINDING_SECONDS = 0.5
# How a lack of address space shows when a thread starts, and when a library is loaded.
_SHORTAGES = ("can't start new thread", "failed to map segment")


@contextmanager
def handling(handler: Callable[..., None]) -> Iterator[None]:
    """Give the stop signals a `handler`, unless they are ignored, as in a background job."""
    with ExitStack() as restore:
        for number in STOP_SIGNALS if current_thread() is main_thread() else ():
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


class Supervisor:
    """Within its block, a stop signal ends the task in `run`. Between tasks it is only noted."""

    def __init__(self, quiet: bool) -> None:
        self.progress = Progress(quiet)
        self._signalled_at = inf
        self._signal = signal.SIGINT.value
        self._allowed_seconds = inf  # for how long after the signal the present task may go on
        self._restore = ExitStack()
        self._unraisable_hook = sys.unraisablehook

    def __enter__(self) -> Self:
        self._restore.enter_context(handling(self._on_signal))
        self._restore.callback(setattr, sys, "unraisablehook", self._unraisable_hook)
        sys.unraisablehook = self._report_unraisable
        ended = Event()
        heart = Thread(target=self._beat, args=[ended], daemon=True)
        heart.start()
        self._restore.callback(heart.join)
        self._restore.callback(ended.set)
        return self

    def __exit__(self, *_: object) -> None:
        self._restore.close()

    @property
    def is_interrupted(self) -> bool:
        """Whether a signal has come."""
        return self._signalled_at < inf

    def run(self, stage: str, task: Callable[[], Value], *, has_grace: bool = False) -> Value:
        """The task's value or exception, or `KeyboardInterrupt` once a signal has come.

        A task that `has_grace` may go on for a few seconds after the signal.
        """

        def tell(text: str) -> None:
            nonlocal stage
            stage = text or stage
            self.progress.begin(text)

        allowed = GRACE_SECONDS if has_grace else 0.0
        listening = announcements.listener.set(tell)
        try:
            self.progress.begin(stage)
            self._allowed_seconds = allowed
            self._end_if_overdue()
            return task()
        except Exception as error:
            if monotonic() >= self._signalled_at + allowed:
                raise KeyboardInterrupt from None  # Ctrl-C also reaches Gmsh, which then fails
            if is_out_of_memory(error):
                error.add_note(f"while {stage}")
            raise
        finally:
            self._allowed_seconds = inf
            announcements.listener.reset(listening)
            self.progress.begin("")

    @property
    def _is_overdue(self) -> bool:
        return monotonic() >= self._signalled_at + self._allowed_seconds

    def _end_if_overdue(self) -> None:
        if self._is_overdue:
            self._allowed_seconds = monotonic() - self._signalled_at + _UNWINDING_SECONDS
            raise KeyboardInterrupt

    def _on_signal(self, number: int, _: object) -> None:
        self._signal = number
        self._signalled_at = min(self._signalled_at, monotonic())
        self._end_if_overdue()

    def _beat(self, ended: Event) -> None:
        """Show progress, and repeat the signal once the task's grace is over."""
        while not ended.wait(POLL_SECONDS):
            self.progress.beat()
            if self._is_overdue:
                os.kill(os.getpid(), self._signal)

    def _report_unraisable(self, event: "sys.UnraisableHookArgs") -> None:
        """An interrupt may land in a finaliser, of which drawing runs many. That is no fault."""
        if not issubclass(event.exc_type, KeyboardInterrupt):
            self._unraisable_hook(event)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether a lack of memory is behind `error`, which does not always say so."""
    if isinstance(error, ImportError | RuntimeError):
        return any(sign in str(error) for sign in _SHORTAGES)
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
