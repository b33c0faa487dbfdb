from workflow.settings import LSHAPES, ORDERS

MESH_AND_HISTORY = ["history.csv", "fields.vtu", "early.vtu"]
# The figures of corrections, effectivity and intervals have a panel for each of these.
SURVEYED = PAPER + [name for name in COMPARED if name not in PAPER]


def paper_drawing(name, data):
    return {
        "module": "paper",
        "function": name,
        "arguments": {},
        "path": name,
        "category": PAPER_CATEGORY,
        "caption": name,
        "data": data,
    }


def extra_drawing(name, module, data, **arguments):
    return paper_drawing(f"figure_{name}", data) | {
        "module": module,
        "arguments": arguments,
        "path": f"extras/{name}",
        "category": EXTRA_CATEGORY,
        "caption": name,
    }


def experiment_drawing(name):
    data = results(["history.csv", "fields.vtu"], [name])
    drawing = extra_drawing(f"experiment_{name}", "extras", data)
    return drawing | {
        "function": "experiment",
        "arguments": {"name": name},
        "caption": "experiment",
    }


def survey_drawing(name, *files):
    return extra_drawing(name, "extras", results(files, SURVEYED), experiments=SURVEYED)


# By the name of its rule: each figure's function in workflow/figures and that function's arguments,
# its path, its category and caption in the report, and the files that it reads.
DRAWINGS = {
    drawing["function"]: drawing
    for drawing in (
        paper_drawing("figure_1", results(["history.csv"], ["interface"])),
        paper_drawing("figure_2", results(MESH_AND_HISTORY, ["mommer_stevenson"])),
        paper_drawing("figure_3", results(MESH_AND_HISTORY, ["boundary_layers"])),
        paper_drawing("figure_4", results(MESH_AND_HISTORY, LSHAPES)),
        paper_drawing("figure_5", results(["history.csv"], LSHAPES)),
        extra_drawing(
            "marking",
            "comparison",
            COMPARISONS + OWN_COMPARISONS + results([], COMPARED),
            experiments=COMPARED,
            own_strategies=OWN_STRATEGIES,
        ),
        extra_drawing(
            "theta", "comparison", COMPARISONS + results([], COMPARED), experiments=COMPARED
        ),
        survey_drawing("corrections", "history.csv"),
        survey_drawing("effectivity", "history.csv"),
        survey_drawing("intervals", "history.csv", "intervals.csv"),
        extra_drawing(
            "two_meshes", "extras", [*rules.two_meshes.output, *results([], ["interface"])]
        ),
        extra_drawing("orders", "orders", [*rules.orders.output, *results([], ORDERS)]),
    )
}
DRAWINGS |= {f"experiment_{name}": experiment_drawing(name) for name in FURTHER}
FIGURE_FILES = {
    name: [f"{FIGURES}/{drawing['path']}{suffix}" for suffix in (".pdf", ".png")]
    for name, drawing in DRAWINGS.items()
}
PAPER_FIGURES = [file for number in "12345" for file in FIGURE_FILES[f"figure_{number}"]]


def figure_files(drawing):
    """The PDF, and the PNG that the report shows."""
    stem = f"{FIGURES}/{drawing['path']}"
    picture = report(
        f"{stem}.png",
        caption=f"../report/{drawing['caption']}.rst",
        category=drawing["category"],
        labels={"item": Path(stem).name.replace("_", " ")},
    )
    return [f"{stem}.pdf", picture]


def figure_code(drawing):
    return lambda wildcards: [ROOT / "workflow/figures" / f"{drawing['module']}.py"]
