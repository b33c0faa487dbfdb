rule claims:
    """Check the paper's statements against this run's data."""
    input:
        data=CLAIM_DATA,
        code=ANALYSIS_CODE + sources("workflow/claims/*.py"),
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
