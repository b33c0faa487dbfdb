"""Write the exact contents of the conda environment that runs this, as an environment file."""

import json
import sys
from importlib import metadata
from pathlib import Path


def main(target: str) -> None:
    """Conda's packages get their version and build, and pip's their version. None gets a URL."""
    records = [json.loads(x.read_text()) for x in Path(sys.prefix).glob("conda-meta/*.json")]
    of_conda = {Path(sys.prefix, file).parent.name for x in records for file in x["files"]}
    of_pip = [
        metadata.Distribution.at(folder)
        for folder in Path(sys.prefix).glob("lib/python*/site-packages/*.dist-info")
        if folder.name not in of_conda and (folder / "INSTALLER").read_text().strip() == "pip"
    ]
    (platform,) = {record["subdir"] for record in records} - {"noarch"}
    lines = [
        f"# The versions and builds that were tested on {platform}. `make conda-lock` renews them.",
        "name: golsfem",
        "channels:",
        "  - conda-forge",
        "dependencies:",
        *sorted("  - {name}={version}={build}".format_map(record) for record in records),
        "  - pip:",
        *sorted({f"      - {found.name.lower()}=={found.version}" for found in of_pip}),
    ]
    Path(target).write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(f"Wrote {target}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
