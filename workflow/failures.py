"""Say which claims fail."""

from collections.abc import Iterable, Mapping
from typing import Any


def failures(claims: Iterable[Mapping[str, Any]]) -> list[str]:
    """A line for each row of a table of claims that does not hold."""
    return [
        "FAILS {claim}: {statement} Needed: {criterion}. Measured: {measured}".format_map(claim)
        for claim in claims
        if str(claim["holds"]) != "True"
    ]
