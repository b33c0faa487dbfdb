"""Spell any text so that pdfLaTeX sets it as text, without further packages."""

import re
import unicodedata

_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
    "Omega vartheta phi varpi varrho epsilon leq geq approx infty partial nabla"
)
_SYMBOLS = "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩϑϕϖϱϵ≤≥≈∞∂∇"
_LOOK_LATIN = "ΑΒΕΖΗΙΚΜΝΟΡΤΧ"  # noqa: RUF001
_MATHS = {
    **{symbol: "\\" + name for symbol, name in zip(_SYMBOLS, _NAMES.split(), strict=True)},
    # TeX has no names for the Greek letters that look like Latin ones.
    **{x: rf"\mathrm{{{y}}}" for x, y in zip(_LOOK_LATIN, "ABEZHIKMNOPTX", strict=True)},
    "\N{GREEK SMALL LETTER OMICRON}": "o",
    "−": "-",
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
}
_ACCENTS = {"\N{COMBINING ACUTE ACCENT}": r"\acute", "\N{COMBINING DIAERESIS}": r"\ddot"}
_TEXT = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: "{" + mark + "}" for mark in "[]*"},  # these would be options of the line break before
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "–": "--",
}  # fmt: skip


def _character(character: str) -> str:
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter not in _MATHS or not _ACCENTS.keys() >= set(accents):
        return _TEXT.get(character, character)
    formula = _MATHS[letter]
    for accent in accents:
        formula = f"{_ACCENTS[accent]}{{{formula}}}"
    return rf"\ensuremath{{{formula}}}"


def escaped(text: str) -> str:
    """Numbers and Greek letters are set as mathematics. Other scripts are left to the preamble."""
    if re.fullmatch(r"-?[\d.]+", text):
        return f"${text}$"
    return "".join(map(_character, unicodedata.normalize("NFC", text)))
