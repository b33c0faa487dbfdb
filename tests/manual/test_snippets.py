"""Every snippet of the manual runs, and prints what its page shows."""

import re

import pytest
import yaml

import golsfem
from manual.snippets import DOCS, ROOT, save_files, snippets
from tests.manual.reading import PAGES, assert_shows, follow, is_like, name_of
from tests.support import EXAMPLES, holds

pytestmark = pytest.mark.manual
# The tests of the workflow run the files on these pages.
OF_THE_WORKFLOW = {
    "docs/how-to/new-experiment.md": "test_own_study.py",
    "docs/reference/pipeline.md": "test_module.py",
    "docs/gallery.md": "test_gallery.py",
}
RUN_HERE = [
    page
    for page in PAGES
    if any(each.language in ("console", "python") and not each.file for each in snippets(page))
]


@pytest.mark.parametrize("page", RUN_HERE, ids=name_of)
def test_a_page_leads_to_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_files(page, tmp_path)
    if page.name == "README.md":
        (tmp_path / "examples").symlink_to(EXAMPLES)
    follow(page)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_snippet_escapes_the_tests(page):
    if name_of(page) in OF_THE_WORKFLOW:
        assert (
            name_of(page) in (ROOT / "tests/workflow" / OF_THE_WORKFLOW[name_of(page)]).read_text()
        )
        return
    blocks = list(snippets(page))
    for snippet in blocks:
        if snippet.file:
            others = "".join(each.text for each in blocks if each is not snippet)
            assert page in RUN_HERE and snippet.file in others, snippet.file
        else:
            # test_commands.py has those for the shell, and Sphinx has its own directives.
            assert re.fullmatch(r"console|python|text|sh|\{.*\}", snippet.language), snippet.text


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_file_with_the_name_of_an_example_is_that_example(page):
    for snippet in snippets(page):
        if snippet.file and (EXAMPLES / snippet.file).exists():
            assert snippet.text == (EXAMPLES / snippet.file).read_text()


@pytest.mark.parametrize(
    ("shown", "found"),
    [
        ("q  1.50  0.10  [1.40, 1.60]  yes  yes  9", "q  1.80  0.10  [1.70, 1.90]  yes  yes  9"),
        ("q  1.50  0.10  [1.40, 1.60]  yes  yes  9", "q  1.50  0.10  [1.40, 1.60]  no  yes  9"),
        ("q  1.50  0.10  [1.40, 1.60]  yes  yes  9", "q  1.50  0.90  [0.60, 2.40]  yes  yes  9"),
        ("1  0.2  Z  115.431  0.014  yes  yes", "1  0.2  Z  116.431  0.014  yes  yes"),
        ("0.042448 to 0.042987", "0.042448 to 0.043987"),
    ],
)
def test_a_line_that_is_out_of_date_is_noticed(shown, found):
    assert is_like(shown, shown) and not is_like(shown, found)
    with pytest.raises(AssertionError):
        assert_shows(shown, found)


def _hinted_outputs(page):
    """The outputs that the page's last table suggests."""
    texts = re.findall(r"`(\{(?:maximum|formula|flux|point|mean|trace)\b.*?\})`", page.read_text())
    return {f"hint_{number}": yaml.safe_load(text) for number, text in enumerate(texts)}


def _with_hints(page, name, folder, **more_outputs):
    save_files(DOCS / page, folder)
    content = yaml.safe_load((folder / name).read_text())
    content["outputs"] |= _hinted_outputs(DOCS / page) | more_outputs
    (folder / name).write_text(yaml.safe_dump(content))
    return golsfem.load_problem(folder / name)


def test_the_hints_for_a_heat_sink_agree_with_each_other(tmp_path):
    problem = _with_hints("how-to/heat-sink.md", "pin_sink.yaml", tmp_path)
    found = golsfem.solve_all(problem, rtol=1e-2)
    assert found["hint_0"].upper > found["temperature"].lower
    assert holds(found["hint_1"], (80.0 - 25) / 7)
    assert holds(found["hint_2"], 7)


def test_the_hints_for_a_thermal_bridge_agree_with_each_other(tmp_path):
    rooms = {"matrix": ["inside", "outside"]}  # the roof has no cellar
    problem = _with_hints("how-to/thermal-bridge.md", "thermal_bridge.yaml", tmp_path, L=rooms)
    found = golsfem.solve_all(problem, ["heat_loss", "hint_0", "hint_1", "hint_2"])
    assert found["hint_2"].value == pytest.approx(found["heat_loss"].value / 20, rel=2e-3)
    assert found["hint_0"].value == pytest.approx(found["hint_1"].value / 20, rel=2e-3)


def test_the_certificate_holds_what_golsfem_finds_by_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = follow(DOCS / "how-to/other-solver.md")
    assert holds(scope["found"], golsfem.solve(scope["problem"], rtol=1e-7).value)
