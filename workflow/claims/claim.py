"""One checked statement."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any, NamedTuple

from workflow.analysis.reading import DamagedError
from workflow.settings import LSHAPES

_SECTIONS = {"interface": 1, "mommer_stevenson": 2, "boundary_layers": 3} | dict.fromkeys(
    LSHAPES, 4
)


class Finding(NamedTuple):
    """A `statement`, what it needs to hold, and what was `measured`."""

    statement: str
    criterion: str
    measured: str
    holds: bool


class Claim(NamedTuple):
    """A finding with its name and its place in the paper.

    `kind` is "paper", "beyond", "erratum" (a wrong number) or "remark" (on the wording). The last
    two hold if they are confirmed.
    """

    claim: str
    kind: str
    where: str
    statement: str
    criterion: str
    measured: str
    holds: bool


def within(
    statement: str, quantity: str, *values: float, low: float = -inf, high: float = inf
) -> Finding:
    """A finding that holds if there are `values`, and all are finite and between the bounds."""
    if low == -inf:
        criterion = f"at most {high:.3g}"
    elif high == inf:
        criterion = f"at least {low:.3g}"
    else:
        criterion = f"from {low:.3g} to {high:.3g}"
    measured = ", ".join(f"{value:.3g}" for value in values)
    measured = measured if len(values) == 1 else f"({measured})"
    holds = bool(values) and all(isfinite(value) and low <= value <= high for value in values)
    return Finding(statement, f"{quantity}: {criterion}", measured, holds)


@dataclass(frozen=True)
class Claims:
    """Makes claims whose names start with `subject`, and that share a `kind` and a place."""

    subject: str
    kind: str = "beyond"
    where: str = ""

    @classmethod
    def of(cls, experiment: str, part: str = "Section 8") -> "Claims":
        """Those of the experiment's section in a `part` of the paper, if it has one."""
        if experiment not in _SECTIONS:
            return cls(experiment)
        return cls(experiment, "paper", f"{part}.{_SECTIONS[experiment]}")

    def check(self, name: str, judge: Callable[..., Finding], *arguments: Any) -> Claim:
        """The claim that `judge(*arguments)` decides. It fails if that reads a damaged file."""
        try:
            statement, criterion, measured, holds = judge(*arguments)
        except DamagedError as error:
            statement = "This cannot be checked."
            criterion = "whole and finite data"
            measured = str(error)
            holds = False
        claim = f"{self.subject}.{name}"
        return Claim(claim, self.kind, self.where, statement, criterion, measured, bool(holds))
