import pytest

from golsfem import InputError
from golsfem.files.yaml_tree import load_tree


def test_own_keys_win_and_then_the_earlier_map():
    tree, _ = load_tree("a: &a {x: 1, y: 1}\nb: &b {x: 2, y: 2, z: 2}\nc: {y: 3, <<: [*a, *b]}")
    assert tree["c"] == {"x": "1", "y": "3", "z": "2"}


@pytest.mark.parametrize("value", ["1", "[{x: 1}, 2]"])
def test_only_maps_are_merged(value):
    with pytest.raises(InputError, match="c: line 2: '<<' merges a map or a list of maps"):
        load_tree(f"c:\n  <<: {value}")
