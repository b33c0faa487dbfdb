from workflow.analysis.formats import Table, write_table


def test_users_text_stays_text_in_every_format(tmp_path):
    paths = [tmp_path / f"t.{suffix}" for suffix in ("csv", "md", "tex", "html")]
    write_table(Table([{"name": "=1+1", "note": r"<b>|\input{x}_$", "value": "-0.5"}]), paths)
    csv, markdown, latex, page = (path.read_text() for path in paths)
    assert csv.splitlines()[1] == r"'=1+1,<b>|\input{x}_$,-0.5"
    assert r"\<b\>\|\\input{x}\_\$" in markdown
    assert r"\textbackslash{}input\{x\}\_\$" in latex
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_greek_names_are_spelt_for_pdflatex():
    latex = Table([{"Δφ": "ροή", "k": "\N{OHM SIGN}"}]).latex()
    assert latex.isascii() and r"\ensuremath{\acute{\eta}} & \ensuremath{\Omega}" in latex
