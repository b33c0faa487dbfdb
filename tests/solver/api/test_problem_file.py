import unicodedata

import pytest

import golsfem
from golsfem import InputError, load_problem
from golsfem.toolkit import folder_names, run_gmsh, significant
from tests.support import EXAMPLES

CLEAN = """\
mesh: soils.msh
parameters: {k\u00e9: 3e-1}
equation:
  diffusion: {sand: 1, clay: k\u00e9}
boundary:
  inlet: {dirichlet: 1.3}
  outlet: {dirichlet: 0}
outputs:
  no: {flux: {outlet: 1}}
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("problem")
    (folder / "soils.msh").write_bytes(run_gmsh(EXAMPLES / "two_soils.geo")[0])

    def load(content, **parameters):
        (folder / "p.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_problem(folder / "p.yaml", parameters)

    return load


VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper().replace("SOILS.MSH", "soils.msh"),
    "decomposed accent": CLEAN.replace(
        "clay: k\u00e9", unicodedata.normalize("NFD", "clay: k\u00e9")
    ),
    "tabs": CLEAN.replace(": ", ":\t"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "numbers": CLEAN.replace("sand:", "1:").replace("clay:", "default:"),
    "alias": CLEAN.replace("sand: 1", "sand: &one 1").replace("outlet: 1", "outlet: *one"),
    **{
        f"{name} comments": b"# "
        + text.encode(name)
        + b"\n"
        + CLEAN.encode().replace(b"1.3}", b"1.3}  # " + text.encode(name))
        for name, text in (
            ("cp1252", "b\u00e9ton \u00c2\u2026: \u00ff"),
            ("shift_jis", "\u8868\u9762"),
        )
    },
    "mark and legacy comment": CLEAN.encode("utf-8-sig") + b"# 20 \xb0C\n",
    "version": "version: 1\nbalance_weight: auto\n" + CLEAN,
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_same_number(load, name):
    assert golsfem.solve(load(VARIANTS[name]), "no").value == pytest.approx(0.3, rel=1e-10)


def test_parameters_can_be_overridden(load):
    assert golsfem.solve(load(CLEAN, **{"K\u00e9": "2/2"})).value == pytest.approx(0.65)
    with pytest.raises(InputError, match="unknown parameter 'q'"):
        load(CLEAN, q=1)


BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12)
)
REFUSED = {
    "p.yaml:3: equaton: unknown key 'equaton'; did you mean 'equation'": CLEAN.replace(
        "equation", "equaton"
    ),
    "p.yaml:4: equation.diffusion.snad: .*did you mean 'sand'": CLEAN.replace("sand", "snad"),
    "duplicate key, on line 6 and line 7": CLEAN.replace("  outlet: {d", "  inlet: {d"),
    "line 6: '3' has no value.*decimal comma": CLEAN.replace("1.3", "1,3"),
    "line 2 has the byte 0xe9": CLEAN.encode("cp1252"),
    "line 7 has the byte 0xb0": b"# \xe9\n" + CLEAN.encode().replace(b"1.3", b'"1.3 # \xb0"'),
    "line 7 has the byte 0xa0": CLEAN.encode().replace(b"  outlet: {d", b"  \xa0[outlet: {d"),
    "spaces, not tabs": CLEAN.replace("  ", "\t"),
    "mesh: .*gone.msh: cannot read": CLEAN.replace("soils", "gone"),
    "reads format 1, not '2'": "version: 2\n" + CLEAN,
    "tag .* is not allowed": CLEAN.replace("1.3", "!!python/name:os.getcwd x"),
    "expected a map": "",
    "100,000 values": BOMB,
    "20 levels": "a: " + "[" * 5000,
    "20 levels of nesting": "a: &a [*a]",
    "larger than the limit": "#" * 2_000_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(load, message):
    with pytest.raises(InputError, match=message) as caught:
        load(REFUSED[message])
    assert "p.yaml" in str(caught.value)


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((1.23456, 1.23301, 1.23611), ("1.2346", "0.0016", "1.2330", "1.2362")),
        ((-123456.0, -125656.0, -121256.0), ("-1.235e+5", "2.3e+3", "-1.257e+5", "-1.212e+5")),
        ((2e-9, 1.9e-9, 2.12e-9), ("2.00e-9", "1.3e-10", "1.90e-9", "2.13e-9")),
        ((0.0, 0.0, 0.0), ("0", "0", "0", "0")),
    ],
)
def test_only_digits_that_count_are_shown_and_rounded_outwards(numbers, texts):
    assert significant(*numbers) == texts


def test_folder_names_are_harmless_and_distinct():
    assert list(folder_names(["../a", "___A", "NUL", "", "-rf"]).values()) == [
        "___a",
        "___A_",
        "NUL_",
        "output",
        "rf",
    ]


def test_a_key_with_no_value_is_noted(load):
    assert load(CLEAN).notes == ()
    assert load(CLEAN + "coordinates:\n").notes == (
        "The key coordinates has no value, so it is ignored.",
    )


def test_a_mesh_name_in_curly_quotes_is_explained(load):
    with pytest.raises(InputError, match="stands in curly quotes"):
        load(CLEAN.replace("soils.msh", "\u201csoils.msh\u201d"))
