rule tables:
    """Collect the reference values, and write every table."""
    input:
        histories=results(["history.csv"], EXPERIMENTS),
        comparisons=COMPARISONS,
        orders="results/orders.csv",
        code=ANALYSIS_CODE,
    output:
        values="results/reference_values.csv",
        table_1=table_files("table_1", PAPER_CATEGORY),
        reference_values=table_files("reference_values", PAPER_CATEGORY),
        observed_rates=table_files("observed_rates", PAPER_CATEGORY),
        nodes_needed=table_files("extras/nodes_needed", EXTRA_CATEGORY),
        observed_orders=table_files("extras/observed_orders", EXTRA_CATEGORY),
    log:
        "results/logs/tables.log",
    benchmark:
        "results/benchmarks/tables.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        experiments=EXPERIMENTS,
    script:
        "../scripts/write_tables.py"


rule provenance:
    """Record the versions, the commit and the config behind the results."""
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
        record={"commit": commit(), "versions": versions(), "config": SETTINGS},
    script:
        "../scripts/record_provenance.py"
