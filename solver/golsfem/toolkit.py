"""What a pipeline needs around a solve: files, checks of its settings, marking and drawing.

`toolkit.pyi` lists the public names. Each is imported on first use, so that jobs start at once.
"""

try:
    from lazy_loader import attach_stub
except ModuleNotFoundError:
    # Under `--sdm conda`, Snakemake plans the jobs with no libraries but its own.
    from golsfem.adaptivity.degrees import checked_degree as checked_degree
    from golsfem.api.problem_file import ProblemFile as ProblemFile
    from golsfem.errors import unknown as unknown
    from golsfem.files.mesh_sources import mesh_sources as mesh_sources
    from golsfem.files.sweep_table import sweep_points as sweep_points
else:
    __getattr__, __dir__, __all__ = attach_stub(__package__, __file__)
