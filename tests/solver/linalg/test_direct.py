"""Why a factorisation fails."""

from unittest.mock import Mock

import numpy as np
import pytest
from scipy.sparse import csr_array

from golsfem import PrecisionError
from golsfem.linalg import direct


def test_a_failed_allocation_is_not_a_singular_matrix(monkeypatch):
    with pytest.raises(PrecisionError):
        direct.Factorisation(csr_array(np.ones((2, 2))))
    failure = RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173")
    monkeypatch.setattr(direct, "splu", Mock(side_effect=failure))
    with pytest.raises(MemoryError):
        direct.Factorisation(csr_array(np.eye(2)))
