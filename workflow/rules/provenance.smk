from workflow.provenance import commit, versions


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
