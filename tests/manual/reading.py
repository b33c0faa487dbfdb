"""Follow a page as its reader does, and hold what happens against what the page shows."""

import io
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout

from golsfem.command.main import main
from manual.snippets import DOCS, ROOT, snippets

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "config/README.md"]
PAGES += sorted(DOCS.rglob("*.md"))
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?")


def name_of(page):
    return str(page.relative_to(ROOT))


def _numbers(line):
    return [float(text.replace(",", "")) for text in NUMBER.findall(line)]


def _is_like_result(shown, found):
    """Both intervals hold the truth, so they overlap. Their widths may differ a little."""
    intervals = [re.search(r"  \[(\S+), (\S+)\]  ", line).groups() for line in (shown, found)]
    (low, high), (other_low, other_high) = (map(float, ends) for ends in intervals)
    overlap = low <= other_high and other_low <= high
    return overlap and 1 / 4 < (high - low) / (other_high - other_low) < 4


def is_like(shown, found):
    """On another processor, a cell at the threshold of marking may fall the other way."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", found).split():
        return False
    if re.search(r"\]  +(yes|no) +(yes|no) ", shown):
        return _is_like_result(shown, found)
    if shown.startswith("Note: The curves are followed"):
        return True
    pairs = list(zip(_numbers(shown), _numbers(found), strict=True))
    if "+/-" in shown or re.search(r"(yes|no) +(yes|no)$", shown):
        # Such a line has radii, which may differ by as much as the values do.
        slack = 1e-3 * max(abs(number) for number, _ in pairs or [(0, 0)])
        return all(abs(one - other) <= slack for one, other in pairs)
    return all(abs(one - other) <= 2e-4 * abs(one) for one, other in pairs)


def assert_shows(shown, found):
    """The lines that are `shown` come in this order among those that are `found`."""
    remaining = iter(found.splitlines())
    for line in shown.splitlines():
        assert any(is_like(line, other) for other in remaining), f"{line}\nis not in\n{found}"


def run(command):
    """What a command prints, if it succeeds."""
    program, *arguments = shlex.split(command)
    if program == "python":
        return subprocess.check_output([sys.executable, *arguments], text=True)
    assert program == "golsfem"
    with redirect_stdout(io.StringIO()) as printed:
        assert main(arguments) == 0, command
    return printed.getvalue()


def follow(page):
    """Run the page's commands and Python in the working directory. Returns the names of that."""
    scope = {}
    printed = ""
    for snippet in snippets(page):
        if snippet.language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", snippet.text, re.M):
                assert_shows(shown, run(command))
        elif snippet.language == "python" and not snippet.file:
            with redirect_stdout(io.StringIO()) as stream:
                exec(snippet.text, scope)
            printed = stream.getvalue()
        elif snippet.language == "text":
            assert_shows(snippet.text, printed)
    return scope
