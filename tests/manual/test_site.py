"""The site's build notices what it should, and the pages' links work in the repository too."""

import re
import subprocess
import sys

import pytest

from manual.links import faults
from manual.snippets import ROOT
from tests.manual.reading import PAGES, name_of

pytestmark = pytest.mark.manual


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_in_the_repository(page):
    text = page.read_text()
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", re.sub(r"\$[^$`]+\$", "", text))
    for target, anchor in links + re.findall(r'src="([^"]+)"()', text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_each_page_that_the_code_names_exists():
    files = subprocess.check_output(
        ["git", "ls-files", "*.py", "*.sh", "*.smk"], cwd=ROOT, text=True
    )
    named = {
        path
        for name in files.split()
        for path in re.findall(r"docs/[\w/-]+\.md", (ROOT / name).read_text())
    }
    assert named and not [path for path in named if not (ROOT / path).exists()]


def test_the_build_fails_on_each_kind_of_fault(tmp_path):
    (tmp_path / "index.md").write_text("# Front\n\n## Pages\n\n- [One](one.md) is listed.\n")
    (tmp_path / "one.md").write_text("# One\n\n[a](gone.md), [b](index.md#gone) and $\\gone$\n")
    (tmp_path / "stray.md").write_text("# Stray\n")
    command = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--conf-dir", ROOT / "docs"]
    done = subprocess.run([*command, tmp_path, tmp_path / "site"], capture_output=True, text=True)
    assert done.returncode
    for words in ("gone.md", "'gone'", "\\gone", "isn't included in any toctree"):
        assert words in done.stderr


def test_a_broken_link_and_a_script_from_the_network_are_found(tmp_path):
    good = '<a id="top" href="#top"></a><a href="https://example.org"></a><a href="a.html"></a>'
    (page := tmp_path / "a.html").write_text(good)
    assert not list(faults(tmp_path))
    bad = ['<a href="b.html">', '<a href="a.html#end">', '<script src="https://example.org/a.js">']
    page.write_text(good + "".join(bad))
    assert len(list(faults(tmp_path))) == len(bad)
