"""Decide when thin cells take the place of bisection: in layers, along edges and among slivers."""

import numpy as np

from golsfem.adaptivity.boundary_layers import BoundaryLayers
from golsfem.adaptivity.budget import unknowns
from golsfem.adaptivity.degrees import degree_for_layers
from golsfem.adaptivity.level import Level, error_shapes
from golsfem.adaptivity.loop import Step
from golsfem.adaptivity.stretching import splits_across
from golsfem.arrays import Floats
from golsfem.elements.norms import aspect_ratios
from golsfem.mesh.refinement.layers import Layers, leaving_edges
from golsfem.mesh.refinement.splits import Cuts, EdgeSplits, InTurn, glued
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.plain import PlainProblem
from golsfem.reduction.singular.narrowing import narrowing

# A solid has singular edges once this share of the error lies to one side in its cells.
_ONE_SIDED_SHARE = 0.6
# Bisection would hand a poor shape on. So it is not used while the second share of the error lies
# in cells with an aspect ratio above the first number.
_SLIVER = 4
_SLIVER_SHARE = 0.3
# With splits, the radius falls with a power of the cells: the first at the start, and then what the
# last step has shown, within these limits. A step adds what that calls for, with this margin, but
# within these shares: the error shows only where the next cut belongs.
_FIRST_RATE = 1.5
_RATES = (1.0, 2.5)
_GROWTH_MARGIN = 1.08
_GROWTH = (0.15, 0.5)
# Around a pole, layers in this ratio bring the error there down to this share of the tolerance. It
# falls at least as the cells' size does. One step adds no more than so many.
_POLE_RATIO = 0.45
_POLE_SHARE = 0.3
_MOST_POLE_LAYERS = 4
# The same walls get further layers only if the radius has fallen by this factor since the last.
_GAIN_OF_LAYERS = 4
# A cut takes the cells' geometry from rounded points. So none is made once a cell is thinner than
# this share of the coordinates.
_THINNEST = 1e-12
# The coupled solver factorises on thin cells, so they start on no more than so many unknowns.
_MOST_COUPLED_UNKNOWNS = 600_000
# In a solid its factors are costlier still, so layers skip the corners and stay within this size.
_MOST_IN_COUPLED_LAYERS = 200_000
# In 3D, the layers along edges and corners take so many cells that no higher degree pays at first.
_HIGHEST_IN_LAYERS = {2: 8, 3: 4}


class Anisotropy:
    """Proposes steps with thin cells. Once a solid `is_stretched`, it keeps to them."""

    def __init__(self, plain: PlainProblem, is_coupled: bool, degree: int | None) -> None:
        """A `degree` of None leaves the choice to us."""
        self._systems = plain.systems
        self._is_coupled = is_coupled
        self._fixed_degree = degree
        self._last: tuple[int, int, float] | None = None  # degree, cells and error, before splits
        self._layered: set[int] = set()
        self._radius_for_more_layers = np.inf
        self.is_stretched = False

    def _may_cut(self, level: Level, goal: float) -> bool:
        interval = level.interval
        mesh = level.straight_mesh
        has_work = interval.radius > goal and interval.indicators.any()
        is_costly = self._is_coupled and level.unknowns > _MOST_COUPLED_UNKNOWNS
        is_affordable = self.is_stretched or not is_costly
        return bool(has_work and is_affordable and _has_digits_to_spare(mesh))

    def layers(self, level: Level, goal: float, rtol: float) -> Step | None:
        """A step that resolves boundary layers, if thin ones keep the radius above the `goal`."""
        mesh = level.straight_mesh
        layers = BoundaryLayers(mesh, self._systems, level.interval.indicators, rtol)
        if not (layers and self._may_cut(level, goal)):
            return None
        radius = level.interval.radius
        if self._layered.issuperset(layers.groups) and radius > self._radius_for_more_layers:
            return None
        # This counts even if the budget then refuses the step, which is costly to propose again.
        self._layered.update(layers.groups)
        self._radius_for_more_layers = radius / _GAIN_OF_LAYERS
        wanted = degree_for_layers(layers.accuracy, mesh.dimension)
        degree = self._fixed_degree or min(wanted, _HIGHEST_IN_LAYERS[mesh.dimension])
        is_coupled_solid = self._is_coupled and mesh.dimension == 3
        cuts = layers.cuts(degree, walls_only=is_coupled_solid)
        if cuts is None:
            return None
        if is_coupled_solid and unknowns(cuts.of(mesh), degree) > _MOST_IN_COUPLED_LAYERS:
            return None
        return Step(None, degree, cuts)

    def splits(self, level: Level, goal: float, degree: int) -> Step | None:
        """A step to this `degree` that splits single edges, on the way to the radius `goal`."""
        if level.degree == 1 or level.interval.advice or not self._may_cut(level, goal):
            return None
        mesh = level.straight_mesh
        indicators = level.interval.indicators
        error = indicators.sum()
        is_in_slivers = indicators @ (aspect_ratios(mesh.spans) > _SLIVER) > _SLIVER_SHARE * error
        if mesh.dimension == 2 and not is_in_slivers:
            return None
        shapes = error_shapes(level)
        if mesh.dimension == 3:
            is_one_sided = shapes.one_sided_share(indicators, level.degree) > _ONE_SIDED_SHARE
            self.is_stretched |= bool(is_one_sided or is_in_slivers)
            if not self.is_stretched:
                return None
        needed = _GROWTH_MARGIN * (error / goal) ** (1 / self._rate(level)) - 1 if goal else np.inf
        growth = float(np.clip(needed, *_GROWTH))
        splits = splits_across(mesh, shapes, indicators, growth)
        return Step(None, degree, _even_at_poles(mesh, splits, indicators, goal))

    def _rate(self, level: Level) -> float:
        """The power of the cells with which the error is falling. Remembers the `level`."""
        last = self._last
        cells = level.straight_mesh.cell_count
        error = float(level.interval.indicators.sum())
        self._last = level.degree, cells, error
        if last is None or last[0] != level.degree or last[1] >= cells:
            return _FIRST_RATE
        return float(np.clip(np.log(last[2] / error) / np.log(cells / last[1]), *_RATES))


def _even_at_poles(mesh: Mesh, splits: EdgeSplits, indicators: Floats, goal: float) -> Cuts:
    """The `splits`, but with even layers in place of those that lead to a pole.

    A single cut there would leave cells that look wide from it, and so under-resolve its data.
    """
    at_pole = mesh.is_pole[splits.edges]
    if not at_pole.any():
        return splits
    others = splits.among(~(at_pole[0] | at_pole[1]))
    fine = others.of(mesh)
    nodes = glued(fine, np.arange(fine.node_count))
    chosen = np.isin(nodes, nodes[splits.edges[at_pole]])
    error = indicators @ chosen[mesh.corners].any(axis=0)
    wanted = np.log(error / (_POLE_SHARE * goal or error)) / -np.log(_POLE_RATIO)
    shares = _POLE_RATIO ** np.arange(1, np.clip(np.ceil(wanted), 1, _MOST_POLE_LAYERS) + 1)
    count = leaving_edges(fine, chosen).shape[1]
    layers = Layers(chosen, np.repeat(shares[:, None], count, axis=1))
    return InTurn([others, layers, *narrowing(layers.of(fine), fine.points[chosen])])


def _has_digits_to_spare(mesh: Mesh) -> bool:
    return bool(_THINNEST * np.abs(mesh.points).max() * mesh.steepness().max() < 1)
