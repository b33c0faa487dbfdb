from functools import cache

GALLERY = Source.of_file(ROOT / "config/gallery.yaml").load()
GALLERY_RESULTS = [f"results/gallery/{name}/result.json" for name in GALLERY]


def gallery_file(name):
    """Relative, so that the results outlast a move of the checkout."""
    return os.path.relpath(ROOT / "examples" / f"{name}.yaml")


@cache
def gallery_sweep(name):
    with without_traceback():
        return plan_sweep({"file": gallery_file(name)})


def gallery_inputs(wildcards):
    return sweep_inputs(gallery_sweep(wildcards.problem))


def gallery_geometry(wildcards):
    return gallery_sweep(wildcards.problem).mesh_sources


def gallery_options(wildcards):
    entry = GALLERY[wildcards.problem]
    outputs = [each["output"] for each in (entry, *entry.get("also", []))]
    return {"outputs": outputs, "rtol": entry["rtol"], "parameters": {}}


def gallery_view(wildcards):
    entry = GALLERY[wildcards.problem]
    return {key: entry.get(key, []) for key in ("window", "marks", "whole")}
