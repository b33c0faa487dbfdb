"""The Mommer–Stevenson erratum as a theorem."""

from decimal import Decimal
from fractions import Fraction

from workflow.analysis.printed import PRINTED_VALUES
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims, Finding

# The paper's problem, in the checker's words. A proof of any other would say nothing about it.
STATEMENT = """\
In 2D, u solves -div(A grad u) + b . grad u + c u = f1 + div f2.
Its flux is s = -A grad u - f2, and n is the outward normal.
Region 0, 'rest', has A = ((1, 0), (0, 1)),
  b = (0, 0), c = 0, f1 = 0 and f2 = (0, 0).
Region 1, 'T_p', has A = ((1, 0), (0, 1)),
  b = (0, 0), c = 0, f1 = 0 and f2 = (1, 0).
Region 2, 'T_d', has A = ((1, 0), (0, 1)),
  b = (0, 0), c = 0, f1 = 0 and f2 = (0, 0).
Part 0 of the boundary, 'rim', has u = 0.
The regions have these sides, each with the first region on its left:
  region 0, with part 0 beyond: (-1, 1) to (-1, 0)
  region 0, with region 2 beyond: (-1, 0) to (0, -1)
  region 0, with part 0 beyond: (0, -1) to (1, -1)
  region 0, with part 0 beyond: (1, -1) to (1, 0)
  region 0, with region 1 beyond: (1, 0) to (0, 1)
  region 0, with part 0 beyond: (0, 1) to (-1, 1)
  region 1, with part 0 beyond: (1, 1) to (0, 1)
  region 1, with part 0 beyond: (1, 0) to (1, 1)
  region 2, with part 0 beyond: (-1, 0) to (-1, -1)
  region 2, with part 0 beyond: (-1, -1) to (0, -1)
The output 'gamma' is the sum of:
  the integral over region 2 of (-1, 0) . grad u
""".splitlines()


def proof_claim(run: Run) -> Claim:
    """The checker tells our value from the printed one, with no estimate of rounding."""
    return Claims(run.name).check("proof", _proves_ours_alone, run)


def _proves_ours_alone(run: Run) -> Finding:
    verdict = run.proof_verdict
    printed = Decimal(PRINTED_VALUES[run.name])
    statement = (
        f"An interval that is proven in exact arithmetic holds our value, and nothing that rounds "
        f"to the paper's {printed}."
    )
    criterion = "proven for the paper's problem, holds ours, and excludes all such numbers"
    if verdict["status"]:
        return Finding(statement, criterion, verdict["reason"], False)
    lower, upper = map(Fraction, verdict["exact"])
    half_a_unit = Fraction(10) ** int(printed.as_tuple().exponent) / 2
    is_the_papers = verdict["problem"] == STATEMENT
    has_ours = lower <= Fraction(run.reference["value"]) <= upper
    excludes = max(lower - Fraction(printed), Fraction(printed) - upper) > half_a_unit
    problem = "the paper's" if is_the_papers else "another"
    return Finding(
        statement,
        criterion,
        f"[{', '.join(verdict['exact'])}] is proven for {problem} problem, "
        f"{'holds' if has_ours else 'misses'} our value, and "
        f"{'excludes all' if excludes else 'holds'} numbers that round to the paper's",
        is_the_papers and has_ours and excludes,
    )
