"""Choose how the edges run within each curved surface.

An edge may be its chord's nearest points, or straight in the surface's parameters. The first knows
nothing of poles and uneven parameters. The second stays within a narrow strip, such as a chamfer,
which the first would leave.
"""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, sum_by
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.blending import blend
from golsfem.mesh.curved.folds import sample_points
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh
from golsfem.meshing.curving.displacements import Fit, fit_element_maps

_DEGREE = 2  # of the fits that are compared
# Nearest points are taken only if they bring the squared unevenness below this share, since edges
# along the parameters are split more regularly.
_CLEAR_GAIN = 0.5


def with_best_paths(classified: ClassifiedMesh) -> ClassifiedMesh:
    """The mesh with those surfaces listed `by_parameters` whose faces are then distorted less."""
    if classified.drawing.dimension == 2:
        return classified
    tags, surfaces = np.unique(classified.curved(2).tags, return_inverse=True)
    nearest, parametric = (
        sum_by(surfaces, _unevenness(replace(classified, by_parameters=chosen)) ** 2)
        for chosen in ((), tuple(tags.tolist()))
    )
    return replace(
        classified, by_parameters=tuple(tags[nearest > _CLEAR_GAIN * parametric].tolist())
    )


def _unevenness(classified: ClassifiedMesh) -> Floats:
    """1 - min / max of the signed area element, on each curved face (n,); above 1 at a fold."""
    fit: Fit = fit_element_maps(classified, _DEGREE, measure=False)
    faces = classified.curved(2).nodes
    controls = bernstein.indices(3, _DEGREE) / _DEGREE @ classified.points[faces]
    controls += blend(_DEGREE, faces, fit.displacements)[0]
    slopes = bernstein.basis(_DEGREE, sample_points(2)).T @ bernstein.slopes(3, _DEGREE)
    normals = np.cross((slopes[1] - slopes[0]) @ controls, (slopes[2] - slopes[0]) @ controls)
    elements = (normals * normals.mean(axis=1, keepdims=True)).sum(axis=2)
    return 1 - elements.min(axis=1) / (elements.max(axis=1) + np.finfo(float).tiny)
