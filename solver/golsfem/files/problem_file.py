"""Read a problem file. Until its mesh is needed, that takes no numerical library."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from golsfem.errors import InputError, unknown
from golsfem.files.text import decode, read_bytes
from golsfem.files.yaml_tree import MAX_BYTES, load_tree
from golsfem.names import entries, fold
from golsfem.stages import announce

if TYPE_CHECKING:
    from golsfem.api.problem import Problem

FORMAT_VERSION = 1
_CURLY_QUOTES = tuple("\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb")
_KEYS = (
    "version",
    "mesh",
    "parameters",
    "equation",
    "boundary",
    "outputs",
    "balance_weight",
    "exact",
    "coordinates",
    "curves",
)
_EQUATION_KEYS = ("diffusion", "convection", "reaction", "source", "flux_source", "point_source")


class ProblemFile:
    """A problem file that has been parsed, but not yet held against its mesh."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._lines: dict[str, int] = {}
        try:
            if self.path.suffix.lower() in (".msh", ".geo"):
                raise InputError("this is a mesh; give a problem file that names it under 'mesh'")
            tree, self._lines = load_tree(decode(read_bytes(self.path, MAX_BYTES)))
            if isinstance(tree, dict) and (version := tree.get("version")) not in (
                None,
                str(FORMAT_VERSION),
            ):
                raise InputError(
                    f"this release reads format {FORMAT_VERSION}, not {version!r}", "version"
                )
            self._content = entries(tree, _KEYS, "")
            self._equation = entries(
                self._content.get("equation") or {}, _EQUATION_KEYS, "equation"
            )
            for name, value in self._equation.items():
                if value is None:
                    raise InputError("the value is missing", f"equation.{name}")
            if not isinstance(mesh := self._content.get("mesh"), str):
                raise InputError("name a .geo or .msh file", "mesh")
            if mesh.strip()[:1] in _CURLY_QUOTES and not (self.path.parent / mesh).exists():
                raise InputError(
                    f"the name {mesh} stands in curly quotes, which YAML takes for a part of it; "
                    "use straight quotes, or none",
                    "mesh",
                )
        except InputError as error:
            raise self.locate(error) from None
        self.mesh_path = self.path.parent / mesh.strip().replace("\\", "/")

    def locate(self, error: InputError) -> InputError:
        """`error`, with this file and the line of its key."""
        line = self._lines.get(error.key.lower())
        return InputError(error.cause, error.key, f"{self.path}:{line}" if line else str(self.path))

    def parameters(self, overrides: Mapping[str, Any]) -> Any:
        """The file's parameters, with the `overrides` in place."""
        given = self._content.get("parameters") or {}
        if not isinstance(given, dict):
            return given
        result = dict(given)
        spellings: dict[str, str] = {}
        for name, value in overrides.items():
            matches = [name] if name in given else [x for x in given if fold(x) == fold(name)]
            if len(matches) != 1:
                raise self.locate(InputError(unknown("parameter", name, given), "parameters"))
            if (other := spellings.setdefault(matches[0], name)) != name:
                cause = f"{other!r} and {name!r} both set the parameter {matches[0]!r}"
                raise self.locate(InputError(cause, "parameters"))
            result[matches[0]] = value
            self._lines.pop(f"parameters.{matches[0]}".lower(), None)  # no longer this line's fault
        return result

    def load(self, overrides: Mapping[str, Any]) -> "Problem":
        """Read the mesh and build the problem."""
        from golsfem.api.problem import Problem
        from golsfem.files.meshes import read_mesh

        parameters = self.parameters(overrides)
        announce(
            f"meshing {self.mesh_path.name}"
            if self.mesh_path.suffix.lower() == ".geo"
            else "reading the mesh"
        )
        try:
            mesh = read_mesh(self.mesh_path)
        except InputError as error:
            raise self.locate(InputError(str(error), "mesh")) from None
        announce("checking the problem")
        try:
            optional = {x: self._content[x] for x in _KEYS[4:] if self._content.get(x) is not None}
            problem = Problem(mesh, parameters=parameters, **self._equation, **optional)
        except InputError as error:
            raise self.locate(error) from None
        for key in _KEYS[4:]:
            if self._content.get(key, "") is None:
                problem.remarks.append(f"The key {key} has no value, so it is ignored.")
        return problem


def load_problem(path: str | Path, parameters: Mapping[str, Any] | None = None) -> "Problem":
    """The problem in a YAML file. `parameters` overrides values that the file defines."""
    return ProblemFile(path).load(parameters or {})
