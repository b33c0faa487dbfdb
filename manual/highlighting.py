"""Colour the two languages of the manual that Pygments does not know."""

from pygments.lexers.c_cpp import CppLexer
from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    """Register the extension. Gmsh's scripts have the comments, strings and numbers of C++."""
    app.add_lexer("geo", CppLexer)
    app.add_lexer("snakemake", PythonLexer)
