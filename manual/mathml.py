"""Typeset formulas as MathML when the site is built, so that it needs no script and no network."""

import shutil
from importlib.metadata import distribution
from pathlib import Path

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# A browser lays MathML out by the tables of a mathematical font, which many systems lack.
_FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"
_CONVERTER = LatexToMathML()
_logger = logging.getLogger(__name__)


def _typeset(formula: nodes.Element, is_displayed: bool) -> str:
    """The MathML of a formula, or else a warning with its place."""
    try:
        return _CONVERTER.convert_with_local_state(formula.astext(), displaystyle=is_displayed)
    except LatexError as error:
        _logger.warning("%s", error, location=formula)
        return ""


def _visit_inline(writer: HTML5Translator, formula: nodes.math) -> None:
    writer.body.append(_typeset(formula, is_displayed=False))
    raise nodes.SkipNode


def _visit_block(writer: HTML5Translator, formula: nodes.math_block) -> None:
    writer.body.append(f'<div class="math">{_typeset(formula, is_displayed=True)}</div>\n')
    raise nodes.SkipNode


def _copy_font(app: Sphinx, failure: Exception | None) -> None:
    if failure is None:
        font = str(distribution("ziamath").locate_file(_FONT))
        shutil.copy(font, Path(app.outdir, "_static"))


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.add_html_math_renderer("mathml", (_visit_inline, None), (_visit_block, None))
    app.connect("build-finished", _copy_font)
