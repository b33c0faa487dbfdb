include: "helpers/gallery.smk"


use rule solve_problem as solve_for_gallery with:
    input:
        unpack(gallery_inputs),
        launch=LAUNCH,
    output:
        result="results/gallery/{problem}/result.json",
        fields="results/gallery/{problem}/fields.vtu",
    log:
        "results/logs/gallery/{problem}/solve.log",
    benchmark:
        "results/benchmarks/gallery/{problem}/solve.tsv"
    params:
        options=gallery_options,
        made_from=made_from("solve_problem", data=gallery_geometry),


rule draw_for_gallery:
    """Draw the solution of a benchmark."""
    input:
        fields="results/gallery/{problem}/fields.vtu",
        launch=LAUNCH,
    output:
        picture="docs/gallery/{problem}.png",
    log:
        "results/logs/gallery/{problem}/draw.log",
    benchmark:
        "results/benchmarks/gallery/{problem}/draw.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        view=gallery_view,
        made_from=made_from("draw_for_gallery"),
    script:
        "../scripts/draw_for_gallery.py"


rule check_gallery:
    """Fail if a benchmark misses its known value."""
    input:
        results=GALLERY_RESULTS,
        launch=LAUNCH,
    output:
        verdict="results/gallery/verdict.txt",
    log:
        "results/logs/gallery/check.log",
    benchmark:
        "results/benchmarks/gallery/check.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        entries=GALLERY,
        made_from=made_from("check_gallery"),
    script:
        "../scripts/check_gallery.py"


rule write_gallery:
    """Write the page, once every benchmark agrees."""
    input:
        results=GALLERY_RESULTS,
        problems=[local(gallery_file(name)) for name in GALLERY],
        verdict="results/gallery/verdict.txt",
        launch=LAUNCH,
    output:
        page="docs/gallery.md",
    log:
        "results/logs/gallery/page.log",
    benchmark:
        "results/benchmarks/gallery/page.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        entries=GALLERY,
        made_from=made_from("write_gallery"),
    script:
        "../scripts/write_gallery.py"


rule gallery:
    """The page of benchmarks. It is committed, so the verdict is what makes a new clone solve them."""
    input:
        "results/gallery/verdict.txt",
        "docs/gallery.md",
        [f"docs/gallery/{name}.png" for name in GALLERY],
