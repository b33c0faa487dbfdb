include: "helpers/solve.smk"


rule solve:
    """Run one experiment to its node budget."""
    input:
        problem="results/{experiment}/problem.yaml",
        mesh=mesh_of,
        code=SOLVER_CODE,
    output:
        history="results/{experiment}/history.csv",
        intervals="results/{experiment}/intervals.csv",
        timings="results/{experiment}/timings.csv",
        fields="results/{experiment}/fields.vtu",
        early="results/{experiment}/early.vtu",
    log:
        "results/logs/solve/{experiment}.log",
    benchmark:
        "results/benchmarks/solve/{experiment}.tsv"
    priority: 2
    conda:
        ENVIRONMENT
    threads: SETTINGS["threads"]
    resources:
        mem_mb=solve_memory,
        runtime=60,
    params:
        settings=solve_settings,
    script:
        "../scripts/solve.py"


rule compare:
    """Run one experiment with every marking strategy, and with several Dörfler parameters."""
    input:
        problem="results/{experiment}/problem.yaml",
        mesh=mesh_of,
        code=SOLVER_CODE,
    output:
        histories="results/comparison/{experiment}/histories.csv",
    log:
        "results/logs/compare/{experiment}.log",
    benchmark:
        "results/benchmarks/compare/{experiment}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600 + SETTINGS["comparison"]["nodes"] // 50,
        runtime=60,
    params:
        settings=SETTINGS["comparison"],
        theta=SETTINGS["theta"],
    script:
        "../scripts/compare.py"


rule controls:
    """Refine the L-shape in the two ways that the paper argues against."""
    input:
        problem="results/lshape_j1/problem.yaml",
        mesh=mesh_file("lshape_j1"),
        code=SOLVER_CODE,
    output:
        primal_only="results/comparison/primal_only.vtu",
        uniform="results/comparison/uniform.csv",
    log:
        "results/logs/controls.log",
    benchmark:
        "results/benchmarks/controls.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600 + SETTINGS["comparison"]["nodes"] // 50,
        runtime=60,
    params:
        nodes=SETTINGS["comparison"]["nodes"],
        theta=SETTINGS["theta"],
    script:
        "../scripts/controls.py"


rule two_meshes:
    """Pair primal and adjoint solutions from different uniform meshes."""
    input:
        problem="results/interface/problem.yaml",
        mesh="results/meshes/interface.msh",
        code=SOLVER_CODE,
    output:
        pairs="results/two_meshes/pairs.csv",
    log:
        "results/logs/two_meshes.log",
    benchmark:
        "results/benchmarks/two_meshes.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600 + SETTINGS["two_meshes"]["nodes"] // 20,
        runtime=60,
    params:
        nodes=SETTINGS["two_meshes"]["nodes"],
    script:
        "../scripts/two_meshes.py"
