CLAIM_CODE = ANALYSIS_CODE + sources("workflow/claims/*.py")
CLAIM_FILES = ["history.csv", "intervals.csv", "fields.vtu"]
PRODUCTS = [
    *results(["history.csv"], EXPERIMENTS),
    *FIGURE_FILES.values(),
    *rules.table_1.output,
    *rules.tables.output,
    *rules.provenance.output,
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
        code=CLAIM_CODE,
    output:
        claims="results/claims.csv",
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
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        experiments=EXPERIMENTS,
    script:
        "../scripts/check_claims.py"


rule verdict:
    """Fail if a claim does. This comes last, so that the evidence is all there to look at."""
    input:
        claims="results/claims.csv",
        products=PRODUCTS,
    output:
        verdict="results/verdict.txt",
    log:
        "results/logs/verdict.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    script:
        "../scripts/verdict.py"


rule paper_claims:
    """Check only what the paper says of its own experiments."""
    input:
        data=results(CLAIM_FILES, PAPER),
        controls=rules.controls.output,
        code=CLAIM_CODE,
    output:
        claims="results/paper_claims.csv",
        table="results/paper_claims.md",
    log:
        "results/logs/paper_claims.log",
    benchmark:
        "results/benchmarks/paper_claims.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/check_paper_claims.py"


rule paper:
    """Only the paper's table, figures and verdicts. Fails if one of those claims does."""
    input:
        claims="results/paper_claims.csv",
        products=[*rules.table_1.output, *PAPER_FIGURES, "results/paper_claims.md"],
    output:
        verdict="results/paper_verdict.txt",
    log:
        "results/logs/paper.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    script:
        "../scripts/verdict.py"
