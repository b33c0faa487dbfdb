import numpy as np
import pytest

from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.folds import may_fold


@pytest.mark.parametrize("d", [2, 3])
def test_the_proof_agrees_with_dense_samples(d):
    random, count = np.random.default_rng(d), 150
    vertices = np.eye(d + 1)[:, 1:] + 0.1 * random.normal(size=(count, d + 1, d))
    displacements = random.normal(size=(count, len(bernstein.indices(d + 1, 3)), d)) * 0.1
    element_maps = ElementMaps(3, vertices, displacements, np.zeros(count))
    points = (bernstein.indices(d + 1, 16) / 16 @ vertices).T
    sites = np.concatenate([points, np.broadcast_to(np.arange(count), points[:1].shape)])
    least, doubtful = (
        np.linalg.det(element_maps.jacobians(sites).T).min(axis=1),
        may_fold(element_maps),
    )
    assert doubtful[least <= 0].all() and not doubtful[least > 0.03].any()
    assert 20 < doubtful.sum() < count - 20
