"""Periodic cells and open spaces that the tests of seams share."""

from itertools import permutations, product

import numpy as np

import golsfem

SIDES = (("west", "east"), ("south", "north"), ("floor", "lid"))


def joined(dimension=2, **steps):
    """All sides of a box as periodic ones, with `steps` by the name of the higher side."""
    return {high: {"periodic": low, "step": steps.get(high, 0)} for low, high in SIDES[:dimension]}


def grid(counts, regions=None, **more):
    """The unit box, with so many layers of Kuhn's cubes along each axis, and with named sides."""
    shape = tuple(count + 1 for count in counts)
    index = np.arange(np.prod(shape)).reshape(shape)
    steps = np.eye(len(counts), dtype=int)
    cells = [
        index[tuple(np.cumsum([cube, *steps[list(order)]], axis=0).T)]
        for cube in product(*map(range, counts))
        for order in permutations(range(len(counts)))
    ]
    sides = {
        name: lambda *point, axis=axis, end=end: point[axis] == end
        for axis in range(len(counts))
        for end, name in enumerate(SIDES[axis])
    }
    return golsfem.mesh_from_arrays(np.argwhere(index >= 0) / counts, cells, regions, sides | more)


def box_groups(dimension, width=1):
    """The lines of a script that name the sides of [0, width] x [0, 1] (x [0, 1])."""
    kind = "Curve" if dimension == 2 else "Surface"
    lines = []
    for axis, names in enumerate(SIDES[:dimension]):
        for end, name in enumerate(names):
            low = np.zeros(3)
            high = np.array([width, 1.0, 1.0])
            low[axis] = high[axis] = end * high[axis]
            box = ", ".join(map(str, [*(low - 1e-3), *(high + 1e-3)]))
            lines.append(f'Physical {kind}("{name}") = {kind} In BoundingBox{{{box}}};')
    return "\n".join(lines) + "\n"


def array_of(radius, centre, width=1, size=0.3):
    """A script for a cell of a square or cubic array of round grains, one of them at the `centre`.

    In the plane, the grains' rims are a group too.
    """
    d = len(centre)
    kind, box, ball = ("Surface", "Rectangle", "Disk") if d == 2 else ("Volume", "Box", "Sphere")
    extents = np.array([width, 1, 1][:d])
    places = [np.add(centre, shift) for shift in product(range(-1, width + 1), repeat=d)]
    places = [at for at in places if np.linalg.norm(at - at.clip(0, extents)) < radius]
    outline = f"0, 0, 0, {', '.join(map(str, extents))}"
    lines = ['SetFactory("OpenCASCADE");', f"{box}(1) = {{{outline}}};"]
    for number, at in enumerate(places, 2):
        coordinates = ", ".join(map(str, np.pad(at, (0, 3 - d))))
        lines.append(f"{ball}({number}) = {{{coordinates}, {radius}}};")
        if d == 3:  # so that no pole and no meridian lies in a side
            turn = f"{{{{1, 2, 3}}, {{{coordinates}}}, 1}}"
            lines.append(f"Rotate{turn}{{Volume{{{number}}};}}")
    lines += [
        f"g() = BooleanIntersection{{{kind}{{2:{len(places) + 1}}}; Delete;}}{{{kind}{{1}};}};",
        f"BooleanFragments{{{kind}{{1}}; Delete;}}{{{kind}{{g()}}; Delete;}}",
        f"host() = {kind}{{:}}; host() -= {{g()}};",
        f'Physical {kind}("host") = {{host()}}; Physical {kind}("grain") = {{g()}};',
        f"Mesh.MeshSizeMax = {size};",
    ]
    if d == 2:
        lines += [
            "rim() = Curve{:}; rim() -= {Abs(CombinedBoundary{Surface{:};})};",
            'Physical Curve("rim") = {rim()};',
        ]
    return "\n".join(lines) + "\n" + box_groups(d, width)


def rayleigh(share, contrast):
    """The conductivity of a square array of fibres, to ten digits for a `share` up to 0.13.

    The `contrast` is (k - 1) / (k + 1). The coefficients are those of Perrins, McKenzie and
    McPhedran.
    """
    fourth = 0.305827 * contrast**2 * share**4 / (1 - 1.402958 * contrast**2 * share**8)
    return 1 + 2 * contrast * share / (
        1 - contrast * share - fourth - 0.013362 * contrast**2 * share**8
    )


def drawn(folder, script, **content):
    """The problem on a `script`."""
    (path := folder / "drawn.geo").write_text(script)
    return golsfem.Problem(golsfem.read_mesh(path), **{"diffusion": 1} | content)


def guaranteed(problem, rtol=1e-7, **options):
    """All results by name, which must be guaranteed and have converged."""
    results = golsfem.solve_all(problem, rtol=rtol, threads=1, **{"max_nodes": 6000} | options)
    for result in results.values():
        assert result.guaranteed and result.converged, result
    return results


def assert_holds(results, slack=1e-14, **truths):
    """Each of the `truths` lies in its interval. K_xy stands for K[x,y]."""
    for name, truth in truths.items():
        matrix, _, indices = name.partition("_")
        result = results[f"{matrix}[{','.join(indices)}]" if indices else name]
        assert result.lower - slack <= truth <= result.upper + slack, (name, result, truth)


def assert_overlap(*several):
    """The intervals of each name have a point in common."""
    for name in several[0]:
        own = [results[name] for results in several]
        assert max(each.lower for each in own) <= min(each.upper for each in own), own


def fan(radius=2.0, start=-90, end=90, count=12, centre=(0, 0), regions=None, **groups):
    """A part of a polygonal disc, in two rings, with the groups sky, first and last."""
    is_closed = end - start == 360
    angles = np.radians(np.linspace(start, end, count + 1))[: count + 1 - is_closed]
    units = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    points = np.vstack([np.zeros(2), units, radius * units]) + centre
    inner = 1 + np.arange(count + 1) % len(units)
    outer = inner + len(units)
    cells = np.vstack(
        [
            np.column_stack([0 * inner[1:], inner[:-1], inner[1:]]),
            np.column_stack([inner[:-1], outer[:-1], outer[1:]]),
            np.column_stack([inner[:-1], outer[1:], inner[1:]]),
        ]
    )
    boundaries = {"sky": np.column_stack([outer[:-1], outer[1:]])}
    if not is_closed:
        boundaries["first"] = np.array([[0, inner[0]], [inner[0], outer[0]]])
        boundaries["last"] = np.array([[0, inner[-1]], [inner[-1], outer[-1]]])
    boundaries |= {name: np.array(facets) for name, facets in groups.items()}
    return golsfem.mesh_from_arrays(
        points, cells, {"core": np.arange(count)} | (regions or {}), boundaries
    )
