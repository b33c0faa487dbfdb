"""Read a problem file. Until its mesh is needed, that takes no numerical library."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from golsfem.announcements import announce
from golsfem.errors import InputError, unknown
from golsfem.files.text import decode, read_bytes
from golsfem.files.yaml_tree import MAX_BYTES, load_tree
from golsfem.names import entries, fold

if TYPE_CHECKING:
    from golsfem.api.problem import Problem
    from golsfem.files.msh.selections import Adjustments
    from golsfem.mesh.simplicial import Mesh

# A file that states another version is refused, since its keys may mean something else.
FORMAT_VERSION = 1
MESH_SUFFIXES = (".msh", ".geo", ".step", ".stp", ".brep", ".iges", ".igs")
_CURLY_QUOTES = tuple("\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb")
# These go to `Problem` as they are.
_PROBLEM_KEYS = ("boundary", "outputs", "balance_weight", "exact", "coordinates", "curves")
_KEYS = ("version", "mesh", "scale", "groups", "parameters", "equation", *_PROBLEM_KEYS)
_EQUATION_KEYS = ("diffusion", "convection", "reaction", "source", "flux_source", "point_source")


def _check_version(tree: Any) -> None:
    version = tree.get("version") if isinstance(tree, dict) else None
    if version not in (None, str(FORMAT_VERSION)):
        raise InputError(f"this release reads format {FORMAT_VERSION}, not {version!r}", "version")


class ProblemFile:
    """A problem file that has been parsed, but not yet held against its mesh."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._lines: dict[str, int] = {}
        try:
            if self.path.suffix.lower() in MESH_SUFFIXES:
                raise InputError("this is a mesh; give a problem file that names it under 'mesh'")
            tree, self._lines = load_tree(decode(read_bytes(self.path, MAX_BYTES)))
            _check_version(tree)
            self._content = entries(tree, _KEYS, "")
            self._equation = self._checked_equation()
            self.mesh_path = self._checked_mesh_path()
        except InputError as error:
            raise self.locate(error) from None

    def _checked_equation(self) -> dict[str, Any]:
        equation = entries(self._content.get("equation") or {}, _EQUATION_KEYS, "equation")
        for name, value in equation.items():
            if value is None:
                raise InputError("the value is missing", f"equation.{name}")
        return equation

    def _checked_mesh_path(self) -> Path:
        name = self._content.get("mesh")
        if not isinstance(name, str):
            raise InputError("name a .geo or .msh file, or a part in STEP, BREP or IGES", "mesh")
        if name.strip()[:1] in _CURLY_QUOTES and not (self.path.parent / name).exists():
            raise InputError(
                f"the name {name} stands in curly quotes, which YAML takes for a part of it; "
                "use straight quotes, or none",
                "mesh",
            )
        return self.path.parent / name.strip().replace("\\", "/")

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
            matches = [name] if name in given else [key for key in given if fold(key) == fold(name)]
            if len(matches) != 1:
                raise self.locate(InputError(unknown("parameter", name, given), "parameters"))
            parameter = matches[0]
            first_spelling = spellings.setdefault(parameter, name)
            if first_spelling != name:
                cause = f"{first_spelling!r} and {name!r} both set the parameter {parameter!r}"
                raise self.locate(InputError(cause, "parameters"))
            result[parameter] = value
            self._lines.pop(f"parameters.{parameter}".lower(), None)  # no longer this line's fault
        return result

    def load(self, overrides: Mapping[str, Any], rtol: float | None = None) -> "Problem":
        """Read the mesh and build the problem.

        Curves are fitted only if the problem follows them: for `rtol`, or else for three digits.
        """
        from golsfem.api.problem import Problem  # this and the mesh are slow to import

        parameters = self.parameters(overrides)
        mesh = self._read_mesh(parameters, rtol)
        announce("checking the problem")
        given = {key: self._content[key] for key in _PROBLEM_KEYS if key in self._content}
        arguments = {key: value for key, value in given.items() if value is not None}
        try:
            problem = Problem(mesh, parameters=parameters, **self._equation, **arguments)
        except InputError as error:
            raise self.locate(error) from None
        for key in given:
            if key not in arguments:
                problem.remarks.append(f"The key {key} has no value, so it is ignored.")
        return problem

    @property
    def names_entities(self) -> bool:
        """Whether its groups come from the numbers or the names of faces and bodies."""
        return "groups" in self._content or self.mesh_path.suffix.lower() not in (".geo", ".msh")

    def adjustments(self, parameters: Any, with_groups: bool = True) -> "Adjustments":
        """The key `scale`, and `groups` too unless told otherwise, for these `parameters`."""
        from golsfem.files.msh.selections import read_adjustments

        try:
            if "scale" in self._content and self._content["scale"] is None:
                raise InputError("the value is missing", "scale")
            groups = self._content.get("groups") if with_groups else None
            return read_adjustments(self._content.get("scale"), groups, parameters)
        except InputError as error:
            raise self.locate(error) from None

    def _read_mesh(self, parameters: Any, rtol: float | None) -> "Mesh":
        from golsfem.api.meshes import read_fitted
        from golsfem.mesh.curved.aim import USUAL, Aim

        adjustments = self.adjustments(parameters)
        is_mesh = self.mesh_path.suffix.lower() == ".msh"
        announce("reading the mesh" if is_mesh else f"meshing {self.mesh_path.name}")
        aim = Aim(rtol) if rtol and rtol != USUAL.rtol else USUAL
        is_straight = fold(str(self._content.get("curves"))) == "straight"
        try:
            return read_fitted(self.mesh_path, None if is_straight else aim, adjustments)
        except InputError as error:
            raise self.locate(error if error.key else InputError(str(error), "mesh")) from None


def load_problem(path: str | Path, parameters: Mapping[str, Any] | None = None) -> "Problem":
    """The problem in a YAML file. `parameters` overrides values that the file defines."""
    return ProblemFile(path).load(parameters or {})
