from golsfem.toolkit import mesh_sources
from workflow.own_code import case_file, case_geometry

CASES = {case_file(x["case"]).stem: x["case"] for x in SETTINGS["experiments"].values()}


def case_of(wildcards):
    return SETTINGS["experiments"][wildcards.experiment]["case"]


def case_code(wildcards):
    return [case_file(case_of(wildcards))]


def case_to_mesh(wildcards):
    return CASES.get(wildcards.case, wildcards.case)


def geometry_sources(wildcards):
    return mesh_sources(case_geometry(case_to_mesh(wildcards)))


def mesh_file(experiment):
    case = SETTINGS["experiments"][experiment]["case"]
    return f"results/meshes/{case_file(case).stem}.msh"


def mesh_of(wildcards):
    return mesh_file(wildcards.experiment)
