from snakemake import __version__ as SNAKEMAKE_VERSION

from workflow.lineage.provenance import commit


rule provenance:
    """Record the versions, the commit and the config behind the results."""
    input:
        products=PRODUCTS,
        launch=LAUNCH,
    output:
        record=report(
            "results/provenance.json",
            caption="../report/provenance.rst",
            category="4. Provenance",
            labels={"item": "versions, commit and config"},
        ),
    log:
        "results/logs/provenance.log",
    benchmark:
        "results/benchmarks/provenance.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        commit=commit(),
        snakemake=SNAKEMAKE_VERSION,
        config=SETTINGS,
        made_from=made_from("record_provenance"),
    script:
        "../scripts/record_provenance.py"
