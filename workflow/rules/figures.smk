include: "helpers/figures.smk"


for name, (module, path, category, caption, data) in DRAWINGS.items():

    rule:
        """Draw one figure from saved results."""
        name:
            name
        input:
            data=data,
            code=PLOT_CODE + sources(f"workflow/figures/{module}.py"),
        output:
            files=figure_files(path, category, caption),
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
            module=f"workflow.figures.{module}",
            figure=name,
        script:
            "../scripts/draw.py"
