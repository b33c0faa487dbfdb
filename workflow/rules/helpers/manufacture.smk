def case_of(wildcards):
    return SETTINGS["experiments"][wildcards.experiment]["case"]


def case_sources(wildcards):
    return sources(
        *(
            f"manufactured/{name}.py"
            for name in (case_of(wildcards), "quadrature", "smooth", "symbols")
        )
    )


def geometry_sources(wildcards):
    """The .geo file and, in turn, those that it includes."""
    files = [ROOT / "manufactured" / f"{wildcards.case}.geo"]
    for file in files:
        files += [
            file.parent / line.split('"')[1]
            for line in file.read_text().splitlines()
            if line.startswith("Include")
        ]
    return [str(file) for file in files]


def mesh_file(experiment):
    case = SETTINGS["experiments"][experiment]["case"]
    return f"results/meshes/{case}.msh"


def mesh_of(wildcards):
    return mesh_file(wildcards.experiment)
