"""The solver setting ``unrecoverable`` in a study."""

import pytest

import rescheduler
from sim import run_study, simulate
from tests.scenarios.toy import toy_study


@pytest.fixture
def solves(monkeypatch):
    """The policy and the settings of each solve."""
    calls, solve = [], rescheduler.solve

    def noted(problem, policy, settings, **more):
        calls.append((policy, settings))
        return solve(problem, policy, settings, **more)

    monkeypatch.setattr(rescheduler, "solve", noted)
    return calls


@pytest.mark.slow
def test_a_sweep_turns_sqr_into_es_and_solves_es_only_once(solves):
    study = toy_study(
        policies=("es", "sqr"), replications=1, sweep={"solver.unrecoverable": [0, 99]}
    )
    es, sqr, same, loose = run_study(study, workers=1)["stage1_cost"]
    assert es == same == loose < sqr
    assert {settings.unrecoverable for policy, settings in solves if policy == "es"} == {0}


@pytest.mark.slow
def test_a_variant_and_its_error_sample_take_it(solves):
    variant = {"policy": "sqr", "unrecoverable": 1, "method": "manual"}
    study = toy_study(policies=(variant,), solver={"unrecoverable": 5}, error_sample=1)
    day = simulate(study, "sqr-manual-unrecoverable=1")
    assert day.proven_bound <= day.best_found_cost <= day.cost
    assert {(s.method, s.unrecoverable) for _, s in solves} == {("manual", 1), ("full", 1)}
