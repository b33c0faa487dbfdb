"""Run a command in a worker process, which can be ended whatever it is doing.

Python handles a signal only between two calls into C, and one such call can take minutes. The
worker may also be killed for its memory. So it keeps a *will* with this process: a function that
reports what it has found so far.
"""

import atexit
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from threading import Thread
from time import monotonic
from typing import NoReturn

from golsfem.command.interrupts import GRACE_SECONDS, POLL_SECONDS, STOP_SIGNALS, handling
from golsfem.command.streams import say

# A will takes the cause of the worker's end, and the worker's process number.
Will = Callable[[str, int], None]
Bequeath = Callable[[Will], None]

INTERRUPTED = "interrupted"
OUT_OF_MEMORY = "the memory ran out"

# The worker's own grace, and its last page. With the will, that makes the five promised seconds.
_PATIENCE_SECONDS = GRACE_SECONDS + 0.6


def run_in_worker(command: Callable[[Bequeath], int]) -> int:
    """The exit status of the `command`, which is given the function that replaces its will."""
    # No thread runs yet, so a fork is safe, and it spares the start of a second interpreter.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(command, sender))  # type: ignore[attr-defined]
    signal_times: list[float] = []
    with handling(lambda *_: signal_times.append(monotonic())):
        worker.start()
        sender.close()
        will = _watch(worker, receiver, signal_times)
        if worker.exitcode >= 0:
            return int(worker.exitcode)
        if not signal_times and worker.exitcode != -signal.SIGKILL:
            cause = f"the work was ended by a signal ({signal.strsignal(-worker.exitcode)})"
        else:
            cause = INTERRUPTED if signal_times else OUT_OF_MEMORY
        say(cause)
        if will is not None:
            will(cause, worker.pid)
    return 1


def _watch(
    worker: multiprocessing.Process, receiver: Connection, signal_times: list[float]
) -> Will | None:
    """Wait for the worker's end, and bring that about after a signal. Returns its last will."""
    text = pickle.dumps(None)
    is_told = False
    with suppress(EOFError, OSError):  # the worker has ended
        while worker.is_alive() or receiver.poll():
            if receiver.poll(POLL_SECONDS):
                text = receiver.recv_bytes()
            if signal_times and not is_told:
                worker.terminate()
                is_told = True
                pickle.loads(text)  # imports what the will needs, while there is time
            if signal_times and monotonic() > signal_times[0] + _PATIENCE_SECONDS:
                worker.kill()
    worker.join()
    return pickle.loads(text) if worker.exitcode and worker.exitcode < 0 else None


def _work(command: Callable[[Bequeath], int], sender: Connection) -> None:
    Thread(target=_end_with_parent, daemon=True).start()
    courier = ThreadPoolExecutor(1)  # an interrupt of the main thread must not cut a message short

    def bequeath(will: Will) -> None:
        courier.submit(sender.send_bytes, pickle.dumps(will)).result()

    _leave(command(bequeath))


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


def _leave(status: int) -> NoReturn:
    """End the process now. An ordinary exit would wait for the threads that are still busy."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)
