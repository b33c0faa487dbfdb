configfile: workflow.basedir + "/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/manufacture.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/problems.smk"


rule all:
    input:
        products=PRODUCTS,
        verdict="results/verdict.txt",
    default_target: True
