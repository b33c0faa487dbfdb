"""Check the finished site: each link leads somewhere, and no page loads from the network."""

from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError


class _Page(HTMLParser):
    """The `anchors` of an HTML file, and its `references` as pairs of a tag and an address."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = {""}
        self.references: list[tuple[str, str]] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        self.anchors.add(attributes.get("id"))
        address = attributes.get("href") or attributes.get("src")
        if address:
            self.references.append((tag, address))


def faults(site: Path) -> Iterator[str]:
    """A line for each broken link, and for each picture, script or style from another host."""
    pages = {path.resolve(): _Page(path) for path in sorted(site.rglob("*.html"))}
    for path, page in pages.items():
        for tag, address in page.references:
            parts = urlsplit(address)
            if parts.netloc:
                if tag != "a":
                    yield f"{path.name} loads {address} from the network"
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if not (target.is_file() and target.is_relative_to(site.resolve())):
                yield f"{path.name} links to {address}, which is not in the site"
            elif target in pages and unquote(parts.fragment) not in pages[target].anchors:
                yield f"{path.name} links to {address}, which has no such anchor"


def _check(app: Sphinx, failure: Exception | None) -> None:
    if failure is None and (found := list(faults(Path(app.outdir)))):
        raise ExtensionError("\n".join(found))


def setup(app: Sphinx) -> None:
    """Register the extension. It runs after the others have added their files."""
    app.connect("build-finished", _check, priority=900)
