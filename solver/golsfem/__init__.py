"""Goal-oriented least-squares finite elements: one number from an elliptic PDE, with an interval.

`__init__.pyi` lists the public API, and `toolkit.pyi` the public names for pipelines. The rest is
internal. Each name is imported on first use, so that `--help` and small jobs start at once.
"""

__version__ = "0.3.0"

try:
    from lazy_loader import attach_stub
except ModuleNotFoundError:
    # Under `--sdm conda`, Snakemake plans the jobs with no libraries but its own.
    from golsfem.errors import InputError as InputError

    def __getattr__(name: str) -> object:
        raise AttributeError(f"golsfem.{name} needs the package lazy-loader, which is missing")

else:
    __getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
