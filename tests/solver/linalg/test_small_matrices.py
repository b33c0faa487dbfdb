"""Stacks of small matrices, against their defining identity."""

import numpy as np
import pytest

from golsfem.errors import PrecisionError
from golsfem.linalg.small_matrices import inverses


@pytest.mark.parametrize("size", [1, 4, 9, 16, 131])
def test_the_inverse_on_the_free_rows(size):
    rng = np.random.default_rng(size)
    factors = rng.standard_normal((3, size, 2 * size))
    matrices = factors @ factors.mT
    assert inverses(matrices) @ matrices == pytest.approx(np.array([np.eye(size)] * 3), abs=1e-10)
    free = rng.random((3, size)) < 0.7
    kept = matrices * free[:, None] * free[:, :, None]
    assert inverses(matrices, free) @ kept == pytest.approx(np.eye(size) * free[:, None], abs=1e-10)


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(PrecisionError, match="singular"):
        inverses(np.array([[[1.0, 2.0], [2.0, 1.0]]]))
