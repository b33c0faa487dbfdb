include: "helpers/manufacture.smk"


# Priorities start the long chains first, and leave the short drawings to fill the end of a run.
rule manufacture:
    """Derive an experiment's problem file and reference value with sympy."""
    input:
        launch=LAUNCH,
    output:
        problem="results/{experiment}/problem.yaml",
        reference="results/{experiment}/reference.json",
    log:
        "results/logs/manufacture/{experiment}.log",
    benchmark:
        "results/benchmarks/manufacture/{experiment}.tsv"
    priority: 3
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        case=case_of,
        made_from=made_from("manufacture", code=case_code),
    script:
        "../scripts/manufacture.py"


rule mesh:
    """Build the initial mesh of a geometry with Gmsh."""
    input:
        launch=LAUNCH,
    output:
        mesh="results/meshes/{case}.msh",
    log:
        "results/logs/mesh/{case}.log",
    benchmark:
        "results/benchmarks/mesh/{case}.tsv"
    priority: 3
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        case=case_to_mesh,
        made_from=made_from("mesh", data=geometry_sources),
    script:
        "../scripts/mesh.py"
