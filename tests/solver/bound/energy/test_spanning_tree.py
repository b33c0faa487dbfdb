"""The flows along a spanning tree balance their sources."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from golsfem.bound.energy.spanning_tree import SpanningTree
from golsfem.errors import PrecisionError


def incidence(pairs, count):
    """The node `count` is the ground."""
    matrix = np.zeros((count + 1, len(pairs)))
    for resistor, pair in enumerate(pairs):
        matrix[list(pair), resistor] = 1, -1
    return csr_array(matrix[:count])


@pytest.mark.parametrize("seed", range(5))
def test_every_node_is_balanced(seed):
    rng = np.random.default_rng(seed)
    path = rng.permutation(31)
    pairs = [*np.c_[path[:-1], path[1:]], *(rng.choice(31, 2, replace=False) for _ in range(60))]
    conductances = 10 ** rng.uniform(-9, 9, len(pairs))
    conductances[-10:] = 0
    sources = rng.standard_normal(30)
    matrix = incidence(pairs, 30)
    flows = SpanningTree(matrix, conductances).flows(sources)
    assert matrix @ flows == pytest.approx(sources, abs=1e-13) and not flows[-10:].any()


def test_a_detour_avoids_a_poor_resistor():
    tree = SpanningTree(incidence([(0, 2), (0, 1), (1, 2)], 2), np.array([1e-6, 1, 1]))
    assert tree.flows(np.array([1.0, 0])).tolist() == [0, 1, 1]


def test_a_node_without_a_way_to_ground_is_refused():
    with pytest.raises(PrecisionError, match="too weakly"):
        SpanningTree(incidence([(0, 2), (0, 1)], 2), np.array([1.0, 0]))
