"""The paper's experiments, and the slices of a checked config that the rules hand to their jobs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
LSHAPES = [f"lshape_j{i}" for i in (1, 2, 3, 4)]
ADAPTIVE = ["mommer_stevenson", "boundary_layers", *LSHAPES]
PAPER = ["interface", *ADAPTIVE]
# The experiments that are repeated at higher degrees, and whether their meshes are uniform.
# The paper prints ten digits. The degree is fixed, so that the free memory has no say in it.
BEYOND_PRINT: dict[str, Any] = {"rtol": 5e-11, "degree": 6}
ORDERS = {"interface": True, "mommer_stevenson": False, "lshape_j1": False}
# The names of golsfem.toolkit.STRATEGIES, which cannot be imported without NumPy.
BUILT_IN_STRATEGIES = (
    "balanced",
    "product",
    "primal_only",
    "mommer_stevenson",
    "feischl_praetorius_van_der_zee",
    "uniform",
)


def experiment_settings(settings: Mapping[str, Any], name: str) -> dict[str, Any]:
    """All that decides one experiment's history, and nothing else.

    A strategy of the user's own stands as "file.py:function".
    """
    entry = settings["experiments"][name]
    keys = ("nodes", "marking", "theta", "linear_solver", "degree")
    chosen = {key: entry.get(key, settings[key]) for key in keys}
    chosen["marking"] = settings["strategies"].get(chosen["marking"], chosen["marking"])
    if chosen["marking"] == "uniform":
        chosen["theta"] = 1.0
    return chosen


def compared_experiments(settings: Mapping[str, Any]) -> list[str]:
    """Those that are run with every strategy: the paper's first, and then the user's."""
    entries = settings["experiments"]
    names = PAPER + sorted(entries.keys() - set(PAPER))
    return [name for name in names if entries[name].get("compare", True)]


def claimed_experiments(settings: Mapping[str, Any], names: list[str]) -> dict[str, dict[str, Any]]:
    """The `case` and the `degree` of each experiment, which decide what is claimed of it."""
    return {
        name: {
            "case": Path(settings["experiments"][name]["case"]).stem,
            "degree": experiment_settings(settings, name)["degree"],
        }
        for name in names
    }
