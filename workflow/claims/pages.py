"""Set the claims for reading."""

import html
import re
from collections.abc import Iterator, Sequence

from workflow.analysis.formats import Table, page
from workflow.claims.claim import Claim
from workflow.settings import PAPER

_TOPICS = {
    "reference value": "routes_agree|printed_value|closed_form|coefficients|series_.*|corrections",
    "errors and estimators: N^-1/2": "estimator_rates|error_rates|singularity",
    "product and outputs: N^-1": "product_rate|gamma._rate|gamma._bound|output_slopes",
    "estimators track or coincide": "tracking|estimators_coincide",
    "where the mesh refines": "refines_.*|fitted|local_product",
    "primal-only marking misses it": "primal_only_misses",
    "gamma1 against gamma0": "gamma1_better|gamma1_comparable",
}
_HEADINGS = {
    "erratum": "Errata",
    "remark": "Remarks",
    "paper": "The paper's statements",
    "beyond": "Beyond the paper",
}
_COUNTED = {
    "paper": "checks of the paper's statements hold",
    "erratum": "errata are confirmed",
    "remark": "remarks are confirmed",
    "beyond": "checks beyond the paper hold",
}


def _summary(claims: Sequence[Claim]) -> str:
    verdicts = {kind: [x.holds for x in claims if x.kind == kind] for kind in _COUNTED}
    return " ".join(f"{sum(x)} of {len(x)} {_COUNTED[kind]}." for kind, x in verdicts.items() if x)


def _overview(claims: Sequence[Claim]) -> Table:
    """The paper's statements by topic and experiment."""
    rows = []
    for topic, pattern in _TOPICS.items():
        row = {"topic": topic}
        for name in PAPER:
            verdicts = [
                x.holds
                for x in claims
                if x.kind == "paper" and re.fullmatch(rf"{name}\.({pattern})", x.claim)
            ]
            row[name.replace("_", " ")] = (
                ("holds" if all(verdicts) else "FAILS") if verdicts else ""
            )
        rows.append(row)
    return Table(rows)


def _sections(claims: Sequence[Claim]) -> Iterator[tuple[str, Table]]:
    yield "Overview", _overview(claims)
    groups = {"Failed": [claim for claim in claims if not claim.holds]}
    groups |= {title: [x for x in claims if x.kind == kind] for kind, title in _HEADINGS.items()}
    for title, group in groups.items():
        rows = [
            {
                "verdict": ("confirmed" if x.kind in ("erratum", "remark") else "holds")
                if x.holds
                else "FAILS",
                "claim": x.claim,
                **({} if title == _HEADINGS["beyond"] else {"where": x.where}),
                "statement": x.statement,
                "criterion": x.criterion,
                "measured": x.measured,
            }
            for x in group
        ]
        if rows:
            yield title, Table(rows)


def as_markdown(claims: Sequence[Claim]) -> str:
    """The summary, then any failures, then everything."""
    sections = [f"## {title}\n\n{table.markdown()}" for title, table in _sections(claims)]
    return "\n".join([f"# Verdicts\n\n{_summary(claims)}\n", *sections])


def as_html(claims: Sequence[Claim]) -> str:
    """The same as a page."""
    sections = [
        f"<h3>{html.escape(title)}</h3>\n{table.html()}" for title, table in _sections(claims)
    ]
    return page("\n".join([f"<p><strong>{_summary(claims)}</strong></p>", *sections]))
