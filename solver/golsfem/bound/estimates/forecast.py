"""Tell what kind of interval a problem will get, as far as that is possible without a solve."""

from golsfem.bound.allowances.under_resolved import NonsmoothRemainders
from golsfem.bound.energy.coercivity import is_plainly_coercive
from golsfem.bound.estimates.doubts import weakest_term
from golsfem.bound.integrals import Integrals
from golsfem.bound.premises import Premises


def foresee(premises: Premises) -> str:
    """A few words that begin with "guaranteed" or "estimated", and give any reason."""
    remainders = NonsmoothRemainders(premises, Integrals(premises.mesh), 1)
    if doubt := premises.doubt_at_sight() or remainders.verdict.doubt:
        return f"estimated, because {doubt}"
    norm = premises.form.norm
    if is_plainly_coercive(norm.lower):
        return "guaranteed"
    return f"guaranteed if a solve can prove coercivity, since {weakest_term(norm)}"
