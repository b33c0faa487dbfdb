"""What stands between an interval and its guarantee."""

from typing import NamedTuple


class Verdict(NamedTuple):
    """`doubt` says why there is no guarantee, and `unsettled` why not even an estimate is sound.

    Both are empty for a guaranteed interval. Of two verdicts, `|` keeps the first reasons.
    """

    doubt: str = ""
    unsettled: str = ""

    def __or__(self, other: "Verdict") -> "Verdict":
        return Verdict(self.doubt or other.doubt, self.unsettled or other.unsettled)
