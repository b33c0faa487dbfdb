from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
import sympy

import golsfem
from golsfem.expressions.parser import parse
from golsfem.expressions.tree import evaluate
from manufactured import interface, lshape
from manufactured.smooth import prove_continuous
from manufactured.symbols import written, x, y
from tests.support import ROOT
from workflow.scripts.manufacture import reference_record

# Computed independently of this project, at 30 digits or more.
VALUES = {
    "interface": "5.058351722069307120",
    "mommer_stevenson": "-0.006340363255604056679",
    "boundary_layers": "0.105287161433305477",
    "lshape_j1": "1.788603126488418690",
    "lshape_j2": "-1.032650496551494792",
    "lshape_j3": "0.130002152935572807",
    "lshape_j4": "0.157712193795525815",
}


@pytest.mark.parametrize("name", VALUES)
def test_every_route_gives_the_reference_value(name):
    routes = reference_record(name.partition("_j")[0], name)["routes"]
    assert len(routes) >= 2
    for value in routes.values():
        assert abs(Decimal(value) / Decimal(VALUES[name]) - 1) < 1e-17


def test_the_proof_of_continuity_can_fail():
    outer = replace(interface.REGIONS["omega_1"], g2=sympy.zeros(2, 1))
    with pytest.raises(ArithmeticError, match=r"r \. n is continuous"):
        prove_continuous(interface.REGIONS["omega_0"], outer, (1, 1), {y: 1 - x})


def test_rounding_cannot_flip_the_angle_beside_the_corner():
    points = np.array([[1, 1, 1e-17, -1e-17], [-1e-17, 1e-17, -1, -1]])
    assert evaluate([parse(written(lshape.U), {})], points)[0] == pytest.approx(0, abs=1e-15)


# For each region: its area, and functions that are non-negative exactly on it.
CORNERS = [
    (0.5, lambda x, y: [x + y - 1]),
    (0.5, lambda x, y: [-1 - x - y]),
    (3, lambda x, y: [1 - abs(x + y)]),
]
REGIONS = {
    "interface": dict(zip(["omega_1", "omega_2", "omega_0"], CORNERS, strict=True)),
    "mommer_stevenson": dict(zip(["T_p", "T_d", "rest"], CORNERS, strict=True)),
    "boundary_layers": {"square": (1, lambda x, y: [x, y, 1 - x, 1 - y])},
    "lshape": {
        "plate": (3, lambda x, y: [np.maximum(-x, y)]),
        "omega_0": (0.25, lambda x, y: [-0.5 - x, -0.5 - y]),
        "T_0": (0.25, lambda x, y: [y - x, -1 - x - y]),
    },
    "interface_3d": {
        "soft": (0.5, lambda x, y, z: [0.5 - x]),
        "hard": (0.5, lambda x, y, z: [x - 0.5]),
    },
    "fichera": {"solid": (7, lambda x, y, z: [-np.minimum(np.minimum(x, y), z)])},
}


@pytest.mark.parametrize("geometry", REGIONS)
def test_regions_have_their_areas_and_no_cell_crosses_an_interface(geometry):
    mesh = golsfem.read_mesh(ROOT / "manufactured" / f"{geometry}.geo")
    assert mesh.notes == () and np.ptp(mesh.volumes) == 0
    assert {group.name for group in mesh.region_groups} == set(REGIONS[geometry])
    for group in mesh.region_groups:
        cells, (area, sides) = (
            np.flatnonzero(np.isin(mesh.regions, list(group.labels))),
            REGIONS[geometry][group.name],
        )
        assert mesh.volumes[cells].sum() == pytest.approx(area)
        assert np.min(sides(*mesh.cell_vertices(cells))) >= 0
