configfile: f"{workflow.basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/manufacture.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/degrees.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/problems.smk"


rule all:
    default_target: True
    input:
        products=PRODUCTS,
        verdict="results/verdict.txt",
