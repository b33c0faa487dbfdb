rule verdict:
    """Fail if a claim does. This comes last, so that the evidence is all there to look at."""
    input:
        claims="results/claims.csv",
        manifest="results/claims.json",
        products=[*PRODUCTS, *rules.provenance.output],
        launch=LAUNCH,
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
    params:
        made_from=made_from("verdict"),
    script:
        "../scripts/verdict.py"


rule paper:
    """Only the paper's table, figures and verdicts. Fails if one of those claims does."""
    input:
        claims="results/paper_claims.csv",
        manifest="results/paper_claims.json",
        products=[*rules.table_1.output, *PAPER_FIGURES, "results/paper_claims.md"],
        launch=LAUNCH,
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
    params:
        made_from=made_from("verdict"),
    script:
        "../scripts/verdict.py"
