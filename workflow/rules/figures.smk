include: "helpers/figures.smk"


for name, drawing in DRAWINGS.items():

    rule:
        """Draw one figure from saved results."""
        name:
            name
        input:
            data=drawing["data"],
            launch=LAUNCH,
        output:
            files=figure_files(drawing),
        log:
            f"results/logs/draw/{name}.log",
        benchmark:
            f"results/benchmarks/draw/{name}.tsv"
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=2000,
            runtime=10,
        params:
            drawing={key: drawing[key] for key in ("module", "function", "arguments")},
            made_from=made_from("draw", code=figure_code(drawing)),
        script:
            "../scripts/draw.py"
