"""The names by which problems are drawn and tallied."""

COEFFICIENTS = ("diffusion", "reaction", "convection")
SOURCES = ("source", "flux source")
BOUNDARY_DATA = ("neumann", "robin", "ambient")


def shaped(*roles: str, kinds: tuple[str, ...] = ("jump", "kink", "narrow")) -> tuple[str, ...]:
    """The names of each kind of shape in each of the `roles`."""
    return tuple(f"{kind} in {role}" for role in roles for kind in kinds)


# Dirichlet data that jump have no solution of finite energy, and so no truth.
DIRICHLET_SHAPES = shaped("dirichlet", kinds=("kink", "narrow"))
ANYWHERE = ("offset", "far origin", "anisotropy", "rotated anisotropy", "callable")
MILD_INSTABILITY = ("mild inflow", "mild negative reaction")
STRONG_INSTABILITY = ("strong inflow", "near resonance", "beyond resonance")

# A problem has at most one feature from each of these.
EXCLUSIVE = (
    {"mild inflow", "strong inflow"},
    {"mild negative reaction", "near resonance", "beyond resonance"},
    {"anisotropy", "rotated anisotropy"},
)

# These are not asked for, but recorded as a problem is built.
PLACEMENTS = ("on mesh line", "off mesh line", "across cells")
NARROW_SHAPES = ("barrier", "plateau", "tent", "gaussian")
OUTPUT_TERMS = ("volume term", "gradient term", "trace term", "flux term")
CIRCUMSTANCES = (
    "plain", "3d", "turned box", "units", "offset with reaction", "linear solution", "exact adjoint"
)  # fmt: skip
RECORDED = (*PLACEMENTS, *NARROW_SHAPES, *OUTPUT_TERMS, *CIRCUMSTANCES)
