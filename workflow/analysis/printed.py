"""What the paper prints, and what the project calls things. Its digits are only compared with."""

PRINTED_VALUES = {
    "interface": "5.058351722069",
    "mommer_stevenson": "-0.006340363264",
    "boundary_layers": "0.1052871614333",
    "lshape_j1": "1.78860312648842",
    "lshape_j2": "-1.03265049655150",
    "lshape_j3": "0.130002152935573",
    "lshape_j4": "0.157712193795526",
}
LSHAPE_OUTPUTS = {
    "lshape_j1": "Neumann trace",
    "lshape_j2": "Weighted Dirichlet flux",
    "lshape_j3": "Localized volume",
    "lshape_j4": "Localized flux",
}
TITLES = {
    "interface": "Interface",
    "mommer_stevenson": "Mommer–Stevenson",
    "boundary_layers": "Boundary layers",
    **{name: f"L-shape, $J_{name[-1]}$" for name in LSHAPE_OUTPUTS},
}
_STRATEGY_TITLES = {
    "balanced": "balanced",
    "product": "elementwise product",
    "primal_only": "primal only",
    "mommer_stevenson": "Mommer–Stevenson",
    "feischl_praetorius_van_der_zee": "Feischl–Praetorius–van der Zee",
    "uniform": "uniform",
}

T_P = ((1, 0), (1, 1), (0, 1))
T_D = ((-1, 0), (-1, -1), (0, -1))
OMEGA_0 = ((-1, -1), (-0.5, -1), (-0.5, -0.5), (-1, -0.5))
T_0 = ((-1, -1), (-0.5, -0.5), (-1, 0))


def title(experiment: str) -> str:
    """An experiment's title in a figure. A legend would leave out one that starts with "_"."""
    return TITLES.get(experiment, f" {experiment}" if experiment.startswith("_") else experiment)


def strategy_title(marking: str) -> str:
    """A strategy's title. That of a user's is marked, so that it equals no other column's."""
    return _STRATEGY_TITLES.get(marking, f"{marking} (own)")
