from workflow.settings import ORDERS


rule orders:
    """Repeat three experiments at several degrees."""
    input:
        problems=[f"results/{name}/problem.yaml" for name in ORDERS],
        meshes=[mesh_file(name) for name in ORDERS],
        code=SOLVER_CODE,
    output:
        histories="results/orders.csv",
    log:
        "results/logs/orders.log",
    benchmark:
        "results/benchmarks/orders.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600 + SETTINGS["orders"]["unknowns"] // 50,
        runtime=60,
    params:
        cases=ORDERS,
        settings=SETTINGS["orders"],
    script:
        "../scripts/orders.py"


rule enclose:
    """Enclose the Mommer-Stevenson value to more digits than the paper prints."""
    input:
        problem="results/mommer_stevenson/problem.yaml",
        mesh=mesh_file("mommer_stevenson"),
        code=SOLVER_CODE,
    output:
        result="results/mommer_stevenson/enclosure.json",
    log:
        "results/logs/enclose.log",
    benchmark:
        "results/benchmarks/enclose.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/enclose.py"
