"""Check a proof that one number from an elliptic problem lies in an interval.

    python checker.py PROOF.json.gz [--json]

This file needs Python 3.11 and python-flint, and nothing of golsfem. The steps below carry the
numbers of docs/theory/proofs.md, which links to the format. The exit status is 0 if the interval is
proven, 1 if it is not, and 2 if the file cannot be read.

Geometry, polynomials and their integrals are exact fractions (`fmpq`). Square roots, pi and the
sums over the mesh are balls (`arb`), which hold the true number whatever is done with them.
"""

import argparse
import gzip
import json
import re
import sys
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
from itertools import chain, combinations, combinations_with_replacement, pairwise, product
from math import factorial, inf, nextafter, prod
from operator import mul, sub
from pathlib import Path
from typing import Any, NamedTuple

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

FORMAT = "golsfem proof"
VERSION = 1
MOST_BYTES = 128 * 2**20  # after unpacking
MOST_CELLS = 200_000
MOST_DEGREE = {2: 12, 3: 8}  # by dimension, for the fields and for the data
MOST_MEANS = 16
MOST_CHARACTERS = 500  # in one exact number
BITS = 256  # of a ball
FAILURES_OF_READING = OSError, EOFError, zlib.error, ValueError, RecursionError, MemoryError

# Data are polynomials in the coordinates. On a simplex, all is one in the barycentric coordinates.
IN_SPACE = fmpq_mpoly_ctx.get(("x", "y", "z"), "deglex")
ON_SIMPLEX = fmpq_mpoly_ctx.get(("l0", "l1", "l2", "l3"), "lex")
BARYCENTRIC = ON_SIMPLEX.gens()
ZERO = ON_SIMPLEX.constant(0)

Vector = tuple[fmpq, ...]
Polynomial = fmpq_mpoly
Terms = list[tuple[arb, Polynomial]]  # a sum of polynomials, whose factors may be irrational
Label = tuple[str, int]  # ("region", its number) or ("part", its number)


class Unreadable(Exception):
    """The file is no proof of this format, or is beyond its limits."""


class Unproven(Exception):
    """A hypothesis of the theorem fails, or the theorem gives less than the file claims."""


def expect(condition: bool, cause: str) -> None:
    """Refuse a file that breaks the format."""
    if not condition:
        raise Unreadable(cause)


def require(condition: bool, cause: str) -> None:
    """Refuse a proof unless the `condition` holds. Balls compare as true only where it is sure."""
    if not condition:
        raise Unproven(cause)


def dot(first: Iterable[Any], second: Iterable[Any]) -> Any:
    """The scalar product of two vectors of numbers or of polynomials."""
    return sum(map(mul, first, second))


def minus(first: Vector, second: Vector) -> Vector:
    """The difference of two vectors."""
    return tuple(map(sub, first, second))


def cross(first: Vector, second: Vector) -> Vector:
    """The vector product in space."""
    return tuple(first[i - 2] * second[i - 1] - first[i - 1] * second[i - 2] for i in range(3))


# ---- Reading the file ----


def load(path: Path) -> Any:
    """The JSON document in a file, which may be packed by gzip."""
    with path.open("rb") as stream:
        is_packed = stream.peek(2)[:2] == b"\x1f\x8b"
        text = (gzip.GzipFile(fileobj=stream) if is_packed else stream).read(MOST_BYTES + 1)
    expect(len(text) <= MOST_BYTES, f"it unpacks to more than {MOST_BYTES // 2**20} MiB")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        expect(len(dict(pairs)) == len(pairs), "an object has one key twice")
        return dict(pairs)

    return json.loads(text, object_pairs_hook=without_repeats)


def entries(value: Any, keys: str) -> list[Any]:
    """The values of an object that has just these `keys`, in their order."""
    names = keys.split()
    expect(type(value) is dict and value.keys() == set(names), f"expected the keys {names}")
    return [value[name] for name in names]


def items(value: Any, count: int | None = None) -> list[Any]:
    """A list, which must have `count` items if that is given."""
    expect(type(value) is list, "expected a list")
    expect(count in (None, len(value)), f"expected a list of {count}, and not of {len(value)}")
    return value


def below(value: Any, limit: int, what: str) -> int:
    """A whole number from 0 to `limit` - 1."""
    expect(type(value) is int and 0 <= value < limit, f"{what} must be from 0 to {limit - 1}")
    return value


def exact(text: Any) -> fmpq:
    """The number that a text such as "-0.11" or "100/11" stands for."""
    is_short = type(text) is str and len(text) <= MOST_CHARACTERS
    is_number = is_short and re.fullmatch(r"-?[0-9]+(\.[0-9]+|/[1-9][0-9]*)?", text) is not None
    expect(is_number, f"expected a decimal or a fraction of at most {MOST_CHARACTERS} characters")
    return fmpq(*Fraction(text).as_integer_ratio())


def double(value: Any) -> fmpq:
    """A JSON number, as the fraction that its nearest double is. The theorem holds for any."""
    expect(type(value) in (int, float) and abs(value) < 1e300, "expected a finite number")
    return fmpq(*float(value).as_integer_ratio())


def polynomial(value: Any, dimension: int) -> Polynomial:
    """A list of terms, each with its coefficient and then the power of each coordinate."""
    limit = MOST_DEGREE[dimension]
    terms = {}
    for term in items(value):
        coefficient, *powers = items(term, dimension + 1)
        degree = sum(below(power, limit + 1, "a power") for power in powers)
        expect(degree <= limit, f"the degree of a polynomial is above {limit}")
        terms[(*powers, 0)[:3]] = exact(coefficient)
    expect(len(terms) == len(value), "a polynomial has one term twice")
    return IN_SPACE.from_dict(terms)


# ---- The statement, which is all that is trusted ----


class Region:
    """The equation on one region, and the output's weights `volume` and `gradient` there."""

    def __init__(self, value: Any, d: int) -> None:
        entries(value, "name diffusion convection reaction source flux_source volume gradient")
        self.name = repr(value["name"])  # in quotes and on one line, it cannot pass for our words
        self.diffusion = [list(map(exact, items(row, d))) for row in items(value["diffusion"], d)]
        self.convection = list(map(exact, items(value["convection"], d)))
        self.reaction = exact(value["reaction"])
        self.source = polynomial(value["source"], d)
        self.flux_source = [polynomial(entry, d) for entry in items(value["flux_source"], d)]
        self.volume = polynomial(value["volume"], d)
        self.gradient = [polynomial(entry, d) for entry in items(value["gradient"], d)]


class Part:
    """The condition on one part of the boundary, and the output's weights `trace` and `flux`."""

    def __init__(self, value: Any, d: int) -> None:
        entries(value, "name kind coefficient datum trace flux")
        self.name = repr(value["name"])
        self.kind = value["kind"]
        expect(self.kind in ("dirichlet", "neumann", "robin"), "unknown kind of condition")
        self.datum = polynomial(value["datum"], d)
        # Off the Dirichlet parts, s . n = h u + psi.
        self.h = exact(value["coefficient"])
        expect(self.h > 0 if self.kind == "robin" else self.h == 0, "a coefficient is out of range")
        self.psi = -self.h * self.datum if self.kind == "robin" else self.datum
        self.trace = polynomial(value["trace"], d)
        self.flux = polynomial(value["flux"], d)


class Face(NamedTuple):
    """A flat piece of a region's boundary, by its `outlines`, and what lies `beyond` it."""

    region: Label
    beyond: Label
    outlines: list[list[Vector]]


class Problem:
    """The domain, the equation, the conditions and the output."""

    def __init__(self, value: Any) -> None:
        entries(value, "dimension output regions parts means faces")
        self.dimension: int = value["dimension"]
        expect(below(self.dimension, 4, "the dimension") >= 2, "the dimension must be 2 or 3")
        expect(len(items(value["means"])) <= MOST_MEANS, f"it has more than {MOST_MEANS} means")
        self.name = repr(value["output"])
        self.regions = [Region(each, self.dimension) for each in items(value["regions"])]
        self.parts = [Part(each, self.dimension) for each in items(value["parts"])]
        self.means = [self._mean(each) for each in value["means"]]
        self.faces = [self._face(each) for each in items(value["faces"])]

    def label(self, kind: Any, number: Any) -> Label:
        """That of a region or of a part, which must exist."""
        expect(kind in ("region", "part"), "expected 'region' or 'part'")
        count = len(self.regions if kind == "region" else self.parts)
        return kind, below(number, count, f"the number of a {kind}")

    def points(self, value: Any) -> list[Vector]:
        """A list of exact points."""
        return [tuple(map(exact, items(point, self.dimension))) for point in items(value)]

    def _mean(self, value: Any) -> tuple[set[Label], Polynomial]:
        kind, members, weight = entries(value, "kind members weight")
        over = {self.label(kind, number) for number in items(members)}
        return over, polynomial(weight, self.dimension)

    def _face(self, value: Any) -> Face:
        region, beyond, outlines = entries(value, "region beyond outlines")
        corners = [self.points(outline) for outline in items(outlines)]
        counts = list(map(len, corners))
        is_sound = counts == [2] if self.dimension == 2 else min(counts, default=0) > 2
        expect(is_sound, "a face needs one outline of 2 points in 2D, and polygons in 3D")
        return Face(self.label("region", region), self.label(*items(beyond, 2)), corners)


def written(value: Any) -> str:
    """A number, a polynomial, or a vector or a matrix of those, with all of its digits."""
    if isinstance(value, list | tuple):
        return f"({', '.join(map(written, value))})"
    if isinstance(value, fmpq_mpoly):
        return written(value.coeffs()[0]) if value.total_degree() == 0 else str(value)
    places = next((n for n in range(25) if 10**n % value.q == 0), 0)
    if not places:
        return str(value)
    digits = str(abs(value) * 10**places).zfill(places + 1)
    return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def in_words(problem: Problem) -> Iterator[str]:
    """The lines of the statement."""
    yield f"In {problem.dimension}D, u solves -div(A grad u) + b . grad u + c u = f1 + div f2."
    yield "Its flux is s = -A grad u - f2, and n is the outward normal."
    terms = []
    for number, region in enumerate(problem.regions):
        yield f"Region {number}, {region.name}, has A = {written(region.diffusion)},"
        data = region.convection, region.reaction, region.source, region.flux_source
        yield "  b = {}, c = {}, f1 = {} and f2 = {}.".format(*map(written, data))
        terms.append((f"integral over region {number}", [region.volume], "u"))
        terms.append((f"integral over region {number}", region.gradient, ". grad u"))
    for number, part in enumerate(problem.parts):
        datum = written(part.datum)
        robin = f"s . n = {written(part.h)} (u - ({datum}))"
        conditions = {"dirichlet": f"u = {datum}", "neumann": f"s . n = {datum}", "robin": robin}
        yield f"Part {number} of the boundary, {part.name}, has {conditions[part.kind]}."
        terms.append((f"integral over part {number}", [part.trace], "u"))
        terms.append((f"integral over part {number}", [part.flux], "s . n"))
    for over, weight in problem.means:
        members = " and ".join(f"{kind} {number}" for kind, number in sorted(over))
        terms.append((f"mean over {members}", [weight], "u"))
    if problem.dimension == 2:
        yield "The regions have these sides, each with the first region on its left:"
    else:
        yield "The regions have these faces. Seen from beyond, rims run anticlockwise, holes not:"
    for (_, own), (kind, other), outlines in problem.faces:
        corners = "; ".join(" to ".join(map(written, outline)) for outline in outlines)
        yield f"  region {own}, with {kind} {other} beyond: {corners}"
    yield f"The output {problem.name} is the sum of:"
    for where, weights, factor in terms:
        if not all(weight.is_zero() for weight in weights):
            yield f"  the {where} of {written(weights)} {factor}"


# ---- Simplices, and integrals over them ----


@cache
def mean_of_monomial(powers: tuple[int, ...], k: int) -> fmpq:
    """That of the barycentric coordinates to these `powers`, over a simplex of dimension `k`."""
    return fmpq(prod(map(factorial, powers)) * factorial(k), factorial(sum(powers) + k))


class Simplex:
    """A cell or a facet. Its barycentric coordinates follow the order of its `nodes`."""

    size: arb  # its length, area or volume
    label: Label | None = None
    is_dirichlet = False

    def __init__(self, nodes: tuple[int, ...], places: list[Vector]) -> None:
        self.nodes = nodes
        self.corners = [places[node] for node in nodes]

    def local(self, datum: Polynomial) -> Polynomial:
        """A polynomial in x, y and z, in the barycentric coordinates."""
        if datum.total_degree() <= 0:
            return ON_SIMPLEX.constant(datum(0, 0, 0))
        own = BARYCENTRIC[: len(self.nodes)]
        coordinates = [dot(own, column) for column in zip(*self.corners, strict=True)]
        return datum.compose(*[*coordinates, ZERO][:3], ctx=ON_SIMPLEX)

    def integral(self, function: Polynomial) -> arb:
        """That of a polynomial in the barycentric coordinates."""
        k = len(self.nodes) - 1
        means = (mean_of_monomial(powers, k) for powers in function.monoms())
        return self.size * dot(function.coeffs(), means)

    def product(self, first: Terms, second: Terms) -> arb:
        """The integral of the product of two sums."""
        return arb(sum(a * b * self.integral(p * q) for (a, p), (b, q) in product(first, second)))


class Cell(Simplex):
    """A triangle or a tetrahedron. `slopes` are the gradients of its barycentric coordinates."""

    def __init__(self, row: Any, places: list[Vector], problem: Problem) -> None:
        d = problem.dimension
        *nodes, region = items(row, d + 2)
        super().__init__(tuple(below(node, len(places), "a node") for node in nodes), places)
        self.label: Label = problem.label("region", region)
        self.region: Region = problem.regions[region]
        matrix = fmpq_mat([[*corner, 1] for corner in self.corners])
        require(matrix.det() != 0, f"the cell with the nodes {nodes} is flat")
        self.size = arb(abs(matrix.det()) / factorial(d))
        self.slopes = [tuple(row[:d]) for row in matrix.inv().transpose().tolist()]
        self.edges = [minus(*ends) for ends in combinations(self.corners, 2)]
        self.box = [(min(column), max(column)) for column in zip(*self.corners, strict=True)]
        self.facets: list[Facet] = []

    def gradient(self, function: Polynomial) -> list[Polynomial]:
        """That of a polynomial in the barycentric coordinates, by the chain rule."""
        partials = [function.derivative(i) for i in range(len(self.nodes))]
        return [dot(partials, column) for column in zip(*self.slopes, strict=True)]

    def on(self, facet: "Facet", function: Polynomial) -> Polynomial:
        """A polynomial on the cell, in the barycentric coordinates of one of its facets."""
        theirs = dict(zip(facet.nodes, BARYCENTRIC, strict=False))
        return function.compose(*[*(theirs.get(node, ZERO) for node in self.nodes), ZERO][:4])


class Facet(Simplex):
    """A side of one or two `cells`. Its `normal` leaves the first, and is as long as its size."""

    def __init__(self, nodes: tuple[int, ...], places: list[Vector], cells: list[Cell]) -> None:
        super().__init__(nodes, places)
        self.cells = sorted(cells, key=lambda cell: cell.label)
        normal = normal_of([self.corners])
        tips = [c.corners[i] for c in self.cells for i, n in enumerate(c.nodes) if n not in nodes]
        is_above = [dot(normal, minus(tip, self.corners[0])) > 0 for tip in tips]
        require(len(set(is_above)) == len(cells), f"two cells lie on one side of the facet {nodes}")
        self.outline = self.corners[::-1] if is_above[0] else self.corners
        self.normal = normal_of([self.outline])
        self.size = arb(dot(self.normal, self.normal)).sqrt()
        self.part: Part | None = None
        for cell in cells:
            cell.facets.append(self)


# ---- Step 1: the mesh fills the stated domain ----


def edges_of(outlines: list[list[Vector]]) -> Iterator[tuple[Vector, Vector]]:
    """The start and the end of each edge of a face. In space, the outlines are closed."""
    for outline in outlines:
        yield from pairwise(outline if len(outline[0]) == 2 else [*outline, outline[0]])


def normal_of(outlines: list[list[Vector]]) -> Vector:
    """The vector that points beyond a face, and is as long as the face is large."""
    shares = [
        (end[1] - start[1], start[0] - end[0])
        if len(start) == 2
        else tuple(entry / 2 for entry in cross(start, end))
        for start, end in edges_of(outlines)
    ]
    return tuple(sum(column, fmpq()) for column in zip(*shares, strict=True))


def ledger(faces: Iterable[Face]) -> dict[Any, int]:
    """How many more edges end than start at each point, by their plane and their direction.

    Edges that continue or undo each other cancel. So two sets of faces have one ledger just if they
    cover the same points, with the same labels and facing the same way.
    """
    counts: Counter[Any] = Counter()
    for face in faces:
        normal = normal_of(face.outlines)
        require(any(normal), "a face has no size")
        facing = tuple(entry / abs(next(filter(None, normal))) for entry in normal)
        plane = face.region, face.beyond, facing, dot(facing, face.outlines[0][0])
        for start, end in edges_of(face.outlines):
            step = minus(end, start)
            require(any(step), "an edge has no length")
            direction = tuple(entry / next(filter(None, step)) for entry in step)
            counts[plane, direction, start] -= 1
            counts[plane, direction, end] += 1
    return {key: count for key, count in counts.items() if count}


def are_apart(first: Cell, second: Cell) -> bool:
    """Whether a plane separates two cells. If any does, one along a facet or two edges does."""
    pairs = product(first.edges, second.edges) if len(first.nodes) == 4 else ()
    for axis in filter(any, chain(first.slopes, second.slopes, (cross(*two) for two in pairs))):
        own = [dot(axis, corner) for corner in first.corners]
        other = [dot(axis, corner) for corner in second.corners]
        if max(own) <= min(other) or max(other) <= min(own):
            return True
    return False


def check_overlaps(some: list[Cell], others: list[Cell]) -> None:
    """None of `some` cells may overlap any of the `others`. Boxes narrow down the search."""
    axes = range(len(some[0].box))
    box = [(min(c.box[i][0] for c in some), max(c.box[i][1] for c in some)) for i in axes]
    for i, (low, high) in enumerate(box):
        others = [cell for cell in others if cell.box[i][0] < high and low < cell.box[i][1]]
    if len(some) == 1:
        is_alone = all(cell is some[0] or are_apart(some[0], cell) for cell in others)
        require(is_alone, f"the cell with the nodes {some[0].nodes} overlaps another")
        return
    longest = max(axes, key=lambda i: box[i][1] - box[i][0])
    some = sorted(some, key=lambda cell: cell.box[longest])
    check_overlaps(some[: len(some) // 2], others)
    check_overlaps(some[len(some) // 2 :], others)


class Mesh:
    """The `cells` and the `facets` of a mesh that is checked to fill the `problem`'s domain."""

    def __init__(self, value: Any, problem: Problem) -> None:
        nodes, rows, boundary = entries(value, "nodes cells boundary")
        d = problem.dimension
        expect(0 < len(items(rows)) <= MOST_CELLS, f"it must have 1 to {MOST_CELLS} cells")
        places = problem.points(nodes)
        self.cells = [Cell(row, places, problem) for row in rows]
        beside = defaultdict(list)
        for cell in self.cells:
            for key in combinations(sorted(cell.nodes), d):
                beside[key].append(cell)
        facets = {key: Facet(key, places, cells) for key, cells in beside.items()}
        self.facets = list(facets.values())
        outer = {key: facet for key, facet in facets.items() if len(facet.cells) == 1}
        for row in items(boundary):
            *own, part = items(row, d + 1)
            key = tuple(sorted(below(node, len(places), "a node") for node in own))
            require(key in outer, f"the nodes {own} are no outer facet, or are listed twice")
            facet = outer.pop(key)
            facet.label = problem.label("part", part)
            facet.part = problem.parts[part]
            facet.is_dirichlet = problem.parts[part].kind == "dirichlet"
        require(not outer, "an outer facet is in no part of the boundary")
        self._check_faces(problem.faces, d)
        # On a ray from an overlap, the last point that is covered twice is on an outer facet.
        check_overlaps([c for c in self.cells if any(f.part for f in c.facets)], self.cells)

    def _check_faces(self, stated: list[Face], d: int) -> None:
        """The mesh must end, and change its region, on just the `stated` faces."""
        faces = [
            Face(facet.cells[0].label, facet.label or facet.cells[-1].label, [facet.outline])
            for facet in self.facets
        ]
        found = ledger(face for face in faces if face.region != face.beyond)
        require(found == ledger(stated), "the mesh does not fill the stated domain")
        # Or else an outline that only undoes part of another could be read as a wall.
        edges = sum(len(list(edges_of(face.outlines))) for face in stated)
        require(2 * edges == sum(map(abs, found.values())), "some stated edges cancel each other")
        require(d == 2 or len({key[0] for key in found}) == len(stated), "two faces share a plane")


# ---- Step 2: the form is coercive ----


def resistivity(region: Region) -> list[list[fmpq]]:
    """The inverse of A, which must be symmetric and positive definite. c must not be negative."""
    rows = region.diffusion
    matrix = fmpq_mat([list(row) for row in rows])
    minors = [fmpq_mat([list(row[:n]) for row in rows[:n]]).det() for n in range(1, len(rows) + 1)]
    is_definite = matrix == matrix.transpose() and min(minors) > 0
    require(is_definite, f"A is not symmetric and positive definite in {region.name}")
    require(region.reaction >= 0, f"the reaction is negative in {region.name}")
    return matrix.inv().tolist()


def film(facet: Facet) -> arb:
    """The norm's beta on a facet without Dirichlet data, or 0 if that has no Robin condition.

    h + (the sum of the outward b . n) / 2 must not be negative on any such facet.
    """
    h = facet.part.h if facet.part else fmpq()
    leaving = [dot(cell.region.convection, facet.normal) for cell in facet.cells]
    outflow = (leaving[0] - sum(leaving[1:])) / 2  # times the facet's size
    is_coercive = outflow >= 0 or outflow**2 <= h**2 * dot(facet.normal, facet.normal)
    where = f"through {facet.part.name}" if facet.part else "between two regions"
    require(is_coercive, f"the convection feeds energy in {where}, so coercivity is not shown")
    beta = (h + outflow / facet.size).lower()
    return beta if h > 0 and beta > 0 else arb()


# ---- Step 3: the potentials conform ----


@cache
def monomials(count: int, degree: int) -> list[tuple[int, ...]]:
    """The powers of each product of `degree` factors among the first `count` coordinates."""
    choices = combinations_with_replacement(range(count), degree)
    return [tuple(choice.count(i) for i in range(4)) for choice in choices]


def multisets(simplex: Simplex, degree: int) -> list[tuple[int, ...]]:
    """For each of the `monomials` on a simplex, the nodes whose coordinates it multiplies."""
    return [tuple(sorted(own)) for own in combinations_with_replacement(simplex.nodes, degree)]


def prescribed(data: dict[Facet, Polynomial], degree: int) -> dict[tuple[int, ...], fmpq]:
    """The coefficients, by their `multisets`, of a potential that equals the `data` on facets."""
    values: dict[tuple[int, ...], fmpq] = {}
    for facet, datum in data.items():
        require(datum.total_degree() <= degree, "the degree is below that of the Dirichlet data")
        one = sum(BARYCENTRIC[: len(facet.nodes)], ZERO)  # it raises each term to the full degree
        raised = ZERO
        for powers, coefficient in facet.local(datum).terms():
            raised += ON_SIMPLEX.term(coefficient, powers) * one ** (degree - sum(powers))
        coefficients = [raised[powers] for powers in monomials(len(facet.nodes), degree)]
        for key, value in zip(multisets(facet, degree), coefficients, strict=True):
            if values.setdefault(key, value) != value:
                place = written(facet.corners[facet.nodes.index(key[0])])
                raise Unproven(f"the Dirichlet data, or the flux weights there, jump near {place}")
    return values


class Side:
    """The primal or the adjoint approximation: a `potential` and a `flux` on each cell.

    Each multiset of nodes has one coefficient on all cells, which makes the potential continuous.
    On Dirichlet facets that comes from the part's attribute `datum`, and not from the file.
    """

    def __init__(self, value: Any, mesh: Mesh, degree: int, datum: str) -> None:
        first, *by_cell = entries(value, "offset potential flux absorbed")
        rows = zip(mesh.cells, *(items(each, len(mesh.cells)) for each in by_cell), strict=True)
        offset = double(first)
        held = [facet for facet in mesh.facets if facet.is_dirichlet]
        values = prescribed({facet: getattr(facet.part, datum) - offset for facet in held}, degree)
        powers = monomials(len(mesh.cells[0].nodes), degree)

        def read(numbers: Any) -> Iterator[fmpq]:
            return map(double, items(numbers, len(powers)))

        def combined(coefficients: Iterable[fmpq]) -> Polynomial:
            return ON_SIMPLEX.from_dict(dict(zip(powers, coefficients, strict=True)))

        self.potential: dict[Cell, Polynomial] = {}
        self.flux: dict[Cell, list[Polynomial]] = {}
        self.absorbed: dict[Simplex, fmpq] = {}
        for cell, potential, flux, absorbed in rows:
            shared = map(values.setdefault, multisets(cell, degree), read(potential))
            self.potential[cell] = combined(shared) + offset
            self.flux[cell] = [combined(read(each)) for each in items(flux, len(cell.box))]
            self.absorbed[cell] = double(absorbed)


# ---- Steps 4 and 5: the two residuals, and the majorant ----


def gram(inner: Callable[[Any, Any], arb], pair: Iterable[Any]) -> arb_mat:
    """The `inner` products of a primal and an adjoint quantity, which give the norm of any mix."""
    first, mixed, second = (inner(*two) for two in combinations_with_replacement(pair, 2))
    return arb_mat([[first, mixed], [mixed, second]])


class Residuals:
    """`gamma0`, and the terms of the majorant M for the primal and the adjoint residual.

    Each is a `gram` matrix. It multiplies phi's energy on one cell, or else the rest of its norm.
    """

    def __init__(self, problem: Problem, mesh: Mesh, primal: Side, adjoint: Side) -> None:
        self.gamma0 = arb()
        self._primal = primal
        self._adjoint = adjoint
        self._on_gradient: dict[Cell, list[arb_mat]] = defaultdict(list)
        self._on_values = arb_mat(2, 2)
        self._diameters: dict[Cell, fmpq] = {}  # squared, in the metric of the inverse of A
        # The two residuals' factors on the test function's mean over each cell and facet.
        self._loads: dict[Simplex, arb_mat] = defaultdict(lambda: arb_mat(2, 1))
        # The factor on the square of that mean in the norm, where there is one.
        self._capacities: dict[Simplex, arb] = {}
        self._means = []
        for over, weight in problem.means:
            size = arb(sum(each.size for each in (*mesh.cells, *mesh.facets) if each.label in over))
            require(size > 0, "a mean is over nothing")
            self._means.append((over, 1 / size, weight))
        inverses = {region: resistivity(region) for region in problem.regions}
        for cell in mesh.cells:
            self._add_cell(cell, inverses[cell.region])
        for facet in mesh.facets:
            self._add_facet(facet)
        self._carry_loads(mesh)

    def _weigh(self, simplex: Simplex, weight: Polynomial, w: Polynomial) -> Terms:
        """The output's whole weight on u there, with the means. gamma0 gains it times `w`."""
        terms = [(arb(1), simplex.local(weight))]
        terms += [(c, simplex.local(own)) for over, c, own in self._means if simplex.label in over]
        self.gamma0 += simplex.product(terms, [(arb(1), w)])
        return terms

    def _add_cell(self, cell: Cell, inverse: list[list[fmpq]]) -> None:
        data = cell.region
        b = data.convection
        w = self._primal.potential[cell]
        v = self._adjoint.potential[cell]
        grad_w = cell.gradient(w)
        grad_v = cell.gradient(v)
        weight = [cell.local(entry) for entry in data.gradient]
        # Each residual is -(vector, grad phi) - (scalar, phi), besides its terms on the boundary.
        axes = range(len(grad_w))
        vector_p = [dot(data.diffusion[i], grad_w) + cell.local(data.flux_source[i]) for i in axes]
        vector_d = [dot(data.diffusion[i], grad_v) + b[i] * v - weight[i] for i in axes]
        scalar_p = dot(b, grad_w) + data.reaction * w - cell.local(data.source)
        self.gamma0 += cell.integral(dot(weight, grad_w) - dot(vector_p, grad_v) - scalar_p * v)

        def metric(first: Iterable[Any], second: Iterable[Any]) -> Any:
            return dot(first, [dot(row, second) for row in inverse])

        tau = self._primal.flux[cell]
        sigma = self._adjoint.flux[cell]
        constitutive = [tau[i] + vector_p[i] for i in axes], [sigma[i] + vector_d[i] for i in axes]
        self._on_gradient[cell].append(gram(lambda p, q: cell.integral(metric(p, q)), constitutive))

        rho_p = sum(cell.gradient(tau[i])[i] for i in axes) + scalar_p
        rho_d = sum(cell.gradient(sigma[i])[i] for i in axes) + data.reaction * v
        self._diameters[cell] = max(metric(edge, edge) for edge in cell.edges)
        densities = [[(arb(-1), rho_p)], [(arb(-1), rho_d), *self._weigh(cell, data.volume, w)]]
        poincare = self._diameters[cell] / arb.pi() ** 2
        self._add_densities(cell, cell, densities, poincare, arb(data.reaction))

    def _add_facet(self, facet: Facet) -> None:
        cell = facet.cells[0]
        sums_p: Terms = []
        sums_d: Terms = []
        if part := facet.part:
            w = cell.on(facet, self._primal.potential[cell])
            sums_d += self._weigh(facet, part.trace, w)
            if facet.is_dirichlet:
                return
            excess = facet.local(part.flux) - cell.on(facet, self._adjoint.potential[cell])
            outflow = part.h * w + facet.local(part.psi)
            self.gamma0 += facet.integral(outflow * excess)
            sums_p.append((arb(-1), outflow))
            sums_d.append((arb(1), part.h * excess))
        for terms, side in ((sums_p, self._primal), (sums_d, self._adjoint)):
            leaving = [own.on(facet, dot(side.flux[own], facet.normal)) for own in facet.cells]
            terms.append((1 / facet.size, leaving[0] - sum(leaving[1:])))
        shape = 1 / arb.pi() ** 2 + 2 / (len(facet.nodes) * arb.pi())
        constant = facet.size / cell.size * self._diameters[cell] * shape
        self._add_densities(facet, cell, [sums_p, sums_d], constant, film(facet))

    def _add_densities(
        self, simplex: Simplex, cell: Cell, densities: list[Terms], constant: arb, reaction: arb
    ) -> None:
        """Split the integrals of two `densities` times phi into a load and an oscillation.

        The squared norm of phi less its mean is at most the `constant` times its energy on the
        `cell`. The norm has `reaction` times its square there. Either bounds the oscillation.
        """
        load = arb_mat([[simplex.product(terms, [(arb(1), ZERO + 1)])] for terms in densities])
        oscillation = gram(simplex.product, densities) - load * load.transpose() / simplex.size
        self._loads[simplex] = load
        if reaction > 0:
            self._capacities[simplex] = reaction * simplex.size
        if reaction * constant > 1:
            self._on_values += oscillation / reaction
        else:
            self._on_gradient[cell].append(oscillation * constant)

    def _carry_loads(self, mesh: Mesh) -> None:
        """Move each load along a tree, to where the mean vanishes or counts in the norm."""
        loads = self._loads
        for simplex, parent in reversed(self._forest(mesh).items()):
            if parent is None:
                continue
            kept = arb_mat(2, 1)
            if simplex in self._capacities:  # then it is a cell, since such facets are roots
                kept = arb_mat([[side.absorbed[simplex]] for side in (self._primal, self._adjoint)])
            moved = loads[simplex] - kept
            loads[simplex] = kept
            loads[parent] += moved
            cell = next(each for each in (simplex, parent) if isinstance(each, Cell))
            resistance = self._diameters[cell] / ((len(cell.nodes) - 1) ** 2 * cell.size)
            self._on_gradient[cell].append(moved * moved.transpose() * resistance)
        for simplex, capacity in self._capacities.items():
            self._on_values += loads[simplex] * loads[simplex].transpose() / capacity

    def _forest(self, mesh: Mesh) -> dict[Simplex, Simplex | None]:
        """The parent of each cell and facet, or None for a root. Parents are listed first."""
        parents: dict[Simplex, Simplex | None] = {}

        def grow(roots: list[Any]) -> None:
            parents.update(dict.fromkeys(roots))
            for simplex in roots:  # the list grows as it is read
                for other in simplex.facets if isinstance(simplex, Cell) else simplex.cells:
                    if other not in parents:
                        parents[other] = simplex
                        roots.append(other)

        grow([facet for facet in mesh.facets if facet.is_dirichlet or facet in self._capacities])
        for simplex in sorted(self._capacities, key=lambda each: -self._capacities[each].mid()):
            if simplex not in parents:
                grow([simplex])
        is_fixed = all(cell in parents for cell in mesh.cells)
        require(is_fixed, "a piece of the domain has no Dirichlet or Robin part and no reaction")
        return parents

    def squared_majorant(self, primal: arb, adjoint: arb) -> arb:
        """A ball above M^2, for the residual `primal` * r_p + `adjoint` * r_d."""
        mix = arb_mat([[primal], [adjoint]])

        def square(term: arb_mat) -> arb:
            return (mix.transpose() * term * mix)[0, 0].abs_upper()

        total = square(self._on_values)
        for terms in self._on_gradient.values():
            total += sum((square(term).sqrt() for term in terms), arb()) ** 2
        return total


# ---- Step 6: the interval ----


def enclose(document: Any) -> tuple[fmpq, fmpq]:
    """The ends of the interval that the theorem gives for a proof, whatever that claims."""
    with ctx.workprec(BITS):
        problem = Problem(document["problem"])
        degree = below(document["degree"], MOST_DEGREE[problem.dimension] + 1, "the degree")
        expect(degree > 0, "the degree must be positive")
        mesh = Mesh(document["mesh"], problem)
        primal = Side(document["primal"], mesh, degree, "datum")
        adjoint = Side(document["adjoint"], mesh, degree, "flux")
        residuals = Residuals(problem, mesh, primal, adjoint)
        squared = residuals.squared_majorant
        tiny = arb(2) ** -1000  # a side may be exact, and any positive scale is valid
        scale = ((squared(arb(0), arb(1)) + tiny) / (squared(arb(1), arb(0)) + tiny)).root(4).mid()
        lower = (residuals.gamma0 - squared(scale, -1 / scale) / 4).lower()
        upper = (residuals.gamma0 + squared(scale, 1 / scale) / 4).upper()
    return lower.fmpq(), upper.fmpq()  # this raises unless both are exact and finite


def verify(path: Path) -> dict[str, Any]:
    """The verdict on a proof, as `--json` prints it. `lower` and `upper` are rounded outwards."""
    verdict: dict[str, Any] = {"status": 0, "reason": "", "problem": []}
    verdict |= dict.fromkeys(["lower", "upper", "exact"])
    try:
        document = load(path)
        expect(type(document) is dict and document.get("format") == FORMAT, f"it is no {FORMAT}")
        expect(repr(document.get("version")) == str(VERSION), f"only version {VERSION} is known")
        entries(document, "format version problem claim mesh degree primal adjoint")
        verdict["problem"] = list(in_words(Problem(document["problem"])))
        low, high = entries(document["claim"], "lower upper")
        expect(max(abs(exact(low)), abs(exact(high))) < 10**300, "the claim is too large")
        lower, upper = enclose(document)
        ends = ", ".join(arb(end).str(15, radius=False) for end in (lower, upper))
        is_within = exact(low) <= lower and upper <= exact(high)
        require(is_within, f"it claims [{low}, {high}], and shows only about [{ends}]")
    except Unproven as error:
        return verdict | {"status": 1, "reason": f"Not proven: {error}"}
    except (Unreadable, *FAILURES_OF_READING) as error:
        return verdict | {"status": 2, "reason": f"Unreadable: {str(error) or 'out of memory'}"}
    verdict["lower"] = nextafter(float(Fraction(low)), -inf)
    verdict["upper"] = nextafter(float(Fraction(high)), inf)
    return verdict | {"exact": [low, high]}


def report(verdict: dict[str, Any], as_json: bool) -> int:
    """Print a verdict, and return its exit status."""
    if as_json:
        print(json.dumps(verdict, indent=2))
    elif verdict["status"] == 2:
        print(verdict["reason"], file=sys.stderr)
    else:
        conclusion = verdict["reason"] or "Proven: {} <= the output <= {}".format(*verdict["exact"])
        print(*verdict["problem"], conclusion, sep="\n")
    return verdict["status"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Check a golsfem proof in exact arithmetic.")
    parser.add_argument("proof", type=Path)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(report(verify(options.proof), options.json))
