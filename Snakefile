include: "workflow/rules/common.smk"
include: "workflow/rules/manufacture.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/degrees.smk"
include: "workflow/rules/proofs.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/problems.smk"
include: "workflow/rules/gallery.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/provenance.smk"
include: "workflow/rules/verdicts.smk"


# This page shows results/pages/claims.html, which a workflow that imports ours need not have.
if Path(workflow.main_snakefile).resolve().parent in (ROOT, ROOT / "workflow"):

    report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        products=PRODUCTS,
        provenance=rules.provenance.output,
        verdict="results/verdict.txt",
