include: "helpers/tables.smk"


rule table_1:
    """Write the paper's table."""
    input:
        references=results([], LSHAPES),
        launch=LAUNCH,
    output:
        files=table_files("table_1", PAPER_CATEGORY),
    log:
        "results/logs/table_1.log",
    benchmark:
        "results/benchmarks/table_1.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        made_from=made_from("write_table_1"),
    script:
        "../scripts/write_table_1.py"


rule tables:
    """Collect the reference values, and write the tables that the paper lacks."""
    input:
        histories=results(["history.csv"], EXPERIMENTS),
        table_1=rules.table_1.output,
        comparisons=COMPARISONS + OWN_COMPARISONS,
        orders=rules.orders.output,
        launch=LAUNCH,
    output:
        values="results/reference_values.csv",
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
        compared=COMPARED,
        own_strategies=OWN_STRATEGIES,
        made_from=made_from("write_tables"),
    script:
        "../scripts/write_tables.py"
