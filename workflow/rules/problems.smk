include: "helpers/problems.smk"


rule solve_problem:
    """Solve a user's problem file at one point of its sweep."""
    input:
        unpack(problem_inputs),
        launch=LAUNCH,
    output:
        result="results/problems/{problem}/{point}/result.json",
    log:
        "results/logs/problems/{problem}/{point}.log",
    benchmark:
        "results/benchmarks/problems/{problem}/{point}.tsv"
    conda:
        ENVIRONMENT
    threads: SETTINGS["threads"]
    resources:
        mem_mb=4000,
        runtime=120,
    params:
        options=problem_options,
        made_from=made_from("solve_problem", data=problem_geometry),
    script:
        "../scripts/solve_problem.py"


rule tabulate_problem:
    """Tabulate the sweep of a user's problem."""
    input:
        results=problem_results,
        launch=LAUNCH,
    output:
        files=[f"results/problems/{{problem}}/table{suffix}" for suffix in TABLE_FORMATS],
        page=report(
            "results/problems/{problem}/table.html",
            caption="../report/problem.rst",
            category="5. Your problems",
            labels={"item": "{problem}"},
        ),
    log:
        "results/logs/problems/{problem}/table.log",
    benchmark:
        "results/benchmarks/problems/{problem}/table.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        made_from=made_from("tabulate_problem"),
    script:
        "../scripts/tabulate_problem.py"


rule problems:
    """Only the problem files that the config lists."""
    input:
        PROBLEM_TABLES,
