from workflow.settings import LSHAPES


def table_files(name, category):
    """CSV, Markdown and LaTeX, and the page that the report shows."""
    stem = Path(name).name
    page = report(
        f"results/pages/{stem}.html",
        caption=f"../report/{stem}.rst",
        category=category,
        labels={"item": stem.replace("_", " ")},
    )
    return [*(f"{FIGURES}/{name}{suffix}" for suffix in TABLE_FORMATS), page]
