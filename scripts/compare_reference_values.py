"""Fail unless two files reference_values.csv have the same experiments, and agree to 1e-17."""

import csv
import sys
from decimal import Decimal
from pathlib import Path

_TOLERANCE = Decimal("1e-17")


def read_values(path: str) -> dict[str, Decimal]:
    """Each experiment's value, with all its digits."""
    with Path(path).open(encoding="utf-8") as stream:
        return {row["experiment"]: Decimal(row["value"]) for row in csv.DictReader(stream)}


def main(found_path: str, expected_path: str) -> None:
    """Name the first difference."""
    found = read_values(found_path)
    expected = read_values(expected_path)
    if found.keys() != expected.keys():
        sys.exit(f"Only one of the files has {', '.join(sorted(found.keys() ^ expected.keys()))}.")
    for name, value in expected.items():
        if not found[name].is_finite() or abs(found[name] - value) > _TOLERANCE * abs(value):
            sys.exit(f"The reference value of {name} is {found[name]}, not {value}.")
    print(f"All {len(expected)} reference values agree with {expected_path}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
