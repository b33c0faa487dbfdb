"""Read a problem file. Until its mesh is needed, that takes no numerical library."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from golsfem.announcements import announce
from golsfem.errors import InputError
from golsfem.files.text import decode, read_bytes
from golsfem.files.yaml_tree import MAX_BYTES, load_tree
from golsfem.names import entries, find_name

if TYPE_CHECKING:
    from golsfem.api.meshes import MeshFile
    from golsfem.api.problem import Problem
    from golsfem.files.msh.selections import Adjustments

# A file that states another version is refused, since its keys may mean something else.
FORMAT_VERSION = 1
MESH_SUFFIXES = (".msh", ".geo", ".step", ".stp", ".brep", ".iges", ".igs")
_CURLY_QUOTES = tuple("\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb")
# These go to `Problem` as they are.
_MESH_KEYS = ("scale", "groups", "geometry")
_PROBLEM_KEYS = ("boundary", "outputs", "balance_weight", "exact", "coordinates", "curves", "title")
_KEYS = ("version", "mesh", *_MESH_KEYS, "parameters", "equation", *_PROBLEM_KEYS)
_EQUATION_KEYS = ("diffusion", "convection", "reaction", "source", "flux_source", "point_source")


def _check_version(tree: Any) -> None:
    version = tree.get("version") if isinstance(tree, dict) else None
    if version not in (None, str(FORMAT_VERSION)):
        raise InputError(f"this release reads format {FORMAT_VERSION}, not {version!r}", "version")


class ProblemFile:
    """A problem file that has been parsed, but not yet held against its mesh.

    Attributes:
        path: The file.
        mesh_path: The geometry or the mesh that it names.
    """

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
            self.outputs = self._content.get("outputs")
            self.title = self._content.get("title")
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
        """The file's parameters, with the `overrides` in place. An unknown name is refused."""
        given = self._content.get("parameters") or {}
        if not isinstance(given, dict):
            return given
        result = dict(given)
        spellings: dict[str, str] = {}
        for name, value in overrides.items():
            try:
                parameter = find_name("parameter", name, given, "parameters")
            except InputError as error:
                raise self.locate(error) from None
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
        from golsfem.api.idle_parameters import idle_notes  # these are slow to import
        from golsfem.api.problem import Problem

        parameters = self.parameters(overrides)
        self.adjustments(parameters)  # refuses a bad key before any file is read
        given = {key: self._content[key] for key in _PROBLEM_KEYS if key in self._content}
        arguments = {key: value for key, value in given.items() if value is not None}
        arguments |= {key: self._content.get(key) for key in _MESH_KEYS} | self._equation
        try:
            mesh = self._mesh_file(rtol)
            announce("checking the problem")
            problem = Problem(mesh, parameters=parameters, **arguments)
        except InputError as error:
            is_of_mesh = error.file and not error.key
            raise self.locate(InputError(str(error), "mesh") if is_of_mesh else error) from None
        problem.remarks += idle_notes(problem, arguments, overrides)
        for key in given:
            if key not in arguments:
                problem.remarks.append(f"The key {key} has no value, so it is ignored.")
        return problem

    @property
    def has_absolute_mesh_path(self) -> bool:
        """Whether the file would lose its mesh if the two were moved together."""
        return Path(self._content["mesh"].strip()).is_absolute()

    @property
    def names_entities(self) -> bool:
        """Whether its groups come from the numbers or the names of faces and bodies."""
        return "groups" in self._content or self.mesh_path.suffix.lower() not in (".geo", ".msh")

    def adjustments(self, parameters: Any, with_groups: bool = True) -> "Adjustments":
        """The keys `scale` and `geometry` for these `parameters`, and perhaps `groups` too."""
        from golsfem.files.msh.selections import read_adjustments

        try:
            if "scale" in self._content and self._content["scale"] is None:
                raise InputError("the value is missing", "scale")
            groups = self._content.get("groups") if with_groups else None
            geometry = self._content.get("geometry")
            return read_adjustments(self._content.get("scale"), groups, geometry, parameters)
        except InputError as error:
            raise self.locate(error) from None

    def _mesh_file(self, rtol: float | None) -> "MeshFile":
        from golsfem.api.meshes import MeshFile
        from golsfem.files.msh.selections import NO_ADJUSTMENTS
        from golsfem.mesh.curved.aim import USUAL, Aim

        aim = Aim(rtol) if rtol and rtol != USUAL.rtol else USUAL
        return MeshFile.at(self.mesh_path, aim, NO_ADJUSTMENTS)


def load_problem(path: str | Path, parameters: Mapping[str, Any] | None = None) -> "Problem":
    """Read a problem file, and mesh its geometry.

    Args:
        path: The YAML file.
        parameters: Other values for some of the parameters that it defines.

    Returns:
        A `Problem`.

    Raises:
        InputError: With the file, the line and the key, if the input is bad.
    """
    return ProblemFile(path).load(parameters or {})
