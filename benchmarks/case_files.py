"""Problem files whose comments say what must come of them.

# run: FLAGS                     for `golsfem solve FILE`
# expect: guaranteed             exit 0, and each output is guaranteed and holds its true value
# expect: converged              the same, but it need not be guaranteed
# expect: honest                 an interval that is guaranteed or converged holds it
# expect: within WIDTH           each output is guaranteed, and its radius is at most that
# expect: doubts WORD            exit 1 with no guarantee, and that word in the reason
# expect: refused WORD           exit 2, with that word in the message
# expect: says WORD              that word is on standard output
# true: NAME = VALUE [+- SLACK]
"""

import io
import json
import re
import shlex
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from golsfem.command.main import main


class Truth(NamedTuple):
    """An output's true value and its uncertainty, as decimals."""

    value: str
    slack: str = "0"

    def may_lie_in(self, lower: float, upper: float) -> bool:
        """Whether the interval reaches the value's range, in exact arithmetic."""
        value = Fraction(self.value)
        slack = Fraction(self.slack)
        return Fraction(lower) <= value + slack and value - slack <= Fraction(upper)


class Outcome(NamedTuple):
    """What a run of the command gave."""

    status: int
    stdout: str
    stderr: str


@dataclass(frozen=True)
class CaseFile:
    """A problem file and its header. An expectation is a kind and its word, if it has one."""

    path: Path
    flags: list[str]
    expectations: list[tuple[str, str]]
    truths: dict[str, Truth]

    @classmethod
    def read(cls, path: Path) -> "CaseFile":
        """Parse the header. One that would check nothing is an error."""
        flags = []
        expectations = []
        truths = {}
        text = path.read_text(encoding="utf-8", errors="replace")
        for key, rest in re.findall(r"(?m)^# *(run|expect|true): *(.*?)\s*$", text):
            if key == "run":
                flags += shlex.split(rest)
            elif key == "true":
                name, _, numbers = rest.partition("=")
                truths[name.strip()] = Truth(*map(str.strip, numbers.split("+-")))
            elif re.fullmatch(r"guaranteed|converged|honest|(refused|says|within|doubts) .+", rest):
                kind, _, word = rest.partition(" ")
                expectations.append((kind, word))
            else:
                raise ValueError(f"{path}: cannot read 'expect: {rest}'")
        if not expectations:
            raise ValueError(f"{path}: there is no '# expect:' line")
        return cls(path, flags, expectations, truths)

    def run(self, *more_flags: str) -> Outcome:
        """Run `golsfem solve` in this process. A crash is left to propagate."""
        with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
            status = main(["solve", str(self.path), *self.flags, *more_flags])
        return Outcome(status, stdout.getvalue(), stderr.getvalue())

    def failures(self) -> Iterator[str]:
        """Run the case, and say in which ways it does not have its outcome."""
        for kind, word in self.expectations:
            if kind == "says":
                if word not in (outcome := self.run()).stdout:
                    yield f"{word!r} is not on standard output: {outcome}"
            elif kind == "refused":
                outcome = self.run("--quiet")
                # The word must be in the cause, and not merely in the name of a file.
                cause = re.sub(r"\S+\.(yaml|geo|msh)\S*", "", outcome.stderr)
                if outcome.status != 2 or word not in cause:
                    yield f"it is not refused with {word!r}: {outcome}"
            else:
                yield from self._interval_failures(kind, word)

    def _interval_failures(self, kind: str, word: str) -> Iterator[str]:
        outcome = self.run("--quiet", "--json")
        statuses = {"guaranteed": [0], "converged": [0], "within": [0, 1], "doubts": [1]}
        if outcome.status not in statuses.get(kind, [outcome.status]):
            yield f"the exit status is not one of {statuses[kind]}: {outcome}"
        outputs = json.loads(outcome.stdout)["outputs"] if outcome.stdout else {}
        if outputs and (strays := self.truths.keys() - outputs.keys()):
            yield f"there is no output for the true values {sorted(strays)}"
        for name, found in outputs.items():
            interval = [found["lower"], found["upper"]]
            if kind in ("guaranteed", "within") and not found["guaranteed"]:
                yield f"{name} is not guaranteed: {found['reason']}"
            elif kind == "within" and interval[1] - interval[0] > 2 * float(word):
                yield f"{name}: the radius of {interval} is above {word}"
            elif kind == "doubts" and word not in found["reason"]:
                yield f"{name} is not in doubt for {word!r}: {found}"
            truth = self.truths.get(name)
            is_vouched_for = found["guaranteed"] or found["converged"]
            if truth and is_vouched_for and not truth.may_lie_in(*interval):
                yield f"{name}: {interval} misses {truth.value} +- {truth.slack}"
