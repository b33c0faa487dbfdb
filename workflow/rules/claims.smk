from workflow.settings import claimed_experiments

CLAIM_FILES = ["history.csv", "intervals.csv", "fields.vtu"]
PRODUCTS = [
    *results(["history.csv"], EXPERIMENTS),
    *FIGURE_FILES.values(),
    *rules.table_1.output,
    *rules.tables.output,
    *PROBLEM_TABLES,
    f"{FIGURES}/claims.md",
]


rule claims:
    """Check the paper's statements against this run's data."""
    input:
        data=results(CLAIM_FILES, EXPERIMENTS),
        controls=rules.controls.output,
        pairs=rules.two_meshes.output,
        orders=rules.orders.output,
        enclosure=rules.enclose.output,
        proof=rules.verify.output,
        launch=LAUNCH,
    output:
        claims="results/claims.csv",
        manifest="results/claims.json",
        table=f"{FIGURES}/claims.md",
        page=report(
            "results/pages/claims.html",
            caption="../report/claims.rst",
            category="1. Verdicts",
            labels={"item": "claims"},
        ),
    log:
        "results/logs/claims.log",
    benchmark:
        "results/benchmarks/claims.tsv"
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        experiments=claimed_experiments(SETTINGS, EXPERIMENTS),
        degrees=SETTINGS["orders"]["degrees"],
        made_from=made_from("check_claims"),
    script:
        "../scripts/check_claims.py"


rule paper_claims:
    """Check only what the paper says of its own experiments."""
    input:
        data=results(CLAIM_FILES, PAPER),
        controls=rules.controls.output,
        launch=LAUNCH,
    output:
        claims="results/paper_claims.csv",
        manifest="results/paper_claims.json",
        table="results/paper_claims.md",
    log:
        "results/logs/paper_claims.log",
    benchmark:
        "results/benchmarks/paper_claims.tsv"
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        experiments=claimed_experiments(SETTINGS, PAPER),
        made_from=made_from("check_paper_claims"),
    script:
        "../scripts/check_paper_claims.py"
