"""The settings with which Sphinx makes the manual: `make docs`."""

import sys
from pathlib import Path

import golsfem

sys.path.insert(0, str(Path(__file__).parents[1]))

project = "golsfem"
release = golsfem.__version__
copyright = "The golsfem developers"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "manual.highlighting",
    "manual.links",
    "manual.mathml",
    "manual.navigation",
]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4

# Docstrings set code between single backticks, and give types and shapes in their own words.
default_role = "code"
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"golsfem {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_extra_path = ["problem.schema.json"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_sourcelink = False

copybutton_exclude = ".linenos, .gp, .go"
