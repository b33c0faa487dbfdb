"""Read the values of a sweep as a problem file would.

Snakemake has read the config by YAML 1.1, where 010 is eight, 1:30 is ninety and `on` is true. The
spelling survives only in the files.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as they are spelt, but unlike `BaseLoader` still merges maps."""


for _kind in ("bool", "float", "int", "timestamp"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_kind}", lambda _, node: node.value)


def _sweeps(config: Any) -> Iterator[tuple[str, dict[Any, Any]]]:
    """Whatever has another shape is left for the schema to refuse."""
    problems = config.get("problems") if isinstance(config, Mapping) else None
    for name, entry in problems.items() if isinstance(problems, Mapping) else ():
        if isinstance(entry, Mapping) and isinstance(entry.get("sweep"), dict):
            yield str(name), entry["sweep"]


def _value(read: Any, text: Any) -> Any:
    """A number that was read rightly stays as it is, because it names the point's folder."""
    is_right = isinstance(text, str) and _DECIMAL.fullmatch(text) and float(text) == read
    return read if is_right else text


def as_written(config: Mapping[str, Any], files: Iterable[str | Path]) -> dict[str, Any]:
    """The `config` that came from these `files`, with the text of its sweeps restored."""
    result = deepcopy(dict(config))
    sweeps = dict(_sweeps(result))
    written: dict[tuple[str, Any], tuple[Any, str, Any]] = {}
    for file in files if sweeps else ():
        text = Path(file).read_text(encoding="utf-8")
        try:
            typed, plain = (
                dict(_sweeps(yaml.load(text, x))) for x in (yaml.SafeLoader, _TextLoader)
            )
        except yaml.YAMLError:  # JSON, which has none of these spellings
            continue
        for name in typed.keys() & plain.keys():
            for (key, read), spelt in zip(typed[name].items(), plain[name].items(), strict=False):
                written[name, key] = (read, *spelt)
    for name, sweep in sweeps.items():
        for key in list(sweep):
            values = sweep.pop(key)
            read, spelt_key, texts = written.get((name, key), (None, key, None))
            if isinstance(values, list) and values == read:  # or else --config has replaced them
                values = list(map(_value, values, texts))
            sweep[spelt_key] = values
    return result
