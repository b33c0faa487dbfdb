"""The ways in which a computation is refused or cut short."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be solved as it is given. This is a `ValueError`.

    Attributes:
        cause: What is wrong.
        key: The dotted path of the offending entry, if there is one.
        file: Its file and line, if it has one.
    """

    def __init__(self, cause: str, key: str = "", file: str = "") -> None:
        super().__init__(": ".join(part for part in (file, key, cause) if part))
        self.cause = cause
        self.key = key
        self.file = file


class CoarseFitError(InputError):
    """The fit of the curved shape leaves too much in doubt. A closer one may not."""


class CheckError(InputError):
    """A step's result disagrees with what went into it, so no number can be vouched for.

    `finding` says in which way.
    """

    def __init__(self, finding: str, key: str = "") -> None:
        super().__init__(
            f"a self-check has failed, so golsfem gives no number: {finding}. That is a fault of "
            "golsfem; another mesh may avoid it",
            key,
        )
        self.finding = finding

    def __reduce__(self) -> tuple[type, tuple[str, ...]]:
        return type(self), (self.finding, self.key)


class PrecisionError(ArithmeticError):
    """Double precision cannot carry the computation any further."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not among the `known` ones, and suggest the nearest."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(name.casefold()[:200], choices, n=1, cutoff=0.5)
    hint = f"; did you mean {choices[nearest[0]]!r}?" if nearest else "."
    listed = ", ".join(list(choices.values())[:40]) or "none"
    return f"unknown {kind} {name[:200]!r}{hint} Known: {listed}"


def foreign_file(path: object, key: str = "") -> InputError:
    """The refusal to overwrite a file of the user's."""
    return InputError(
        f"golsfem did not write {path}, and so will not overwrite it; move that file, or choose "
        "another folder",
        key,
    )


def place(point: Iterable[float]) -> str:
    """Write a point for a message."""
    return "(" + ", ".join(f"{coordinate + 0.0:.10g}" for coordinate in point) + ")"


def box_around(points: Iterable[Iterable[float]]) -> str:
    """Write the box around some points (n, d) for a message."""
    axes = zip(*points, strict=True)
    return " x ".join(f"[{min(axis) + 0.0:.6g}, {max(axis) + 0.0:.6g}]" for axis in axes)
