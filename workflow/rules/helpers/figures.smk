from workflow.settings import ADAPTIVE, LSHAPES, ORDERS

PLOT_CODE = (
    sources("plots/style.py", "plots/meshes.py", folder=PACKAGE)
    + sources("workflow/figures/panels.py")
    + ANALYSIS_CODE
)
MESH_AND_HISTORY = ["history.csv", "fields.vtu", "early.vtu"]

# For each figure's job: the module in workflow/figures, the path, the report's category and caption, and
# the files that the figure reads.
DRAWINGS = {
    name: ("paper", name, PAPER_CATEGORY, name, results(files, experiments))
    for name, files, experiments in (
        ("figure_1", ["history.csv"], ["interface"]),
        ("figure_2", MESH_AND_HISTORY, ["mommer_stevenson"]),
        ("figure_3", MESH_AND_HISTORY, ["boundary_layers"]),
        ("figure_4", ["fields.vtu", "early.vtu"], LSHAPES),
        ("figure_5", ["history.csv"], LSHAPES),
    )
}
DRAWINGS |= {
    f"figure_{name}": (module, f"extras/{name}", EXTRA_CATEGORY, name, data)
    for name, module, data in (
        ("marking", "comparison", COMPARISONS + results([], ADAPTIVE)),
        ("theta", "comparison", COMPARISONS + results([], ADAPTIVE)),
        ("corrections", "extras", results(["history.csv"], PAPER)),
        ("effectivity", "extras", results(["history.csv"], PAPER)),
        ("intervals", "extras", results(["history.csv", "intervals.csv"], PAPER)),
        ("two_meshes", "extras", ["results/two_meshes/pairs.csv", *results([], ["interface"])]),
        ("orders", "orders", ["results/orders.csv", *results([], ORDERS)]),
    )
}
DRAWINGS |= {
    f"experiment_{name}": (
        "extras",
        f"extras/experiment_{name}",
        EXTRA_CATEGORY,
        "experiment",
        results(["history.csv", "fields.vtu"], [name]),
    )
    for name in FURTHER
}
FIGURE_FILES = {
    name: [f"{FIGURES}/{path}{suffix}" for suffix in (".pdf", ".png")]
    for name, (_, path, *_) in DRAWINGS.items()
}
PAPER_FIGURES = [file for number in "12345" for file in FIGURE_FILES[f"figure_{number}"]]


def figure_files(name, category, caption):
    """The PDF, and the PNG that the report shows."""
    label = {"item": Path(name).name.replace("_", " ")}
    text = f"../report/{caption}.rst"
    picture = report(f"{FIGURES}/{name}.png", caption=text, category=category, labels=label)
    return [f"{FIGURES}/{name}.pdf", picture]
