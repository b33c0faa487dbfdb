"""A seed and its features as files for the command, with what must come of them."""

from dataclasses import dataclass
from pathlib import Path
from textwrap import wrap

from benchmarks.front_door.features import FEATURES, Draw, conflict, is_complete
from benchmarks.front_door.manufactured import manufactured_problem
from benchmarks.front_door.outputs import outputs_of
from benchmarks.front_door.placement import Moves
from benchmarks.front_door.plain import plain_problem
from benchmarks.front_door.plan import features_of
from benchmarks.front_door.problem import Estimate
from benchmarks.front_door.problem_file import output_unit, problem_text
from benchmarks.front_door.script import script_text
from benchmarks.front_door.section import Section


@dataclass(frozen=True)
class Variant:
    """The two files of a problem. `units` has the factor by which placing it scales each output."""

    name: str
    script: str
    problem: str
    rtol: float
    atol: float
    units: dict[str, float]
    truths: dict[str, Estimate]

    @property
    def flags(self) -> list[str]:
        """The options of the command."""
        return ["--rtol", f"{self.rtol:g}", "--atol", f"{self.atol:g}"]

    def write(self, folder: Path) -> Path:
        """Save both files, and give the path of the problem file."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}.geo").write_text(self.script)
        path = folder / f"{self.name}.yaml"
        path.write_text(self.problem)
        return path


def _tolerance(draw: Draw) -> float:
    """A jump in a coefficient within a facet makes each digit dear, so it gets fewer."""
    if draw.dimension == 3:
        choices = [1e-2, 1e-2, 3e-3, 1e-3] if "manufactured" in draw else [3e-2, 1e-2, 1e-2]
    elif "conditional" in draw or "manufactured" not in draw:
        choices = [1e-3, 1e-4, 1e-4, 1e-5]
    else:
        choices = [1e-4, 1e-5, 1e-6, 1e-6, 1e-7]
    return draw.stream("tolerance").choice(choices)


def header(draw: Draw, rtol: float, atol: float, truths: dict[str, Estimate]) -> str:
    """The comments that make a problem file a case of the tests."""
    lines = wrap(f"Features: {', '.join(draw.among(*FEATURES))}.", 96)
    lines.append(f"expect: {'refused balance' if 'unbalanced' in draw else 'guaranteed'}")
    lines.append(f"run: --rtol {rtol:g} --atol {atol:g}")
    lines += [f"true: {name} = {value!r} +- {slack:.2g}" for name, (value, slack) in truths.items()]
    return "".join(f"# {line}\n" for line in lines)


def _variant(draw: Draw, moves: Moves, name: str) -> Variant:
    section = Section(draw)
    if "manufactured" in draw:
        problem, solution = manufactured_problem(section)
        outputs = outputs_of(section, problem)
        truths = {key: solution.truth(output) for key, output in outputs.items()}
    else:
        problem = plain_problem(section)
        outputs = outputs_of(section, problem)
        truths = {}
    if "ngsolve" in draw:
        from benchmarks.front_door.reference import reference_values  # an optional dependency

        truths = reference_values(section, problem, outputs)
    units = {key: output_unit(section, moves.whole, output) for key, output in outputs.items()}
    truths = {
        key: Estimate(units[key] * value, units[key] * slack)
        for key, (value, slack) in truths.items()
    }
    rtol = _tolerance(draw)
    atol = float(f"{0.05 * rtol * min(units.values()):.1g}")  # unplaced outputs are of order 1
    body = problem_text(section, moves.whole, problem, outputs, f"{name}.geo")
    script = script_text(section, moves, problem.point_source[0] if problem.point_source else None)
    return Variant(name, script, header(draw, rtol, atol, truths) + body, rtol, atol, units, truths)


def case_of(seed: int, features: frozenset[str] | None = None) -> list[Variant]:
    """The problem with these features, or else the seed's own, and any copy of it.

    A copy is numbered otherwise, and is moved, turned and scaled otherwise before it is meshed.
    """
    draw = Draw(seed, features_of(seed) if features is None else features)
    if not is_complete(draw.features):
        raise ValueError(conflict(draw.features) or "a required feature is missing")
    variants = [_variant(draw, Moves(draw), f"seed_{seed}")]
    if "copies" in draw:
        after_mesh = {"scaling_factor", "transform_mesh", "moved_after_mesh"}
        copy = Draw(seed, (draw.features ^ {"renumbered"} | {"moved"}) - after_mesh)
        variants.append(_variant(copy, Moves(Draw(-1 - seed, copy.features)), f"seed_{seed}_copy"))
    return variants
