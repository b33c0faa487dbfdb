from workflow.settings import problem_files

GALLERY = yaml.safe_load((ROOT / "config/gallery.yaml").read_text(encoding="utf-8"))
GALLERY_RESULTS = [f"results/gallery/{name}/result.json" for name in GALLERY]


def gallery_file(name):
    return str(ROOT / "examples" / f"{name}.yaml")


def gallery_inputs(wildcards):
    with without_traceback():
        files = problem_files({"file": gallery_file(wildcards.problem)})
    return {key: local(path) for key, path in files.items()}


def gallery_options(wildcards):
    entry = GALLERY[wildcards.problem]
    return {"outputs": [entry["output"]], "rtol": entry["rtol"], "parameters": {}}


def gallery_view(wildcards):
    return {key: GALLERY[wildcards.problem].get(key, []) for key in ("window", "marks")}
