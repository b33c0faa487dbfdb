"""Draw every figure of the manual that neither the pipeline nor a benchmark makes."""

from manual.figures import bound_sketches, reduction_sketches, solutions
from manual.snippets import DOCS

for module in (bound_sketches, reduction_sketches, solutions):
    module.draw_all(DOCS / "figures")
