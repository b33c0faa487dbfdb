"""Progress on standard error."""

import shutil
import sys
from contextlib import suppress
from threading import RLock
from time import monotonic

from golsfem.files.writing import printable

# A stage that is over sooner is not worth a line.
_FIRST_BEAT_SECONDS = 1.0
# A terminal's line is overwritten, so it can change often. A log keeps every line.
_LIVE_BEAT_SECONDS = 0.5
_LOG_BEAT_SECONDS = 5.0


class Progress:
    """One line that updates itself on a terminal, or lines in a log. Any thread may call it."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._is_live = sys.stderr.isatty()
        self._start = monotonic()
        self._stage = ""
        self._latest = ""
        self._due = self._start
        self._is_drawn = False
        self._lock = RLock()

    def begin(self, stage: str) -> None:
        """Start a stage. An empty one removes the live line, to make room for other text."""
        with self._lock:
            self._stage = stage
            self._due = monotonic() + (_LIVE_BEAT_SECONDS if self._is_live else _FIRST_BEAT_SECONDS)
            if not stage:
                self._latest = ""
                if self._is_drawn:
                    self._write("")

    def beat(self) -> None:
        """Show that the stage goes on, if that is due."""
        with self._lock:
            if self._stage and monotonic() >= self._due:
                pause = _LIVE_BEAT_SECONDS if self._is_live else _LOG_BEAT_SECONDS
                self._due = monotonic() + pause
                line = f"{self._stage} ... {monotonic() - self._start:.0f} s"
                # The live line has replaced the one with the last result.
                self._write(f"{line} ({self._latest})" if self._is_live and self._latest else line)

    def show(self, text: str, value: str, remark: str = "") -> None:
        """Report a `value` that has been reached in the present stage."""
        with self._lock:
            if self._stage:
                self._latest = f"so far {value}"
                self._write(f"{text}, {value}, {monotonic() - self._start:.1f} s{remark}")

    def _write(self, text: str) -> None:
        if self._quiet:
            return
        line = printable(text)
        if self._is_live:
            self._is_drawn = bool(line)
            line = "\r\x1b[K" + line[: shutil.get_terminal_size().columns - 1]
        with suppress(OSError):  # the work goes on although nobody reads this
            print(line, end="" if self._is_live else "\n", file=sys.stderr, flush=True)
