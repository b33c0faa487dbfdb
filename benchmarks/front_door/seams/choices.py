"""The features of a seed. Each is drawn on its own, unless the ones before rule it out."""

from random import Random


def seam_features(seed: int) -> frozenset[str]:
    """Even seeds are periodic, and odd ones open."""
    random = Random(f"{seed}/seams")
    names = _open(random) if seed % 2 else _periodic(random)
    names |= _some(random, scaled=0.3, fine=0.15, second_order=0.1, formula=0.3)
    return frozenset(names)


def _one(random: Random, **weights: float) -> str:
    return random.choices(list(weights), list(weights.values()))[0]


def _some(random: Random, **chances: float) -> set[str]:
    return {name for name, chance in chances.items() if random.random() < chance}


def _periodic(random: Random) -> set[str]:
    space = _one(random, plane=7, tube=1, solid=2)
    shape = "box" if space == "tube" else _one(random, box=2, skew=3, sector=1.5)
    names = {"periodic", space, shape}
    if space == "plane" and shape != "sector" and random.random() < 0.3:
        grain = _one(random, grain=3, hole=1, joint=2, floating=2)
        return names | {"effective", grain} | _some(random, crossing=0.7)
    grain = _one(random, uniform=1, grain=3, hole=2, joint=2, square_grain=1.5 * (shape == "box"))
    names |= {grain} | _some(random, steps=0.7, crossing=0.7, reaction=0.4)
    if shape != "box" or space == "tube" or random.random() < 0.3:
        names |= _some(random, walls=1 if space == "tube" or shape == "sector" else 0.3)
    if shape != "sector":
        names |= _some(random, anisotropy=0.3 * (space != "tube"))
        names |= _some(random, convection=0.4 * ("reaction" in names))
    outputs = ["point", "point_on_seam"]
    outputs += ["transfer"] * (
        grain in ("grain", "joint") and space != "tube" and shape != "sector"
    )
    outputs += ["side_trace", "volume"] * (grain not in ("hole", "joint"))
    outputs += ["side_flux"] * (grain != "hole" and "walls" not in names)
    return names | set(random.sample(outputs, 1 if space == "solid" else 2))


def _open(random: Random) -> set[str]:
    space = _one(random, plane=4, on_axis=4, solid=1.6)
    part = _one(random, whole=4, half=2, quarter=1.5 * (space != "on_axis"))
    names = {"open", space, part}
    names |= _some(random, ground=0.5 * (part != "whole"), substrate=0.3 * (part == "whole"))
    if "ground" not in names:
        names |= _some(random, floating_infinity=1 if space == "plane" else 0.3)
    is_free = "floating_infinity" not in names or space == "plane"
    names.add(_one(random, held_hole=3, neumann_hole=1, robin_hole=2 * is_free))
    names |= _some(random, point_source=0.3, far_value=0.5)
    if part == "whole" and "substrate" not in names:
        names.add(_one(random, uniform=1, grain=2, joint=2, floating=2))
    else:
        names.add(_one(random, uniform=1, grain=2, joint=2))
    if names & {"grain", "joint"}:
        names |= _some(random, anisotropy=0.3 * (space != "on_axis"), reaction=0.3 * is_free)
    outputs = ["point", "point_on_seam", "hole_flux"]
    outputs += ["grain_mean"] * ("uniform" not in names) + ["sky_flux"] * ("ground" not in names)
    outputs += ["sky_mean"] * ("ground" not in names)
    return names | set(random.sample(outputs, 1 if space == "solid" else 2))
