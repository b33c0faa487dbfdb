"""Outputs of plain problems from NGSolve, on Netgen's mesh of the section, graded at its corners.

Each patch, a region within a layer, has its own copy of the unknowns. Copies are identified along
edges without a condition. A flux through a constrained edge is the residual of the test function
that is 1 on it, which is the sum over its vertices in NGSolve's hierarchical basis.
"""

from typing import Any

import ngsolve
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from benchmarks.front_door.formulas import ONE, Array, Formula, evaluate, values_at
from benchmarks.front_door.problem import Condition, Estimate, Output, Probe, Problem, Term
from benchmarks.front_door.quadrature import size_of
from benchmarks.front_door.reference_mesh import graded_mesh
from benchmarks.front_door.section import Cell, Edge, Face, Section, Side

_MESH_SIZES = (0.3, 0.22, 0.16, 0.11, 0.08, 0.06, 0.045)
_SIZE_ERROR = 1e-7
_FUNCTIONS = {
    "sin": ngsolve.sin,
    "cos": ngsolve.cos,
    "sqrt": ngsolve.sqrt,
    "step": lambda value: ngsolve.IfPos(value, 1, 0),
}


def _field(formula: Formula) -> Any:
    return ngsolve.CF(evaluate(formula, (ngsolve.x, ngsolve.y, 0.0), _FUNCTIONS))


def _patch(cell: Cell) -> tuple[int, str]:
    return cell.layer, cell.region


class _Discretisation:
    """The solution at one order. Vectors have the shape (patches, unknowns of the whole mesh)."""

    def __init__(
        self, section: Section, problem: Problem, order: int, grading: int, size: float
    ) -> None:
        self.section = section
        self.problem = problem
        self.mesh = graded_mesh(section, problem, order, grading, size)
        self.space = ngsolve.H1(self.mesh, order=order)
        self.patches = list(dict.fromkeys(map(_patch, section.cells)))
        self.shape = (len(self.patches), self.space.ndof)
        self.is_vertex = np.arange(self.space.ndof) < self.mesh.nv
        self.measure = 2 * np.pi * ngsolve.x
        if section.draw.among("plane", "extruded"):
            self.measure = ngsolve.CF(section.depth if "extruded" in section.draw else 1)
        self.conditions = {
            edge: problem.conditions[name]
            for name, face in section.faces.items()
            if name in problem.conditions
            for edge in face.edges
        }
        self.blocks: dict[tuple[int, int], Any] = {}
        self.load = np.zeros(self.shape)
        self._assemble()
        self.classes = self._classes()
        self.solution, self.residual = self._solve()

    def _index(self, cell: Cell) -> int:
        return self.patches.index(_patch(cell))

    def _on_cells(self, cells: list[Cell]) -> Any:
        return self.mesh.Materials("|".join(f"cell{self.section.cells.index(c)}" for c in cells))

    def _on_edge(self, edge: Edge) -> Any:
        return self.mesh.Boundaries(f"edge{self.section.edges.index(edge)}")

    def _unknowns(self, region: Any) -> Any:
        return np.array(self.space.GetDofs(region), bool)

    def _integral(self, integrand: Any, region: Any) -> Any:
        differential = ngsolve.dx if region.VB() == ngsolve.VOL else ngsolve.ds
        return self.measure * integrand * differential(definedon=region, bonus_intorder=4)

    def _vector(self, integrand: Any, region: Any) -> Array:
        form = ngsolve.LinearForm(self.space)
        form += self._integral(integrand, region)
        return form.Assemble().vec.FV().NumPy().copy()

    def _matrix(self, integrand: Any, region: Any) -> Any:
        form = ngsolve.BilinearForm(self.space, check_unused=False)
        form += self._integral(integrand, region)
        values, columns, starts = (np.array(array) for array in form.Assemble().mat.CSR())
        matrix = sparse.csr_matrix((values, columns, starts.astype(int)), (self.space.ndof,) * 2)
        matrix.eliminate_zeros()
        return matrix

    def _add(self, row: int, column: int, matrix: Any) -> None:
        self.blocks[row, column] = self.blocks.get((row, column), 0) + matrix

    def _at(self, probe: Probe) -> Array:
        """The basis functions' values at a point."""
        x, y, *others = probe.position
        radius = np.hypot(x, others[0]) if "revolved" in self.section.draw else x
        form = ngsolve.LinearForm(self.space)
        form += self.space.TestFunction()(float(radius), float(y))
        return form.Assemble().vec.FV().NumPy().copy()

    def _cells_of(self, index: int) -> list[Cell]:
        return [cell for cell in self.section.cells if self._index(cell) == index]

    def _assemble(self) -> None:
        trial, test = self.space.TnT()
        problem = self.problem
        for index, (_, name) in enumerate(self.patches):
            self._add(index, index, sparse.csr_matrix((self.space.ndof,) * 2))
            if name not in problem.diffusion:
                continue
            region = self._on_cells(self._cells_of(index))
            matrix = ngsolve.CF(tuple(problem.diffusion[name][:2, :2].ravel()), dims=(2, 2))
            form = (matrix * ngsolve.grad(trial)) * ngsolve.grad(test)
            if problem.convection:
                flow = ngsolve.CF(tuple(map(_field, problem.convection[:2])))
                form += flow * ngsolve.grad(trial) * test
            if name in problem.reaction:
                form += _field(problem.reaction[name]) * trial * test
            self._add(index, index, self._matrix(form, region))
            if name in problem.source:
                self.load[index] += self._vector(_field(problem.source[name]) * test, region)
        if problem.point_source:
            probe, strength = problem.point_source
            self.load[self._index(probe.cell)] += strength * self._at(probe)
        for edge, condition in self.conditions.items():
            self._assemble_edge(edge, condition)

    def _assemble_edge(self, edge: Edge, condition: Condition) -> None:
        trial, test = self.space.TnT()
        region = self._on_edge(edge)
        indices = [self._index(side.cell) for side in self.section.sides([edge])]
        if condition.kind in ("robin", "contact"):
            mass = self._matrix(_field(condition.coefficient) * trial * test, region)
            for index in indices:
                self._add(index, index, mass)
            if condition.kind == "contact":
                self._add(indices[0], indices[1], -mass)
                self._add(indices[1], indices[0], -mass)
        if condition.kind in ("robin", "neumann"):
            factor = condition.coefficient if condition.kind == "robin" else -ONE
            self.load[indices] += self._vector(_field(factor * condition.value) * test, region)

    def _constrained(self) -> list[tuple[Condition, Any]]:
        """Each Dirichlet or floating condition, with the mask of its unknowns."""
        found = []
        for name, condition in self.problem.conditions.items():
            if condition.kind not in ("dirichlet", "floating"):
                continue
            mask = np.zeros(self.shape, bool)
            face: Face | None = self.section.faces.get(name)
            for side in self.section.sides(face.edges) if face else []:
                mask[self._index(side.cell)] |= self._unknowns(self._on_edge(side.edge))
            if cells := self.section.regions.get(name):
                mask[self._index(cells[0])] = self._unknowns(self._on_cells(cells))
            found.append((condition, mask))
        return found

    def _classes(self) -> Any:
        """The same label for all copies that are one unknown."""
        numbers = np.arange(self.load.size).reshape(self.shape)
        links = [np.zeros((2, 0), int)]
        for edge in self.section.edges:
            cells = [side.cell for side in edge.sides]
            is_left_out = any(self.section.role(cell) == "left_out_region" for cell in cells)
            if len(cells) == 2 and edge not in self.conditions and not is_left_out:
                rows = numbers[[self._index(cell) for cell in cells]]
                links.append(rows[:, self._unknowns(self._on_edge(edge))])
        for condition, mask in self._constrained():
            if condition.kind == "floating":
                vertices = numbers[mask & self.is_vertex]
                links.append(np.array([vertices[:-1], vertices[1:]]))
        pairs = np.hstack(links)
        graph = sparse.coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), (self.load.size,) * 2)
        return connected_components(graph, directed=False)[1].reshape(self.shape)

    def _solve(self) -> tuple[Array, Array]:
        rows = range(len(self.patches))
        broken = sparse.bmat([[self.blocks.get((i, j)) for j in rows] for i in rows], "csr")
        size = self.load.size
        spread = sparse.csr_matrix((np.ones(size), (np.arange(size), self.classes.ravel())))
        matrix = (spread.T @ broken @ spread).tocsr()
        load = spread.T @ self.load.ravel()
        values = np.zeros(len(load))
        is_free = matrix.diagonal() != 0
        vertices = np.array([vertex.point for vertex in self.mesh.vertices])
        for condition, mask in self._constrained():
            is_free[self.classes[mask & ~self.is_vertex]] = False
            patches, nodes = np.nonzero(mask & self.is_vertex)
            labels = self.classes[patches, nodes]
            if condition.kind == "floating":
                load[labels[0]] -= condition.value.value
            else:
                is_free[labels] = False
                values[labels] = values_at(condition.value, vertices[nodes])
        if "fluxes_alone" in self.section.draw:
            labels = self.classes[:, self.is_vertex].ravel()
            is_free[labels[is_free[labels]][0]] = False
        reduced = matrix[is_free][:, is_free].tocsc()
        factor = splu(reduced, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        values[is_free] = factor.solve((load - matrix @ values)[is_free])
        solution = values[self.classes]
        return solution, self.load - (broken @ solution.ravel()).reshape(self.shape)

    def _trace(self, weight: Formula, side: Side) -> float:
        vector = self._vector(_field(weight) * self.space.TestFunction(), self._on_edge(side.edge))
        return float(vector @ self.solution[self._index(side.cell)])

    def _total(self, formula: Formula, edge: Edge) -> float:
        vector = self._vector(_field(formula) * self.space.TestFunction(), self._on_edge(edge))
        return float(vector[self.is_vertex].sum())

    def _flux(self, sides: tuple[Side, ...]) -> float:
        """The flux with weight 1 through the sides of one face."""
        condition = self.conditions.get(sides[0].edge)
        kind = condition.kind if condition else ""
        if condition and kind not in ("dirichlet", "floating"):
            return sum(self._natural_flux(condition, side) for side in sides)
        mask = np.zeros(self.shape, bool)
        for side in sides:
            mask[self._index(side.cell)] |= self._unknowns(self._on_edge(side.edge))
        mask &= self.is_vertex
        is_transfer = not condition and len(self.section.sides([sides[0].edge])) == 2
        if not is_transfer:
            mask = np.isin(self.classes, self.classes[mask])
        return float(self.residual[mask].sum())

    def _natural_flux(self, condition: Condition, side: Side) -> float:
        film = condition.coefficient
        if condition.kind == "robin":
            return self._trace(film, side) - self._total(film * condition.value, side.edge)
        if condition.kind == "contact":
            other = next(other for other in side.edge.sides if other != side)
            return self._trace(film, side) - self._trace(film, other)
        return self._total(condition.value, side.edge) if condition.value.value else 0.0

    def size_error(self) -> float:
        """The total by which the mesh misses the sizes of the cells, over the size of the body."""
        cells = self.section.cells
        meshed = [
            ngsolve.Integrate(self.measure, self.mesh, order=14, definedon=self._on_cells([cell]))
            for cell in cells
        ]
        exact = np.array([size_of(self.section, [cell]) for cell in cells])
        return float(np.abs(meshed - exact).sum() / exact.sum())

    def value(self, term: Term) -> float:
        """The value of one term of an output."""
        if term.probe:
            return float(self._at(term.probe) @ self.solution[self._index(term.probe.cell)])
        if term.kind == "flux":
            return self._flux(term.sides)
        total = sum(self._trace(term.weight[0], side) for side in term.sides)
        test = self.space.TestFunction()
        for cell in term.cells:
            weight = ngsolve.CF(tuple(map(_field, term.weight[:2])))
            integrand = weight * (ngsolve.grad(test) if term.kind == "gradient" else test)
            vector = self._vector(integrand, self._on_cells([cell]))
            total += float(vector @ self.solution[self._index(cell)])
        return total


def reference_values(
    section: Section, problem: Problem, outputs: dict[str, Output]
) -> dict[str, Estimate]:
    """The outputs at the best of three orders, with a slack from their differences.

    Two orders can agree by chance. The factor also covers the slow convergence at a corner where
    materials meet, and the floor covers the search for a point in a curved element.
    """
    ngsolve.SetNumThreads(1)
    # Now and then Netgen bends an edge wrongly, and equally so at all orders.
    for size in _MESH_SIZES:
        finest = _Discretisation(section, problem, 6, 7, size)
        if finest.size_error() < _SIZE_ERROR:
            break
    else:
        raise RuntimeError("Netgen's mesh does not have the size of the body")
    levels = [_Discretisation(section, problem, *level, size) for level in ((3, 3), (4, 5))]
    levels.append(finest)
    estimates = {}
    for name, output in outputs.items():
        rough, fair, best = (sum(map(level.value, output.terms)) for level in levels)
        slack = max(3 * abs(best - fair), 0.1 * abs(best - rough)) + 1e-7 * (1 + abs(best))
        estimates[name] = Estimate(best, slack)
    return estimates
