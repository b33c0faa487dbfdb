"""One checked statement."""

from math import inf
from typing import NamedTuple

SECTIONS = {"interface": 1, "mommer_stevenson": 2, "boundary_layers": 3} | {
    f"lshape_j{i}": 4 for i in "1234"
}


class Claim(NamedTuple):
    """`kind` is "paper", "beyond", "erratum" (a wrong number) or "remark" (on the wording).

    The last two hold if they are confirmed.
    """

    claim: str
    kind: str
    where: str
    statement: str
    criterion: str
    measured: str
    holds: bool


class Claims:
    """Makes the claims of one experiment that share a place in the paper."""

    def __init__(self, experiment: str, part: str = "Section 8") -> None:
        self.experiment = experiment
        in_paper = bool(part) and experiment in SECTIONS
        self.kind, self.where = (
            ("paper", f"{part}.{SECTIONS[experiment]}") if in_paper else ("beyond", "")
        )

    def that(self, name: str, statement: str, criterion: str, measured: str, holds: bool) -> Claim:
        """A claim with a verdict of its own."""
        return Claim(
            f"{self.experiment}.{name}",
            self.kind,
            self.where,
            statement,
            criterion,
            measured,
            bool(holds),
        )

    def within(
        self,
        name: str,
        statement: str,
        quantity: str,
        *values: float,
        low: float = -inf,
        high: float = inf,
    ) -> Claim:
        """A claim that holds if all `values` lie between the bounds. A NaN does not."""
        criterion = f"from {low:.3g} to {high:.3g}"
        if inf in (-low, high):
            criterion = f"at most {high:.3g}" if low == -inf else f"at least {low:.3g}"
        measured = ", ".join(f"{value:.3g}" for value in values)
        measured = measured if len(values) == 1 else f"({measured})"
        return self.that(
            name,
            statement,
            f"{quantity}: {criterion}",
            measured,
            all(low <= x <= high for x in values),
        )
