"""Claims on the reference values (Appendix B), and the paper's slips in them."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from math import nan

from workflow.analysis.printed import PRINTED_VALUES
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims, Finding, within

# For each slip: what is wrong, and the range of the error in units of the last printed digit.
_MISPRINTS = {
    "mommer_stevenson": ("The last two digits of the printed value are wrong.", 1, 50),
    "lshape_j2": ("The last digit of the printed value is rounded the wrong way.", 0.5, 1),
}
_SAVED_PRECISION = 1e-19  # the value is saved with 20 digits


def reference_claims(run: Run, case: str) -> Iterator[Claim]:
    """The routes agree with each other and with the paper, whose formulas for them are right."""
    claims = Claims.of(run.name, "Appendix B")
    yield claims.check("routes_agree", _routes_agree, run)
    if run.name in _MISPRINTS:
        yield replace(claims, kind="erratum").check("printed_value", _is_misprinted, run)
    elif run.name in PRINTED_VALUES:
        yield claims.check("printed_value", _is_as_printed, run)
    if case == "lshape":
        yield claims.check("closed_form", _closed_form, run)
    if run.name == "lshape_j3":
        yield replace(claims, kind="remark").check("branch", _branch, run)
    if case == "mommer_stevenson":
        yield claims.check("coefficients", _coefficients, run)
        yield claims.check("series_order", _series_order, run)
    if case == "interface":
        yield Claims.of(run.name).check("corrections", _corrections, run)


def enclosure_claim(run: Run) -> Claim:
    """The paper's own method tells our value from the printed one."""
    return Claims(run.name).check("enclosure", _encloses_ours_alone, run)


def _routes_agree(run: Run) -> Finding:
    """The saved spread has all digits. The saved values must bear it out, as far as theirs go."""
    reference = run.reference
    routes = reference["routes"]
    values = [Decimal(value) for value in (reference["value"], *routes.values())]
    seen = float((max(values) - min(values)) / (abs(values[0]) or 1))
    spread = max(abs(float(reference["spread"])), seen if seen > _SAVED_PRECISION else 0)
    statement = f"These give one value: {'; '.join(routes)}."
    return within(statement, "relative spread", spread if len(routes) > 1 else nan, high=1e-17)


def _against_print(run: Run, statement: str, **bounds: float) -> Finding:
    printed = Decimal(PRINTED_VALUES[run.name])
    error = abs(Decimal(run.reference["value"]) - printed)
    units = float(error.scaleb(-int(printed.as_tuple().exponent)))
    return within(statement, "error in units of the last printed digit", units, **bounds)


def _is_as_printed(run: Run) -> Finding:
    return _against_print(run, f"The value is {PRINTED_VALUES[run.name]}.", high=0.5)


def _is_misprinted(run: Run) -> Finding:
    slip, low, high = _MISPRINTS[run.name]
    value = Decimal(run.reference["value"])
    statement = f"{slip} The paper has {PRINTED_VALUES[run.name]}; the value is {value}."
    return _against_print(run, statement, low=low, high=high)


def _closed_form(run: Run) -> Finding:
    error = abs(run.evidence("printed_form_error"))
    return within("The printed closed form gives the value.", "error", error, high=1e-30)


def _branch(run: Run) -> Finding:
    principal = run.evidence("principal_branch")
    return Finding(
        "The closed form takes the angle in (0, 3 pi / 2), as the paper does in the problem.",
        "the principal branch gives another value",
        f"{principal:.6f} for {run.value:.6f}",
        abs(principal - run.value) > 1e-6,
    )


def _coefficients(run: Run) -> Finding:
    return within(
        "The formula for F_nm, and G_nm = (-1)^(n+m+1) F_nm, are right.",
        "error against quadrature for n, m up to 5",
        abs(run.evidence("coefficient_error")),
        high=1e-18,
    )


def _series_order(run: Run) -> Finding:
    return within(
        "The square partial sums converge as O(M^-2).",
        "order of the error from M = 200 to 400",
        run.evidence("series_order"),
        low=1.8,
        high=2.2,
    )


def _corrections(run: Run) -> Finding:
    return within(
        "The printed f2 and g2 are divergence-free and make the normal fluxes continuous.",
        "fields for which sympy cannot prove this, or that differ from ours",
        abs(run.evidence("jumping_fluxes")) + abs(run.evidence("different_corrections")),
        high=0,
    )


def _encloses_ours_alone(run: Run) -> Finding:
    """The ends are rounded outward."""
    found = run.enclosure
    printed = Decimal(PRINTED_VALUES[run.name])
    digits = len(printed.as_tuple().digits) + 3
    lower = Context(digits, ROUND_FLOOR).create_decimal(found["lower"])
    upper = Context(digits, ROUND_CEILING).create_decimal(found["upper"])
    unit = Decimal(1).scaleb(int(printed.as_tuple().exponent))
    gap = max(lower - printed, printed - upper) / unit - Decimal("0.5")
    has_ours = lower <= Decimal(run.reference["value"]) <= upper
    of_the_papers = "holds numbers that round to the paper's"
    if gap > 0:
        of_the_papers = (
            f"lies {gap:.1f} units of the last digit from all that rounds to the paper's"
        )
    return Finding(
        f"A guaranteed interval holds our value, and nothing that rounds to the paper's {printed}.",
        "guaranteed, holds ours, and has a gap to all such numbers",
        f"[{lower}, {upper}] at degree {found['degree']} "
        f"{'is' if found['guaranteed'] else 'is not'} guaranteed, "
        f"{'holds' if has_ours else 'misses'} our value, and {of_the_papers}",
        found["guaranteed"] and has_ours and gap > 0,
    )
