"""Describe the arguments of every public function and class, of whichever golsfem is imported."""

import inspect
import json

import golsfem
from golsfem import toolkit

# Users get these from golsfem, and never make one.
_ONLY_RETURNED = {"Certificate", "Level", "Mesh", "PrecisionError", "Result"}


def signatures():
    """For each name, its parameters as [name, kind, default]."""
    found = {}
    for module in (golsfem, toolkit):
        for name in sorted(set(module.__all__) - _ONLY_RETURNED):
            value = getattr(module, name)
            parameters = inspect.signature(value).parameters if callable(value) else {}
            found[f"{module.__name__}.{name}"] = [
                [x.name, x.kind.name, None if x.default is x.empty else repr(x.default)]
                for x in parameters.values()
            ]
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in signatures().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
