"""Compare the benchmarks of config/gallery.yaml with their known values, and describe them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

import sympy
import yaml

from golsfem.toolkit import significant

_INTRODUCTION = """\
# Gallery

Benchmarks with known values, solved by the rule that solves
[your own problems](reference/pipeline.md#your-own-problems). `snakemake --cores 2 gallery`
writes this page from [`config/gallery.yaml`](../config/gallery.yaml).

The run fails unless every interval is [guaranteed](theory/bound.md), reaches its tolerance and
agrees with the known value. An exact value must lie in the interval. A quoted one is rounded, so
the whole interval must round to it. Of a minimum, only the upper end is guaranteed. The standards'
values are taken from the programs named below, and not from the standards themselves. In formulas,
`elliptic_k(m)` is the complete elliptic integral of the first kind, with the parameter `m = k^2`.

| Benchmark | Known value | Kind | Our interval |
|---|---|---|---|"""


@dataclass(frozen=True)
class Benchmark:
    """One known value of the gallery's entry `name`, and the summary of its solve."""

    name: str
    entry: Mapping[str, Any]
    found: Mapping[str, Any]

    @property
    def kind(self) -> str:
        """Whether the known value is a formula, or a rounded number."""
        return "exact" if "exact" in self.entry else "quoted"

    @property
    def known(self) -> Decimal:
        """The digits of the source, or the formula to more digits than a float has."""
        if self.kind == "quoted":
            return Decimal(self.entry["quoted"])
        return Decimal(str(sympy.sympify(self.entry["exact"], rational=True).evalf(25)))

    @property
    def known_text(self) -> str:
        """The known value for a reader."""
        return f"{float(self.known):.13g}" if self.kind == "exact" else str(self.known)

    @property
    def interval(self) -> str:
        """Our interval, rounded outwards."""
        _, _, lower, upper = significant(*(self.found[key] for key in ("value", "lower", "upper")))
        return f"[{lower}, {upper}]"

    def mismatch(self) -> str:
        """Why the solve does not confirm the known value, or nothing if it does."""
        if not (self.found["guaranteed"] or self.found.get("proven")):
            return f"{self.interval} is not guaranteed"
        if not self.found["converged"]:
            return f"{self.interval} is not converged"
        known = self.known
        lower = Decimal(self.found["lower"])
        upper = Decimal(self.found["upper"])
        if self.kind == "exact":
            return "" if lower <= known <= upper else f"{self.interval} misses {self.known_text}"
        half = Decimal("0.5").scaleb(int(known.as_tuple().exponent))
        if known - half <= lower and upper <= known + half:
            return ""
        return f"{self.interval} does not round to {self.known_text}"


def read_benchmarks(entries: Mapping[str, Any], results: Iterable[str]) -> list[Benchmark]:
    """Pair each known value of each entry with its output in that entry's result.json."""
    contents = (json.loads(Path(path).read_text(encoding="utf-8")) for path in results)
    return [
        Benchmark(name, known, content["outputs"][known["output"]])
        for (name, entry), content in zip(entries.items(), contents, strict=True)
        for known in (entry, *entry.get("also", []))
    ]


def _row(benchmark: Benchmark) -> str:
    title = benchmark.entry["title"]
    link = f"[{title}](#{title.lower().replace(' ', '-')})"
    return f"| {link} | {benchmark.known_text} | {benchmark.kind} | {benchmark.interval} |"


def _comparison(benchmark: Benchmark, rtol: float) -> str:
    entry = benchmark.entry
    formula = f", from `{entry['exact']}`" if benchmark.kind == "exact" else ""
    return f"""
- **{benchmark.kind.capitalize()} value:** {benchmark.known_text}{formula}
- **Source:** {entry["source"]}
- **Our interval:** {benchmark.interval}, for `{entry["output"]}` with `--rtol {rtol:g}`"""


def _section(benchmarks: list[Benchmark], problem: str) -> str:
    name = benchmarks[0].name
    entry = benchmarks[0].entry
    mesh = yaml.safe_load(problem)["mesh"]
    comparisons = "\n\nAnd for another output:\n".join(
        _comparison(each, entry["rtol"]) for each in benchmarks
    )
    return f"""
## {entry["title"]}

{entry["about"]}

![{entry["title"]}: the solution](gallery/{name}.png)

The file [`{name}.yaml`](../examples/{name}.yaml) goes with [`{mesh}`](../examples/{mesh}).

```yaml
{problem.rstrip()}
```
{comparisons}"""


def page(benchmarks: list[Benchmark], problems: Iterable[str]) -> str:
    """The gallery in Markdown, given the text of each problem file."""
    entries = [list(group) for _, group in groupby(benchmarks, lambda each: each.name)]
    sections = [_section(*pair) for pair in zip(entries, problems, strict=True)]
    return "\n".join([_INTRODUCTION, *(_row(entry[0]) for entry in entries), *sections, ""])
