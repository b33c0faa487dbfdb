import codecs
import lzma
import zlib
from base64 import b64encode

import numpy as np
import pytest

import golsfem
from golsfem.files.vtk import lz4_block
from tests.support import box_problem


def quadratic(dimension=2, degree=2):
    """u = 2 x - x^2, whose integral is 2/3, and which only cells of a higher degree hold."""
    problem = box_problem(2, dimension, source=2)
    given = next(golsfem.adapt(problem, degree=degree)).potentials()[0]
    points = np.pad(given.points, ((0, 0), (0, 3 - dimension)))
    return problem, points, given.cells, 2 * points[:, 0] - points[:, 0] ** 2


@pytest.fixture(scope="module")
def square():
    return quadratic()


def assert_exact(problem, path):
    primal = golsfem.read_potential(path, "my u")
    found = golsfem.certify(problem, primal, np.zeros(problem.mesh.node_count))
    assert found.eta_primal < 1e-6 and found.value == pytest.approx(2 / 3, abs=1e-6)


def literals(data):
    """An LZ4 block without copies."""
    full, rest = divmod(len(data) - 15, 255)
    return (
        bytes([len(data) << 4]) if full < 0 else b"\xf0" + b"\xff" * full + bytes([rest])
    ) + data


def vtu(pieces, kind, form="raw", compressor="", header="UInt64", order="<"):
    pack = {"ZLib": zlib.compress, "LZMA": lzma.compress, "LZ4": literals}.get(compressor)
    appended = bytearray()

    def array(name, values, kind):
        start = f'<DataArray Name="{name}" type="{kind}" NumberOfComponents="{values[0].size}"'
        if form == "ascii":
            return f'{start} format="ascii">{" ".join(map(str, values.ravel()))}</DataArray>'
        data = values.astype(np.dtype(kind.lower()).newbyteorder(order)).tobytes()
        sizes = [len(data)]
        if pack:
            blocks = [pack(data[i : i + 64]) for i in range(0, len(data), 64)]
            sizes, data = [len(blocks), 64, len(data) % 64, *map(len, blocks)], b"".join(blocks)
        head = np.array(sizes, np.dtype(header.lower()).newbyteorder(order)).tobytes()
        data = head + data if form == "raw" else b64encode(head) + b64encode(data)
        if form == "binary":
            return f'{start} format="binary">{data.decode()}<InformationKey/></DataArray>'
        appended.extend(data)
        return f'{start} format="appended" offset="{len(appended) - len(data)}"/>'

    text = f'<VTKFile type="UnstructuredGrid" version="2.2" header_type="{header}" '
    text += f'byte_order="{"Little" if order == "<" else "Big"}Endian"'
    text += f' compressor="vtk{compressor}DataCompressor"' * bool(pack) + "><UnstructuredGrid>"
    for points, cells, values in pieces:
        text += f"""<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">
            <PointData>{array("my u", values, "Float64")}</PointData>
            <Points>{array("Points", points, "Float32")}</Points>
            <Cells>{array("connectivity", cells.ravel(), "Int64")}
            {array("offsets", cells.shape[1] * np.arange(1, len(cells) + 1), "Int32")}
            {array("types", np.full(len(cells), kind), "UInt8")}</Cells></Piece>"""
    tail = b'<AppendedData encoding="%b">\n _%b\n</AppendedData>' % (form.encode(), appended)
    return f"{text}</UnstructuredGrid>".encode() + tail * bool(appended) + b"</VTKFile>"


def legacy(points, cells, values, version, is_binary):
    def table(heading, numbers, kind):
        numbers = np.ravel(numbers).astype(kind)
        body = numbers.tobytes() if is_binary else " ".join(map(str, numbers)).encode()
        return f"{heading}\n".encode() + body + b"\n"

    count, size = cells.shape
    data = f"# vtk DataFile Version {version}\n\n{'BINARY' if is_binary else 'ASCII'}\n".encode()
    data += table("DATASET UNSTRUCTURED_GRID\nFIELD FieldData 1\nTIME 1 1 double", [0.5], ">f8")
    data += table(f"POINTS {len(points)} float", points, ">f4") + b"METADATA\nINFORMATION 0\n\n"
    if version == "5.1":
        heading = f"CELLS {count + 1} {cells.size}\nOFFSETS vtktypeint64"
        data += table(heading, size * np.arange(count + 1), ">i8")
        data += table("CONNECTIVITY vtktypeint64", cells, ">i8")
    else:
        data += table(f"CELLS {count} {cells.size + count}", np.insert(cells, 0, size, 1), ">i4")
    data += table(f"CELL_TYPES {count}", [22] * count, ">i4")
    data += table(f"POINT_DATA {len(points)}\nVECTORS v float", points, ">f4")
    return data + table("SCALARS my%20u double\nLOOKUP_TABLE default", values, ">f8")


@pytest.mark.parametrize("compressor", ["", "ZLib", "LZ4", "LZMA"])
@pytest.mark.parametrize(
    ("form", "header", "order"),
    [
        ("raw", "UInt64", "<"),
        ("base64", "UInt32", ">"),
        ("binary", "UInt64", "<"),
        ("ascii", "UInt32", "<"),
    ],
)
def test_every_encoding_of_vtu(square, tmp_path, form, compressor, header, order):
    (path := tmp_path / "u.vtu").write_bytes(vtu([square[1:]], 22, form, compressor, header, order))
    assert_exact(square[0], path)


@pytest.mark.parametrize(("dimension", "degree", "kind"), [(2, 4, 69), (3, 2, 24), (3, 3, 71)])
def test_cells_keep_their_degree(tmp_path, dimension, degree, kind):
    problem, *piece = quadratic(dimension, degree)
    (path := tmp_path / "u.vtu").write_bytes(vtu([piece], kind))
    assert golsfem.read_potential(path).cells.shape == piece[1].shape
    assert_exact(problem, path)


@pytest.mark.parametrize("count", [1, 2])
def test_repeated_points_are_joined(square, tmp_path, count):
    problem, points, cells, values = square
    pieces = [
        (points[x.ravel()], np.arange(x.size).reshape(x.shape), values[x.ravel()])
        for x in np.split(cells, count)
    ]
    (path := tmp_path / "u.vtu").write_bytes(vtu(pieces, 22))
    assert_exact(problem, path)


@pytest.mark.parametrize("version", ["3.0", "5.1"])
@pytest.mark.parametrize("is_binary", [False, True])
def test_legacy_vtk(square, tmp_path, version, is_binary):
    (path := tmp_path / "u.vtk").write_bytes(legacy(*square[1:], version, is_binary))
    assert_exact(square[0], path)


def test_lz4_copies_may_be_long_and_overlap():
    block = b"\x2fab\x02\x00\xff\x02" + b"\x10c\x05\x00" + b"\x50hello"
    assert lz4_block.decompress(block, 1000) == b"ab" * 139 + b"c" + b"abab" + b"hello"
    with pytest.raises(ValueError, match="outside"):
        lz4_block.decompress(block, 100)


def test_damaged_files_and_other_cells_are_refused(square, tmp_path):
    path = tmp_path / "u.vtu"
    for data in (vtu([square[1:]], 22, "raw", "LZ4"), legacy(*square[1:], "5.1", True)):
        for end in range(0, len(data) - 50, 23):
            path.write_bytes(data[:end])
            with pytest.raises(golsfem.InputError, match=r"u\.vtu"):
                golsfem.read_potential(path)
    path.write_bytes(vtu([square[1:]], 76))  # Bezier cells hold no nodal values
    with pytest.raises(golsfem.InputError, match="expected linear, quadratic or Lagrange"):
        golsfem.read_potential(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_msh_of_second_order(square, tmp_path, encoding):
    problem, points, cells, values = square
    middles = (points[cells[:, :3]] + points[cells[:, [1, 2, 0]]]) / 2  # in Gmsh's order
    cells = np.hstack([cells[:, :3], np.abs(middles[:, :, None] - points).sum(-1).argmin(-1)])

    def write(nodes):
        lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(points)]
        lines += [f"{i} {x} {y} {z}" for i, (x, y, z) in enumerate(points, 1)]
        lines += ["$EndNodes", "$Elements", len(cells)]
        lines += [f"{i} 9 0 {' '.join(map(str, x + 1))}" for i, x in enumerate(cells, 1)]
        lines += ["$EndElements", "$NodeData", 1, '"my u"', 0, 3, 0, 1, len(nodes)]
        lines += [*(f"{i + 1} {values[i]}" for i in nodes), "$EndNodeData", ""]
        (path := tmp_path / "u.msh").write_bytes(
            codecs.encode("\n".join(map(str, lines)), encoding)
        )
        return path

    assert_exact(problem, write(range(len(points))))
    linear = golsfem.read_potential(write(np.unique(cells[:, :3])))
    assert linear.cells.shape[1] == 3 and np.isfinite(linear.values).all()


def test_a_piece_of_ghost_cells_alone_is_passed_over(tmp_path):
    def array(name, kind, text, components=1):
        head = f'Name="{name}" type="{kind}" NumberOfComponents="{components}" format="ascii"'
        return f"<DataArray {head}>{text}</DataArray>"

    def piece(is_ghost):
        return f"""<Piece NumberOfPoints="3" NumberOfCells="1">
            <Points>{array("Points", "Float64", "0 0 0 1 0 0 0 1 0", 3)}</Points>
            <Cells>{array("connectivity", "Int64", "0 1 2")}{array("offsets", "Int64", "3")}
            {array("types", "UInt8", "5")}</Cells>
            <PointData>{array("u", "Float64", "1 2 3")}</PointData>
            <CellData>{array("vtkGhostType", "UInt8", is_ghost)}</CellData></Piece>"""

    grid = f"<UnstructuredGrid>{piece(1)}{piece(0)}</UnstructuredGrid>"
    (tmp_path / "u.vtu").write_text(f'<VTKFile type="UnstructuredGrid">{grid}</VTKFile>')
    found = golsfem.read_potential(tmp_path / "u.vtu")
    assert len(found.cells) == 1 and sorted(found.values) == [1, 2, 3]
