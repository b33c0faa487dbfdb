# The public API. Type checkers read this list, and so does lazy_loader.

from .adaptivity.level import Level as Level
from .adaptivity.potential import Potential as Potential
from .adaptivity.stopping import Result as Result
from .api.adapt import adapt as adapt
from .api.certify import Certificate as Certificate
from .api.certify import certify as certify
from .api.meshes import read_mesh as read_mesh
from .api.problem import Problem as Problem
from .api.problem_file import load_problem as load_problem
from .errors import InputError as InputError
from .errors import PrecisionError as PrecisionError
from .files.potentials import read_potential as read_potential
from .mesh.building.construction import mesh_from_arrays as mesh_from_arrays
from .mesh.simplicial import Mesh as Mesh
from .plots.fields import plot as plot
from .studies.find import Bracket as Bracket
from .studies.find import find as find
from .studies.solve import solve as solve
from .studies.solve import solve_all as solve_all
from .sweeps.sweep import sweep as sweep

__version__: str
