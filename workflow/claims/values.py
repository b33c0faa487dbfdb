"""Claims on the reference values (Appendix B), and the paper's slips in them."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from workflow.analysis.printed import PRINTED_VALUES
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims

# For each slip: what is wrong, and the range of the error in units of the last printed digit.
_MISPRINTS = {
    "mommer_stevenson": ("The last two digits of the printed value are wrong.", 1, 50),
    "lshape_j2": ("The last digit of the printed value is rounded the wrong way.", 0.5, 1),
}


def enclosure_claim(run: Run) -> Claim:
    """The paper's own method tells our value from the printed one. The ends are rounded outward."""
    found, printed = run.enclosure, Decimal(PRINTED_VALUES[run.name])
    digits = len(printed.as_tuple().digits) + 3
    lower = Context(digits, ROUND_FLOOR).create_decimal(found["lower"])
    upper = Context(digits, ROUND_CEILING).create_decimal(found["upper"])
    unit = Decimal(1).scaleb(int(printed.as_tuple().exponent))
    gap = max(lower - printed, printed - upper) / unit - Decimal("0.5")
    has_ours = lower <= Decimal(run.reference["value"]) <= upper
    return Claims(run.name, "").that(
        "enclosure",
        f"A guaranteed interval holds our value, and nothing that rounds to the paper's {printed}.",
        "guaranteed, holds ours, and has a gap to all such numbers",
        f"[{lower}, {upper}] at degree {found['degree']} "
        f"{'is' if found['guaranteed'] else 'is not'} guaranteed, "
        f"{'holds' if has_ours else 'misses'} our value, and "
        + (
            f"lies {gap:.1f} units of the last digit from all that rounds to the paper's"
            if gap > 0
            else "holds numbers that round to the paper's"
        ),
        found["guaranteed"] and has_ours and gap > 0,
    )


def reference_claims(run: Run) -> Iterator[Claim]:
    """The routes agree with each other and with the paper."""
    claims, evidence = Claims(run.name, "Appendix B"), run.reference["evidence"]
    routes = list(run.reference["routes"])
    spread = run.reference["spread"] if len(routes) > 1 else float("nan")
    yield claims.within(
        "routes_agree",
        f"These give one value: {'; '.join(routes)}.",
        "relative spread",
        spread,
        high=1e-17,
    )
    if run.name in PRINTED_VALUES:
        printed, value = Decimal(PRINTED_VALUES[run.name]), Decimal(run.reference["value"])
        units = float(abs(value - printed).scaleb(-int(printed.as_tuple().exponent)))
        quantity = "error in units of the last printed digit"
        if run.name in _MISPRINTS:
            slip, low, high = _MISPRINTS[run.name]
            statement = f"{slip} The paper has {printed}; the value is {value}."
            yield claims.within(
                "printed_value", statement, quantity, units, low=low, high=high
            )._replace(kind="erratum")
        else:
            yield claims.within(
                "printed_value", f"The value is {printed}.", quantity, units, high=0.5
            )
    if "printed_form_error" in evidence:
        yield claims.within(
            "closed_form",
            "The printed closed form gives the value.",
            "error",
            evidence["printed_form_error"],
            high=1e-30,
        )
    if "principal_branch" in evidence:
        yield claims.that(
            "branch",
            "The closed form takes the angle in (0, 3 pi / 2), as the paper does in the problem.",
            "the principal branch gives another value",
            f"{evidence['principal_branch']:.6f} for {run.value:.6f}",
            abs(evidence["principal_branch"] - run.value) > 1e-6,
        )._replace(kind="remark")
    if "series_order" in evidence:
        yield claims.within(
            "coefficients",
            "The formula for F_nm, and G_nm = (-1)^(n+m+1) F_nm, are right.",
            "error against quadrature for n, m up to 5",
            evidence["coefficient_error"],
            high=1e-18,
        )
        yield claims.within(
            "series_order",
            "The square partial sums converge as O(M^-2).",
            "order of the error from M = 200 to 400",
            evidence["series_order"],
            low=1.8,
            high=2.2,
        )
    if "jumping_fluxes" in evidence:
        yield Claims(run.name).within(
            "corrections",
            "The printed f2 and g2 are divergence-free and make the normal fluxes continuous.",
            "fields for which sympy cannot prove this, or that differ from ours",
            evidence["jumping_fluxes"] + evidence["different_corrections"],
            high=0,
        )
