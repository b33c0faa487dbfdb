"""Make the site's menu from the lists of links in `docs/index.md`, which stays plain Markdown."""

import re

from sphinx.application import Sphinx

_SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
_LISTED_PAGE = re.compile(r"^- \[(.+?)\]\(([\w/-]+)\.md\)", re.MULTILINE)


def _append_menu(app: Sphinx, name: str, source: list[str]) -> None:
    """Give the front page a hidden table of contents for each section that lists pages."""
    if name != app.config.root_doc:
        return
    for caption, text in _SECTION.findall(source[0]):
        entries = [f"{title} <{page}>" for title, page in _LISTED_PAGE.findall(text)]
        if entries:
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```", ""]
            source[0] += "\n".join(lines)


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("source-read", _append_menu)
