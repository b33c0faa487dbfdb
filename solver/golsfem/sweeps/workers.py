"""Processes that solve one point after another, so that a crash loses only one.

`python workers.py` is such a process. It reads a job from each line of its standard input, and
answers with a line that says why the job has failed, if it has. It ends when its input is closed.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

_KILLED = "the process was killed, as happens when the memory runs out; try fewer cores"


class Worker:
    """Starts its process when it needs one. `stop` may be called from another thread."""

    def __init__(self, scratch: Path) -> None:
        """All temporary files go into the folder `scratch`, since a killed process leaves them."""
        self._scratch = scratch
        self._process: subprocess.Popen[str] | None = None
        self._is_stopped = False
        self._lock = Lock()

    def solve(self, job: dict[str, Any]) -> str:
        """Call `solve_file` with the arguments in `job`. Returns why that failed, if it did."""
        with self._lock:
            if self._is_stopped:
                return "interrupted"
            process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        with suppress(OSError, ValueError):
            print(json.dumps(job), file=process.stdin, flush=True)
            if answer := process.stdout.readline():
                return str(json.loads(answer))
        status = process.wait()
        self._end()
        if status >= 0:
            return f"the process ended with status {status}"
        return _KILLED if -status == signal.SIGKILL else f"the process got the signal {-status}"

    def _start(self) -> "subprocess.Popen[str]":
        return subprocess.Popen(
            [sys.executable, "-P", __file__],
            env=os.environ | {"TMPDIR": str(self._scratch)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Ctrl-C is for the parent to act on
        )

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()

    def stop(self) -> None:
        """End the process, whatever it is doing, and start no other."""
        self._is_stopped = True
        self._end()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints is no answer
    jobs: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            jobs.put(line)
        os._exit(0)

    Thread(target=listen, daemon=True).start()
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from golsfem.driver import solve_file
    from golsfem.errors import InputError

    while True:
        failure = ""
        try:
            solve_file(**json.loads(jobs.get()))
        except InputError as error:
            failure = str(error)
        except MemoryError:
            failure = "the memory ran out; try fewer cores"
        except OSError as error:
            failure = f"{error.filename or 'a file'}: {error.strerror or error}"
        print(json.dumps(failure), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
