"""An initial mesh that is already fine."""

import golsfem
from tests.support import box_problem, holds


def test_a_mesh_over_the_budget_gets_one_interval():
    result = golsfem.solve(
        box_problem(60, source=12, boundary={"left": {"dirichlet": 0}}), rtol=1e-9, max_nodes=100
    )
    assert len(result.history) == 1 and "budget" in result.stopped
    assert result.guaranteed and holds(result, 4)


def test_a_solve_that_is_good_enough_stops_early():
    result = golsfem.solve(box_problem(15, 3, outputs={"q": {"flux": {"left": 1}}}))
    assert [row["solver"] for row in result.history] == ["early"]
    assert result.converged and holds(result, 1)
