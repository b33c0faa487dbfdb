"""What produced a set of results."""

import json
import platform
import subprocess
from contextlib import suppress
from importlib import metadata

import golsfem
from workflow.settings import ROOT

_PACKAGES = (
    "snakemake",
    "gmsh",
    "numpy",
    "scipy",
    "pandas",
    "matplotlib",
    "sympy",
    "mpmath",
    "meshio",
)


def versions() -> dict[str, str]:
    """Of Python, the platform and the packages that shape the results."""
    found = {"golsfem": golsfem.__version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | {"platform": f"{platform.system()} {platform.machine()}"}


def commit() -> str | None:
    """The commit of the checkout, marked if the sources differ; or that of an install from git."""
    with suppress(OSError, subprocess.CalledProcessError):
        if (ROOT / ".git").exists():

            def git(*arguments: str) -> str:
                return subprocess.check_output(["git", "-C", ROOT, *arguments], text=True).strip()

            changes = git("status", "--porcelain", "--", ".", ":!paper_figures")
            return git("rev-parse", "HEAD") + ("+changes" if changes else "")
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("golsfem").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None
