"""Break the solver or the method on purpose, and see the right claims go red."""

import json
from dataclasses import replace

import pytest

from benchmarks.cases import load_experiment
from golsfem.bound.integrals import Integrals
from golsfem.problem.output import Output
from workflow.analysis.runs import Run
from workflow.claims.collect import experiment_claims
from workflow.scripts.manufacture import reference_record
from workflow.scripts.solve import run_experiment

pytestmark = pytest.mark.pipeline


@pytest.fixture
def failures(tmp_path):
    def run(name, marking="balanced", tamper=None, degree=1, nodes=8000):
        settings = {"nodes": nodes, "marking": marking, "theta": 0.5, "degree": degree}
        settings["linear_solver"] = "multigrid"
        run_experiment(load_experiment(name), settings, tmp_path / name)
        case = name.partition("_j")[0]
        record = reference_record(case, name) | (tamper or {})
        (tmp_path / name / "reference.json").write_text(json.dumps(record))
        claims = experiment_claims(Run(tmp_path, name), case, degree)
        return {claim.claim.split(".")[1] for claim in claims if not claim.holds}

    return run


def test_a_wrong_sign_in_the_adjoints_convection(failures, monkeypatch):
    assert failures("interface", "uniform") == set()
    right = Output.adjoint

    def wrong(self, *arguments, **options):
        system = right(self, *arguments, **options)
        return replace(system, regions=tuple(replace(x, drift=-x.drift) for x in system.regions))

    monkeypatch.setattr(Output, "adjoint", wrong)
    red = failures("interface", "uniform")
    assert {"error_rates", "tracking"} <= red
    assert not red & {"estimator_rates", "printed_value"}


def test_dropping_the_flux_correction(failures, monkeypatch):
    monkeypatch.setattr(Integrals, "gamma1", Integrals.gamma0)
    assert failures("lshape_j4") == {"gamma1_better"}


def test_dropping_a_term_of_the_potential_correction(failures, monkeypatch):
    without_a = property(lambda self: float(self.cell_terms[:2].sum() + self.facet_terms.sum()))
    monkeypatch.setattr(Integrals, "gamma0", without_a)
    red = failures("lshape_j2")
    assert {"gamma0_rate", "gamma0_bound", "gamma1_rate", "gamma1_bound", "interval_holds"} <= red
    assert not red & {"estimator_rates", "error_rates"}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mommer_stevenson", {"estimators_coincide", "refines_edges", "refines_vertices"}),
        ("boundary_layers", {"refines_layers", "refines_corners"}),
        ("lshape_j1", {"refines_adjoint"}),
    ],
)
def test_primal_only_marking(failures, name, expected):
    red = failures(name, "primal_only")
    assert expected <= red and not red & {"refines_corner", "interval_holds"}


def test_a_wrong_reference_value(failures):
    red = failures("lshape_j3", tamper={"value": "0.130002152935574"})
    assert red == {"printed_value", "routes_agree"}


@pytest.mark.parametrize(
    ("name", "marking", "degree", "nodes", "dimension"),
    [
        ("interface", "uniform", 4, 8000, 2),  # ends at rounding
        ("interface", "uniform", 8, 8000, 2),  # starts there
        ("lshape_j4", "balanced", 6, 8000, 2),  # ends with cells that are too small
        ("boundary_layers", "balanced", 2, 300, 2),
        ("interface_3d", "uniform", 2, 100, 3),
    ],
)
def test_no_claim_fails_for_a_higher_degree(
    failures, tmp_path, name, marking, degree, nodes, dimension
):
    assert failures(name, marking, degree=degree, nodes=nodes) == set()
    run = Run(tmp_path, name)
    last = run.history.iloc[-1]
    assert (run.degree, run.dimension) == (degree, dimension)
    assert (len(run.mesh.points), len(run.mesh.cells)) == (last.nodes, last.cells)


def test_a_wrong_value_at_a_higher_degree(failures):
    red = failures("interface", "uniform", {"value": "5.0583517221"}, degree=4)
    assert red == {"printed_value", "routes_agree", "interval_holds"}
