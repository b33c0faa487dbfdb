rule prove:
    """Write a proof of the Mommer-Stevenson value, to more digits than the paper prints."""
    input:
        problem="results/mommer_stevenson/problem.yaml",
        mesh=mesh_file("mommer_stevenson"),
        launch=LAUNCH,
    output:
        proof=report(
            "results/mommer_stevenson/proof.json.gz",
            caption="../report/proof.rst",
            category="1. Verdicts",
            labels={"item": "proof of the Mommer–Stevenson erratum"},
        ),
    log:
        "results/logs/prove.log",
    benchmark:
        "results/benchmarks/prove.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        made_from=made_from("prove"),
    script:
        "../scripts/prove.py"


rule verify:
    """Check that proof in exact arithmetic."""
    input:
        proof=rules.prove.output.proof,
        launch=LAUNCH,
    output:
        verdict="results/mommer_stevenson/proof_verdict.json",
    log:
        "results/logs/verify.log",
    benchmark:
        "results/benchmarks/verify.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        made_from=made_from("verify"),
    script:
        "../scripts/verify.py"
