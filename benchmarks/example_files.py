"""The outputs of examples/, as examples/answers.csv lists them."""

import csv
from pathlib import Path
from typing import NamedTuple

import golsfem
from benchmarks.cases import ROOT


def example_path(name: str, root: Path = ROOT) -> Path:
    """The problem file of an example, in the source tree at `root`."""
    return root / "examples" / f"{name}.yaml"


def load_example(name: str) -> golsfem.Problem:
    """An example, with its mesh."""
    return golsfem.load_problem(example_path(name))


class Example(NamedTuple):
    """One output of one problem, and its known value."""

    problem: str
    output: str
    answer: float

    @property
    def label(self) -> str:
        """The name in a report."""
        return f"{self.problem}.{self.output}"

    @property
    def usual_rtol(self) -> float:
        """A tolerance that the lowest order reaches too."""
        return 1e-2 if self.problem in ("checkerboard", "iron_bar", "cube_in_space") else 1e-3


def listed_examples(root: Path = ROOT) -> list[Example]:
    """All those of the source tree at `root`."""
    with (root / "examples/answers.csv").open() as stream:
        return [
            Example(x["problem"], x["output"], float(x["value"])) for x in csv.DictReader(stream)
        ]
