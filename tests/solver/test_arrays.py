"""Small dense algebra, against exact arithmetic."""

import numpy as np
import pytest
import sympy

from golsfem.arrays import EPSILON, span_cofactors


@pytest.mark.parametrize("width", [1, 1e-3, 1e-6, 1e-9])
def test_an_oblique_needle_loses_no_more_digits_than_its_corners_have(width):
    rng = np.random.default_rng(0)
    along = np.outer([1, 0.9, 0.8], [0.3, 0.5, 0.7])
    spans = along[..., None] + width * rng.normal(size=(3, 3, 5))
    matrices, determinants = span_cofactors(spans)
    for cell in range(5):
        exact = sympy.Matrix(3, 3, [sympy.Rational(entry) for entry in spans[..., cell].flat])
        allowed = 100 * EPSILON / width
        assert determinants[cell] == pytest.approx(float(exact.det()), rel=allowed, abs=0)
        truth = np.array(exact.cofactor_matrix(), dtype=float)
        assert np.abs(matrices[..., cell] - truth).max() <= allowed * np.abs(truth).max()


def test_a_flat_cell_has_no_volume():
    assert span_cofactors(np.ones((3, 3, 1)))[1] == 0
