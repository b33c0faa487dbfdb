"""Fill the templates beside this file with the recorded figures, and draw their plots."""

from pathlib import Path
from statistics import median

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from benchmarks.cases import ROOT
from benchmarks.pages.plots import save_accuracy_plot, save_scaling_plot, save_solids_plot
from benchmarks.record import Figures, read
from golsfem.toolkit import significant, write_text

FOLDER = ROOT / "docs" / "evidence"
PAGES = ("performance.md", "campaigns.md")


def two_digits(value: float) -> str:
    """A measured figure with two significant digits, or with all those before the point."""
    rounded = float(f"{value:.2g}")
    return f"{value:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def _interval(lower: float, upper: float) -> str:
    _, _, low, high = significant((lower + upper) / 2, lower, upper)
    return f"[{low}, {high}]"


def page_text(name: str, figures: Figures) -> str:
    """The text of one page. A figure that is missing is an error."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "about": two_digits,
        "seconds": lambda value: f"{two_digits(value)} s",
        "whole": lambda value: f"{value:,.0f}",
        "percent": lambda share: f"{two_digits(100 * share)}%",
        "power": lambda value: f"{value:.0e}".replace("e-0", "e-"),
        "median": median,
    }
    return templates.get_template(f"{name}.jinja").render(figures, interval=_interval)


def write_pages() -> None:
    """Renew the pages and their plots."""
    figures = read()
    for name in PAGES:
        write_text(FOLDER / name, page_text(name, figures))
    save_scaling_plot(figures, FOLDER / "scaling.png")
    save_accuracy_plot(figures["accuracy"], FOLDER / "accuracy.png")
    save_solids_plot(figures["solids"]["curves"], FOLDER / "solids.png")
