"""Periodic sides on meshes that match, against closed forms."""

from math import cosh, exp, log, pi, sinh

import numpy as np
import pytest

import golsfem
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.splits import EdgeSplits
from tests.solver.seams.cells import assert_holds, assert_overlap, grid, guaranteed, joined

HALVES = {"a": lambda x, *_: x < 0.5, "b": lambda x, *_: x > 0.5}
TENSOR = {"K": {"effective": ["x", "y"]}}
WALLS = {"south": {"dirichlet": 0}, "north": {"dirichlet": 0}}


@pytest.mark.parametrize("counts", [(2, 1), (4, 3), (2, 1, 1), (2, 3, 2)])
def test_a_laminate_has_the_two_means_even_if_a_cell_touches_both_sides(counts):
    axes = list("xyz"[: len(counts)])
    problem = golsfem.Problem(
        grid(counts, HALVES),
        diffusion={"a": 1, "b": 4},
        boundary=joined(len(counts)),
        outputs={"K": {"effective": axes}},
    )
    results = guaranteed(problem, 1e-10)
    assert_holds(results, K_xx=1.6, K_yy=2.5, K_xy=0, K_yx=0)
    assert len(results) == len(counts) ** 2


def test_a_uniform_tensor_is_its_own_effective_one_whatever_the_other_data():
    problem = golsfem.Problem(
        grid((3, 3)),
        diffusion=[[2, 0.5], [0.5, 1]],
        source="sin(2*pi*x)",
        boundary=joined(east=3),
        outputs=TENSOR | {"d": {"formula": "K[x,x]*K[y,y] - K[x,y]*K[y,x]"}},
    )
    assert_holds(guaranteed(problem, 1e-10), K_xx=2, K_xy=0.5, K_yy=1, d=1.75)


def test_kellers_identity_holds_for_a_cell_without_symmetry():
    """Exchanging k for 1 / k gives K / det(K)."""
    shape = {
        "grain": lambda x, y: ((x < 0.5) & (y < 0.25)) | ((x < 0.25) & (y < 0.75) & (y > x - 1)),
    }
    found = [
        guaranteed(
            golsfem.Problem(
                grid((4, 4), shape),
                diffusion={"grain": k, "default": 1},
                boundary=joined(),
                outputs=TENSOR
                | {
                    f"R{a}{b}": {"formula": f"K[{a},{b}]/(K[x,x]*K[y,y] - K[x,y]^2)"}
                    for a, b in ("xx", "xy", "yy")
                },
            ),
            1e-6,
            atol=1e-7,
        )
        for k in (7, "1/7")
    ]
    assert abs(found[0]["K[x,y]"].value) > 0.01
    for a, b in ("xx", "xy", "yy"):
        assert_overlap({"K": found[0][f"R{a}{b}"]}, {"K": found[1][f"K[{a},{b}]"]})


@pytest.mark.parametrize("convection", [None, [3, -2], ["1 + 4*y*(1 - y)", 0]])
def test_a_step_with_a_reaction_and_a_convection(convection):
    """u = x + sin(2 pi x) cos(2 pi y)."""
    along, across = convection or (0, 0)
    wave = "sin(2*pi*x)*cos(2*pi*y)"
    slopes = "1 + 2*pi*cos(2*pi*x)*cos(2*pi*y)", "-2*pi*sin(2*pi*x)*sin(2*pi*y)"
    carried = f"({along})*({slopes[0]}) + ({across})*({slopes[1]})"
    problem = golsfem.Problem(
        grid((3, 3)),
        diffusion=1,
        reaction=2,
        convection=convection,
        source=f"8*pi^2*{wave} + 2*(x + {wave}) + {carried}",
        boundary=joined(east=1),
        outputs={
            "v": {"volume": wave},
            "t": {"trace": {"east": "exp(y)"}},
            "m": {"mean": {"north": 1}},
            "f": {"flux": {"east": 1}},
            "g": {"flux": {"west": 2, "east": -1}},
            "p": {"point": [0.999, 0.01]},
        },
    )
    point = 0.999 + np.sin(2 * pi * 0.999) * np.cos(0.02 * pi)
    assert_holds(guaranteed(problem, 1e-6), v=0.25, t=exp(1) - 1, m=0.5, f=-1, g=3, p=point)


@pytest.mark.parametrize("options", [{}, {"balance_weight": 1}])
def test_the_coupled_solver_in_a_solid_cell(options):
    """u = x + sin(2 pi z) under the convection (2, 0, 1)."""
    problem = golsfem.Problem(
        grid((1, 1, 3)),
        diffusion=1,
        reaction=1,
        convection=[2, 0, 1],
        source="x + 2 + (1 + 4*pi^2)*sin(2*pi*z) + 2*pi*cos(2*pi*z)",
        boundary=joined(3, east=1),
        outputs={"v": {"volume": "sin(2*pi*z)"}},
        **options,
    )
    assert_holds(guaranteed(problem, 1e-4), v=0.5)


@pytest.mark.parametrize("counts", [(2, 2), (2, 2, 1)])
def test_walls_with_periodic_data_meet_the_sides(counts):
    """u = x + cos(2 pi x) sinh(2 pi y) / sinh(2 pi)."""
    walls = {"south": {"dirichlet": "x"}, "north": {"dirichlet": "x + cos(2*pi*x)"}}
    sides = joined(len(counts), east=1)
    del sides["north"]
    problem = golsfem.Problem(
        grid(counts),
        diffusion=1,
        boundary=walls | sides,
        outputs={"f": {"flux": {"north": "cos(2*pi*x)"}}},
    )
    assert_holds(guaranteed(problem, 1e-4), f=-pi * cosh(2 * pi) / sinh(2 * pi))


def test_a_row_of_sources_between_two_walls():
    """Each mode cos(2 pi n x) has its own Green's function across the channel."""
    problem = golsfem.Problem(
        grid((2, 2)),
        diffusion=1,
        point_source={(0.02, 0.5): 1},
        boundary=WALLS | {"east": {"periodic": "west"}},
        outputs={"p": {"point": [0.9, 0.25]}, "f": {"flux": {"south": 1}}},
    )
    k = 2 * pi * np.arange(1, 40)
    modes = 2 * np.cos(k * 0.88) * np.sinh(k / 4) * np.sinh(k / 2) / (k * np.sinh(k))
    assert_holds(guaranteed(problem), p=0.125 + modes.sum(), f=0.5)


@pytest.mark.parametrize(
    ("counts", "diffusion", "places"),
    [
        ((3, 3), [[2, 0.5], [0.5, 1]], [(1, 1), (1, 0.4), (0.3, 0)]),
        ((3, 3, 3), 1, [(1, 1, 1), (0.4, 1, 0.5)]),
    ],
)
def test_values_on_the_sides_and_at_the_corners(counts, diffusion, places):
    """u = x + 2 y + cos(2 pi x)."""
    k = np.ravel(diffusion)[0]
    problem = golsfem.Problem(
        grid(counts),
        diffusion=diffusion,
        reaction=1,
        source=f"x + 2*y + (1 + {k}*4*pi^2)*cos(2*pi*x)",
        boundary=joined(len(counts), east=1, north=2),
        outputs={f"p{i}": {"point": place} for i, place in enumerate(places)},
    )
    truths = {f"p{i}": x + 2 * y + np.cos(2 * pi * x) for i, (x, y, *_) in enumerate(places)}
    assert_holds(guaranteed(problem, 1e-7 if len(counts) == 2 else 1e-2), **truths)


def test_a_source_on_a_side_where_two_materials_meet():
    """Each side takes its share, and the answer is that of the same cell, shifted by a half."""

    def solved(a, b, source, probe, sides):
        problem = golsfem.Problem(
            grid((4, 2), HALVES),
            diffusion={"a": a, "b": b},
            reaction=1,
            point_source={(source, 0.5): 1},
            boundary=joined(),
            outputs={"p": {"point": [probe, 0]}, "f": sides},
        )
        return guaranteed(problem)

    along = {"flux": {"north": 1}, "volume": 1}
    assert_overlap(solved(1, 5, 1, 0.5, along), solved(5, 1, 0.5, 1, along))


def test_a_source_on_a_side_and_the_flux_through_that_side():
    """The source counts as within the cell, so half of it leaves through the side."""
    problem = golsfem.Problem(
        grid((2, 2)),
        diffusion=1,
        point_source={(1, 0.5): 1, (0.5, 0.5): -1},
        boundary=joined(),
        outputs={"f": {"flux": {"east": 1}}},
    )
    assert_holds(guaranteed(problem), f=0.5)


def test_an_electrode_that_ends_on_one_side_holds_its_image_too():
    def conductance(start):
        def is_electrode(x, y):
            return (y == 0) & (x > start) & (x < start + 0.5)

        mesh = grid((4, 2), pad=is_electrode)
        boundary = {
            "pad": {"dirichlet": 1},
            "north": {"dirichlet": 0},
            "east": {"periodic": "west"},
        }
        outputs = {"C": {"matrix": ["pad", "north"]}}
        return guaranteed(golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs=outputs))

    assert_overlap(conductance(0), conductance(0.25), conductance(0.5))


def test_a_tube_that_is_periodic_along_its_axis():
    problem = golsfem.Problem(
        grid((2, 2), {"core": lambda x, _: x < 0.5}),
        coordinates="axisymmetric",
        diffusion={"core": 5, "default": 1},
        boundary={"north": {"periodic": "south", "step": 2}},
        outputs={"f": {"flux": {"north": -1}}},
    )
    assert_holds(guaranteed(problem, 1e-10), f=2 * pi * (5 / 4 + 3 / 4))


def sector(angle, dimension):
    """A part of a ring of the radii 1 and 2 with straight facets, whose sides are two rays."""
    box = grid((2, 3, 1)[:dimension])
    points = box.points.copy()
    points[:, :2] = (1 + points[:, :1]) * np.column_stack(
        [np.cos(angle * points[:, 1]), np.sin(angle * points[:, 1])]
    )
    sides = {
        group.name: box.facets.nodes[
            :, box.boundary.facets[np.isin(box.boundary.parts, list(group.labels))]
        ].T
        for group in box.boundary_groups
    }
    return golsfem.mesh_from_arrays(points, box.cells, None, sides)


@pytest.mark.parametrize(("angle", "dimension"), [(pi / 2, 2), (pi, 2), (2 * pi / 3, 3), (pi, 3)])
def test_a_sector_is_joined_by_a_rotation(angle, dimension):
    """u = cos(n theta) r^n, which repeats with the sector, plus theta, which gives a step."""
    n = round(2 * pi / angle)
    theta = f"(atan2(cos({angle}/2)*y - sin({angle}/2)*x, cos({angle}/2)*x + sin({angle}/2)*y))"
    exact = {"dirichlet": f"{theta} + (x^2 + y^2)^({n}/2)*sin({n}*{theta})"}
    problem = golsfem.Problem(
        sector(angle, dimension),
        diffusion=1,
        boundary={"north": {"periodic": "south", "step": angle}, "west": exact, "east": exact},
        outputs={"t": {"trace": {"north": "1/sqrt(x^2 + y^2)"}}},
    )
    assert_holds(guaranteed(problem, 1e-4), 1e-12, t=angle / 2 * log(2))


def test_the_papers_loop_converges_at_its_rate():
    problem = golsfem.Problem(
        grid((3, 3)),
        diffusion=1,
        reaction=1,
        source="(1 + 8*pi^2)*cos(2*pi*x)*cos(2*pi*y)",
        boundary=joined(),
        outputs={"v": {"volume": "cos(2*pi*x)*cos(2*pi*y)"}},
    )
    for method in ("direct", "multigrid"):
        levels = golsfem.adapt(problem, marking="uniform", linear_solver=method)
        *_, coarse, fine = (next(levels).interval for _ in range(4))
        assert fine.lower <= 0.25 <= fine.upper and not fine.doubt
        assert 3.5 < coarse.radius / fine.radius < 6


@pytest.mark.parametrize(
    ("seed", "counts"), [(0, (1, 1)), (1, (3, 2)), (2, (1, 1, 1)), (3, (3, 3, 3))]
)
def test_refinement_keeps_the_sides_matched(seed, counts):
    d = len(counts)
    rng = np.random.default_rng(seed)
    problem = golsfem.Problem(
        grid(counts), diffusion=1, reaction=1, boundary=joined(d), outputs={"v": {"volume": 1}}
    )
    mesh = problem.mesh
    for _ in range(3):
        mesh = refine(mesh, rng.random(mesh.cell_count) < 0.1).fine
        edges = mesh.edges.nodes[:, rng.random(mesh.edges.nodes.shape[1]) < 0.05]
        mesh = EdgeSplits(edges, rng.uniform(0.2, 0.8, edges.shape[1])).of(mesh)
        corners = mesh.points[mesh.facets.nodes[:, mesh.boundary.facets]]
        shifts = corners[:, mesh.twins] - corners
        assert np.allclose(shifts, shifts[0].round(), atol=1e-14)
        assert np.allclose(np.linalg.norm(shifts, axis=2), 1)


def test_a_hollow_conductor_may_cross_a_side_with_its_wall_alone():
    def tensor(centre):
        def ring(x, y):
            distance = np.maximum(abs((x - centre + 0.5) % 1 - 0.5), abs(y - 0.5))
            return (distance > 0.125) & (distance < 0.25)

        problem = golsfem.Problem(
            grid((16, 8), {"ring": ring}),
            diffusion=1,
            boundary=joined() | {"ring": "floating"},
            outputs={"K": {"effective": ["x"]}},
        )
        return guaranteed(problem, 1e-3)

    assert_overlap(tensor(0.5), tensor(0.1875))


def test_a_hole_that_lies_flush_with_a_side_is_named():
    mesh = grid((4, 4), {"hole": lambda x, y: (x < 0.25) & (abs(y - 0.375) < 0.125)})
    with pytest.raises(golsfem.InputError, match=r"'east' at \(1, 0.375\) .* faces a hole"):
        golsfem.Problem(
            mesh,
            diffusion={"hole": 0, "default": 1},
            boundary=joined(),
            outputs={"K": {"effective": ["x"]}},
        )


def test_an_extreme_on_a_periodic_side():
    problem = golsfem.Problem(
        grid((3, 3)),
        diffusion=1,
        reaction=1,
        source="(1 + 4*pi^2)*cos(2*pi*x)",
        boundary=joined(),
        outputs={"top": {"maximum": "all"}},
    )
    result = golsfem.solve(problem, rtol=1e-4, threads=1)
    assert result.converged and result.lower <= 1 <= result.upper


class TestCertify:
    def cell(self):
        return golsfem.Problem(
            grid((4, 3), HALVES),
            diffusion={"a": 1, "b": 4},
            boundary=joined(east=1),
            outputs={"f": {"flux": {"east": -1}}},
        )

    def test_another_solvers_potentials_on_a_finer_mesh(self):
        fine = grid((8, 6))
        values = np.interp(fine.points[:, 0], [0, 0.5, 1], [0, 0.8, 1])
        noise = 1e-3 * np.sin(2 * pi * fine.points[:, 1])
        primal, adjoint = (
            golsfem.Potential(own, fine.points, fine.cells) for own in (5 + values + noise, -values)
        )
        found = golsfem.certify(self.cell(), primal, adjoint)
        assert found.guaranteed and found.lower <= 1.6 <= found.upper < found.lower + 1e-6

    def test_a_potential_without_the_step_is_refused_or_mended(self):
        fine = grid((8, 6))
        flat = golsfem.Potential(np.ones(fine.node_count), fine.points, fine.cells)
        with pytest.raises(golsfem.InputError, match="primal: the potential is not periodic"):
            golsfem.certify(self.cell(), flat, flat)
        found = golsfem.certify(self.cell(), flat, flat, enforce_dirichlet=True)
        assert found.guaranteed and found.lower <= 1.6 <= found.upper


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"boundary": {"east": {"periodic": "east"}}}, "share facets"),
        ({"boundary": {"east": "periodic"}}, "periodic: GROUP"),
        ({"boundary": {"east": {"periodic": ["west"]}}}, "name the group"),
        ({"boundary": {"east": {"periodic": "vest"}}}, "did you mean 'west'"),
        ({"boundary": {"default": {"periodic": "west"}}}, "name the group"),
        ({"boundary": {"east": {"dirichlet": 0, "step": 1}}}, "only a periodic side"),
        ({"boundary": joined(east="y")}, "must not depend on the position"),
        ({"boundary": joined() | {"west": {"periodic": "east"}}}, "each pair of sides once"),
        ({"boundary": joined() | {"north": {"periodic": "west"}}}, "'west' is joined to another"),
        ({"boundary": joined() | {"west": {"dirichlet": 0}}}, "no further condition"),
        ({"boundary": {"east": {"periodic": "north"}}}, "do not match .* has no image"),
        ({"boundary": WALLS | {"east": {"periodic": "west", "step": 1}}}, r"\(0, .*infinite"),
        ({"boundary": {"south": "floating", "east": {"periodic": "west", "step": 1}}}, "infinite"),
        ({"outputs": {"f": {"flux": {"east": "y"}}}}, "must be one number"),
        ({"boundary": WALLS | {"east": {"periodic": "west"}}}, "the flux weight jumps"),
        ({"outputs": {"v": {"volume": 1}}}, "ask for a difference"),
        ({"source": 1}, "do not balance"),
        ({"coordinates": "axisymmetric"}, "only along its axis"),
        ({"outputs": TENSOR, "reaction": 1}, "diffusion alone"),
        ({"outputs": TENSOR, "boundary": {"east": {"periodic": "west"}}}, "needs 2 pairs"),
        ({"outputs": {"K": {"effective": ["x", "z"]}}}, "no direction z"),
        ({"outputs": {"K": {"effective": ["x", "x"]}}}, "different axes"),
        ({"outputs": {"K": {"effective": "x"}}}, "different axes"),
    ],
)
def test_refusals(changes, words):
    content = {"diffusion": 1, "boundary": joined(), "outputs": {"f": {"flux": {"east": 1}}}}
    with pytest.raises(golsfem.InputError, match=words):
        golsfem.Problem(grid((3, 4)), **content | changes)


def test_a_step_around_the_tip_of_a_sector_is_refused():
    with pytest.raises(golsfem.InputError, match=r"do not add up to zero .* \(1, 1\)"):
        golsfem.Problem(
            grid((2, 2)),
            diffusion=1,
            reaction=1,
            boundary={"east": {"periodic": "north", "step": 1}},
            outputs={"v": {"volume": 1}},
        )


def test_data_that_differ_between_the_nodes_of_an_edge_are_refused():
    with pytest.raises(golsfem.InputError, match="by just the step"):
        golsfem.Problem(
            grid((3, 1, 1)),
            diffusion=1,
            boundary={"east": {"periodic": "west"}, "floor": {"dirichlet": "x*y*(1 - y)"}},
            outputs={"v": {"volume": 1}},
        )
