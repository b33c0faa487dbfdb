"""Count the statements of the trusted set, by folder: `python scripts/count_trusted.py`.

The set is all of golsfem that the contract "trusted" in pyproject.toml does not list. Imports and
docstrings do not count, and `a, b = x, y` counts as two.
"""

import ast
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def untrusted_modules() -> list[str]:
    """The dotted names of the modules and packages that no guarantee rests on."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    contracts = settings["tool"]["importlinter"]["contracts"]
    (contract,) = (entry for entry in contracts if entry.get("id") == "trusted")
    return contract["protected_modules"]


def count_statements(source: str) -> int:
    """How many statements a module has."""
    count = 0
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import() | ast.ImportFrom() | ast.Expr(ast.Constant()):
                pass
            case ast.Assign([ast.Tuple()], ast.Tuple(values)):
                count += len(values)
            case ast.stmt():
                count += 1
    return count


def main() -> None:
    """Print the trusted and the total count of each folder, and their sums."""
    prefixes = tuple(f"{name}." for name in untrusted_modules())
    trusted: Counter[str] = Counter()
    total: Counter[str] = Counter()
    for path in sorted((ROOT / "solver/golsfem").rglob("*.py")):
        parts = path.relative_to(ROOT / "solver").with_suffix("").parts
        folder = parts[1] if len(parts) > 2 else "(top level)"
        count = count_statements(path.read_text())
        total[folder] += count
        if not f"{'.'.join(parts)}.".startswith(prefixes):
            trusted[folder] += count
    for folder in sorted(total):
        print(f"{folder:14} {trusted[folder]:6} of {total[folder]:6}")
    print(f"{'all':14} {trusted.total():6} of {total.total():6}")


if __name__ == "__main__":
    main()
