"""`python -m benchmarks.parts.peer FILE VALUE RTOL` times NGSolve on a problem file of a part.

Netgen meshes the part, and the order rises until the output is within RTOL of the VALUE. The time
is that of the mesh and of the last order alone, on one thread, as if that order had been known. It
is printed as JSON. The file must have constant data, and one output: a mean, or a flux.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any, NamedTuple

import gmsh
import ngsolve as ng
import numpy as np
import sympy
import yaml
from netgen.occ import Glue, OCCGeometry

from golsfem.arrays import Floats

_ORDERS = range(1, 7)
_CURVATURE_SAFETY = 1.5
_KEYS = ("points", "curves", "surfaces", "volumes")


class Part(NamedTuple):
    """A CAD `file`, and for each of its `groups` the centres and sizes (n, 4) of its members."""

    file: Path
    dimension: int
    groups: dict[tuple[int, str], Floats]


def _part(path: Path, content: dict[str, Any], folder: Path) -> Part:
    """Have Gmsh find the groups, and export a script's geometry into the `folder`."""
    file = path.parent / content["mesh"]
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(file))
    model = gmsh.model
    members = {
        (key[0], model.getPhysicalName(*key)): model.getEntitiesForPhysicalGroup(*key)
        for key in model.getPhysicalGroups()
    }
    for name, group in content.get("groups", {}).items():
        members |= {(_KEYS.index(kind), name): tags for kind, tags in group.items()}
    groups = {
        (kind, name): np.array(
            [[*model.occ.getCenterOfMass(kind, tag), model.occ.getMass(kind, tag)] for tag in tags]
        )
        for (kind, name), tags in members.items()
    }
    if file.suffix == ".geo":
        file = folder / "part.brep"
        gmsh.write(str(file))
    return Part(file, model.getDimension(), groups)


def _mesh(part: Part) -> Any:
    """Netgen's mesh. What is in no group is called "default", or "inside" between two bodies."""
    d = part.dimension
    whole = OCCGeometry(str(part.file)).shape
    shape = Glue(list(whole.solids if d == 3 else whole.faces))
    entities = {1: shape.edges, 2: shape.faces, 3: shape.solids}
    rims = [list(body.faces if d == 3 else body.edges) for body in entities[d]]
    entities[d].name = "default"
    for facet in entities[d - 1]:
        is_inside = len(rims) > 1 and sum(facet in rim for rim in rims) > 1
        facet.name = "inside" if is_inside else "default"
    for (kind, name), wanted in part.groups.items():
        listed = list(entities[kind])
        places = np.array([[*(one.center[i] for i in range(3)), one.mass] for one in listed])
        for row in wanted:
            listed[np.abs(places - row).sum(axis=1).argmin()].name = name
    geometry = OCCGeometry(shape, dim=d)
    return ng.Mesh(geometry.GenerateMesh(curvaturesafety=_CURVATURE_SAFETY))


def _number(text: Any) -> float:
    return float(sympy.sympify(text))


def _by_region(mesh: Any, datum: Any) -> Any:
    values = datum if isinstance(datum, dict) else {".*": datum}
    return mesh.MaterialCF({name: _number(value) for name, value in values.items()}, default=0)


def _solver(mesh: Any, content: dict[str, Any]) -> Callable[[int], float]:
    """The output as a function of the order. The equation is scaled in place of the mesh."""
    scale = _number(content.get("scale", 1))
    diffusion = _by_region(mesh, content["equation"]["diffusion"])
    source = _by_region(mesh, content["equation"].get("source", 0)) * scale**2
    conditions = [(name, *entry.popitem()) for name, entry in content["boundary"].items()]
    held = {name: _number(value) for name, kind, value in conditions if kind == "dirichlet"}
    robin = {
        name: (_number(value["coefficient"]) * scale, _number(value["ambient"]))
        for name, kind, value in conditions
        if kind == "robin"
    }
    inflows = {name: h * ambient for name, (h, ambient) in robin.items()} | {
        name: -_number(value) * scale for name, kind, value in conditions if kind == "neumann"
    }
    (output,) = content["outputs"].values()
    ((output_kind, weights),) = output.items()
    (place,) = weights if isinstance(weights, dict) else [".*"]

    def solve(order: int) -> float:
        mesh.Curve(max(order, 3))
        space = ng.H1(mesh, order=order, dirichlet="|".join(held))
        u, v = space.TnT()
        form = diffusion * ng.grad(u) * ng.grad(v) * ng.dx(bonus_intorder=2)
        for name, (h, _) in robin.items():
            form += h * u * v * ng.ds(name, bonus_intorder=2)
        load = (source + ng.Parameter(0)) * v * ng.dx(bonus_intorder=2)  # or a zero drops out
        for name, inflow in inflows.items():
            load += inflow * v * ng.ds(name, bonus_intorder=4)
        matrix = ng.BilinearForm(form, symmetric=True).Assemble().mat
        vector = ng.LinearForm(load).Assemble().vec
        solution = ng.GridFunction(space)
        if held:
            solution.Set(mesh.BoundaryCF(held, default=0), ng.BND)
        inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        solution.vec.data += inverse * (vector - matrix * solution.vec)
        if output_kind == "flux":
            weight = ng.GridFunction(space)
            weight.Set(mesh.BoundaryCF({place: 1}, default=0), ng.BND)
            residual = (vector - matrix * solution.vec).Evaluate()
            return ng.InnerProduct(residual, weight.vec) * scale ** (mesh.dim - 2)
        measure = ng.ds(place) if place in mesh.GetBoundaries() else ng.dx(place)
        return ng.Integrate(solution * measure, mesh) / ng.Integrate(ng.CF(1) * measure, mesh)

    return solve


def time_peer(path: Path, value: float, rtol: float) -> dict[str, Any]:
    """The `seconds` for the mesh and the first `order` that is within `rtol` of the `value`."""
    ng.SetNumThreads(1)
    content = yaml.safe_load(path.read_text())
    with TemporaryDirectory() as name:
        part = _part(path, content, Path(name))
        start = process_time()
        mesh = _mesh(part)
        meshing = process_time() - start
    solve = _solver(mesh, content)
    for order in _ORDERS:
        start = process_time()
        found = solve(order)
        if abs(found - value) <= rtol * abs(value):
            return {"seconds": meshing + process_time() - start, "order": order, "value": found}
    return {"value": found}


if __name__ == "__main__":
    file, value, rtol = sys.argv[1:]
    print(json.dumps(time_peer(Path(file), float(value), float(rtol))))
