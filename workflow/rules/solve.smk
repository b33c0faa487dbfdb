include: "helpers/solve.smk"


rule solve:
    """Run one experiment to its node budget."""
    input:
        problem="results/{experiment}/problem.yaml",
        mesh=mesh_of,
        launch=LAUNCH,
    output:
        history="results/{experiment}/history.csv",
        intervals="results/{experiment}/intervals.csv",
        manifests=["results/{experiment}/history.json", "results/{experiment}/intervals.json"],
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
        made_from=made_from("solve", code=solve_code),
    script:
        "../scripts/solve.py"


rule compare:
    """Run one experiment with every built-in marking strategy, and with several Dörfler parameters."""
    input:
        problem="results/{experiment}/problem.yaml",
        mesh=mesh_of,
        launch=LAUNCH,
    output:
        histories="results/comparison/{experiment}/histories.csv",
        manifest="results/comparison/{experiment}/histories.json",
    log:
        "results/logs/compare/{experiment}.log",
    benchmark:
        "results/benchmarks/compare/{experiment}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=comparison_memory,
        runtime=60,
    params:
        settings=SETTINGS["comparison"],
        theta=SETTINGS["theta"],
        made_from=made_from("compare"),
    script:
        "../scripts/compare.py"


rule compare_own:
    """Run one experiment with a marking strategy of the user's."""
    input:
        problem="results/{experiment}/problem.yaml",
        mesh=mesh_of,
        launch=LAUNCH,
    output:
        history="results/comparison/{experiment}/own/{strategy}.csv",
        manifest="results/comparison/{experiment}/own/{strategy}.json",
    log:
        "results/logs/compare_own/{experiment}/{strategy}.log",
    benchmark:
        "results/benchmarks/compare_own/{experiment}/{strategy}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=comparison_memory,
        runtime=60,
    params:
        marking=own_strategy,
        nodes=SETTINGS["comparison"]["nodes"],
        theta=SETTINGS["theta"],
        made_from=made_from("compare_own", code=own_strategy_code),
    script:
        "../scripts/compare_own.py"


rule controls:
    """Refine the L-shape in the two ways that the paper argues against."""
    input:
        problem="results/lshape_j1/problem.yaml",
        mesh=mesh_file("lshape_j1"),
        launch=LAUNCH,
    output:
        primal_only="results/comparison/primal_only.vtu",
        uniform="results/comparison/uniform.csv",
        manifest="results/comparison/uniform.json",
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
        made_from=made_from("controls"),
    script:
        "../scripts/controls.py"


rule two_meshes:
    """Pair primal and adjoint solutions from different uniform meshes."""
    input:
        problem="results/interface/problem.yaml",
        mesh=mesh_file("interface"),
        launch=LAUNCH,
    output:
        pairs="results/two_meshes/pairs.csv",
        manifest="results/two_meshes/pairs.json",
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
        made_from=made_from("two_meshes"),
    script:
        "../scripts/two_meshes.py"
