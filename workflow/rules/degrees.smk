from workflow.settings import ORDERS


rule orders:
    """Repeat three experiments at several degrees."""
    input:
        problems=[f"results/{name}/problem.yaml" for name in ORDERS],
        meshes=[mesh_file(name) for name in ORDERS],
        launch=LAUNCH,
    output:
        histories="results/orders.csv",
        manifest="results/orders.json",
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
        made_from=made_from("orders"),
    script:
        "../scripts/orders.py"


rule enclose:
    """Enclose the Mommer-Stevenson value to more digits than the paper prints."""
    input:
        problem="results/mommer_stevenson/problem.yaml",
        mesh=mesh_file("mommer_stevenson"),
        launch=LAUNCH,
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
    params:
        made_from=made_from("enclose"),
    script:
        "../scripts/enclose.py"
