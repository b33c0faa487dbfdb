"""Solve for one output, and write the proof of its interval."""

import gzip
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor
from typing import Any

import numpy as np

from golsfem import checker
from golsfem.adaptivity.level import initial_mesh_of
from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.announcements import announce
from golsfem.api.convergence import Limits
from golsfem.api.problem import Problem, linear_output, reduced
from golsfem.errors import CheckError, InputError
from golsfem.mesh.simplicial import Mesh
from golsfem.proofs.faces import domain_faces
from golsfem.proofs.fields import both_sides, coefficient_count, zero_side
from golsfem.proofs.nodes import exact_places
from golsfem.proofs.numbers import spelt
from golsfem.proofs.statement import Statement, outside_the_class
from golsfem.studies.study import Study

# What a double takes in the file, and what each cell takes besides for its nodes, at most.
_BYTES_PER_NUMBER = 23
_BYTES_PER_CELL = 250
# The claim is rounded outwards to this share of its width, but to no less than that of its size.
_OF_WIDTH = Fraction(1, 1000)
_OF_SIZE = Fraction(1, 10**20)
_LEAST_STEP = Fraction(1, 10**240)
_TOO_LARGE = "a finer mesh would make the proof too large for the checker"


class _TooLargeError(Exception):
    """The latest level would not fit into a proof."""


class Prover:
    """One output of a `problem` that lies in the class of proofs. Any other raises `InputError`."""

    def __init__(self, problem: Problem, output: str | None) -> None:
        self._problem = problem
        self._posed, self.output = linear_output(problem, output)
        self._statement = Statement(self._posed, self.output)
        mesh = self._posed.mesh
        degree = self._statement.least_degree
        if not _fits(mesh, degree):
            raise outside_the_class(f"as many as {mesh.cell_count:,} cells", "mesh")
        # The checker's hypotheses do not depend on the fields, so it can judge them at once.
        announce("checking that a proof can be about this problem")
        sides = [zero_side(mesh, degree)] * 2
        with _refusing(lambda cause: InputError(f"no proof can be about this problem: {cause}")):
            checker.enclose(self._document(mesh, mesh, degree, sides))
        if reduced(self._posed, self.output).is_singular:
            raise outside_the_class("Dirichlet data or flux weights that jump", "boundary")

    def solve(
        self, tolerance: Tolerance, limits: Limits, progress: Callable[[str, Result], None]
    ) -> Result:
        """The solver's own result, on the last level that fits into a proof."""
        study = Study(self._problem, [self.output], tolerance, limits)
        fitting: list[Result] = []

        def keep(_: str, result: Result) -> None:
            result = study.results.get(self.output, result)
            if not _fits(result.level.straight_mesh, self._degree(result)):
                raise _TooLargeError
            fitting[:] = [result]
            progress(self.output, result)

        with suppress(_TooLargeError):
            return study.run(keep)[self.output]
        if not fitting:
            raise InputError("even the first level is too large for a proof; give a lower degree")
        return replace(fitting[0], converged=False, stopped=_TOO_LARGE)

    def text(self, result: Result, is_packed: bool) -> bytes:
        """The proof for a `result` of `solve`, with the claim that the checker finds for it."""
        announce("writing the proof")
        level = result.level
        degree = self._degree(result)
        sides = both_sides(level, degree)
        document = self._document(initial_mesh_of(level), level.straight_mesh, degree, sides)
        with _refusing(lambda cause: CheckError(f"the checker refuses the proof: {cause}")):
            ends = [Fraction(int(end.p), int(end.q)) for end in checker.enclose(document)]
        document["claim"] = _claim(*ends)
        text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
        return gzip.compress(text, 6, mtime=0) if is_packed else text

    def _degree(self, result: Result) -> int:
        return max(result.degree, self._statement.least_degree)

    def _document(
        self, initial: Mesh, mesh: Mesh, degree: int, sides: list[dict[str, Any]]
    ) -> dict[str, Any]:
        """A proof with no claim yet, on a `mesh` that has come from the `initial` one."""
        places = exact_places(initial, mesh)
        outer = mesh.facets.nodes[:, mesh.boundary.facets]
        return {
            "format": checker.FORMAT,
            "version": checker.VERSION,
            "problem": self._statement.entries | {"faces": domain_faces(mesh, places)},
            "claim": {},
            "mesh": {
                "nodes": [list(map(spelt, place)) for place in places],
                "cells": np.vstack([mesh.corners, mesh.regions]).T.tolist(),
                "boundary": np.vstack([outer, mesh.boundary.parts]).T.tolist(),
            },
            "degree": degree,
            "primal": sides[0],
            "adjoint": sides[1],
        }


@contextmanager
def _refusing(error_for: Callable[[Exception], Exception]) -> Iterator[None]:
    """Raise the checker's objections as errors of ours."""
    try:
        yield
    except (checker.Unproven, checker.Unreadable) as objection:
        raise error_for(objection) from None


def _fits(mesh: Mesh, degree: int) -> bool:
    """Whether two potentials and two fluxes of this `degree` are within the checker's limits."""
    numbers = 2 * (mesh.dimension + 1) * coefficient_count(mesh, degree)
    size = mesh.cell_count * (numbers * _BYTES_PER_NUMBER + _BYTES_PER_CELL)
    return mesh.cell_count <= checker.MOST_CELLS and size <= checker.MOST_BYTES


def _claim(lower: Fraction, upper: Fraction) -> dict[str, str]:
    """Decimals just outside the two ends."""
    finest = max(_OF_WIDTH * (upper - lower), _OF_SIZE * max(-lower, upper), _LEAST_STEP)
    step = Fraction(10) ** (len(str(finest.numerator)) - len(str(finest.denominator)) - 1)
    return {"lower": spelt(floor(lower / step) * step), "upper": spelt(ceil(upper / step) * step)}
