"""Measuring the solver's error on the first days of a study."""

from dataclasses import replace

import polars as pl
import polars.selectors as cs
import pytest

from rescheduler import InputError, Settings, read_problem, solve
from rescheduler.methods.hedge import Hedge
from sim import run_study, simulate
from sim.model.dispatcher import Stage
from sim.model.measures import cost_bounds
from sim.policies import as_policy
from tests.rescheduler.methods.test_expected_bound import CASES, LISTED
from tests.scenarios.toy import toy_study
from tests.sim.policies import GiveUp

MEASURED = ["best_found_cost", "proven_bound"]
MANUAL = {"name": "dispatcher", "method": "manual"}


def steady(runs):
    return runs.drop(cs.ends_with("_seconds"))


@pytest.mark.slow
def test_the_sample_changes_no_day_and_repeats_on_workers_and_on_resume(tmp_path):
    study = toy_study(policies=("wqr", MANUAL), replications=3, error_sample=2)
    runs = steady(run_study(study, workers=1))
    plain = steady(run_study(replace(study, error_sample=0), workers=1))
    assert runs.drop(MEASURED).equals(plain.drop(MEASURED))
    sampled = runs.drop_nulls("best_found_cost")
    assert sampled["replication"].to_list() == [0, 0, 1, 1]
    bound, found, cost = (sampled[name] for name in ("proven_bound", MEASURED[0], "total_cost"))
    assert ((bound > 0) & (bound <= found) & (found <= cost)).all()
    assert plain.filter(pl.col("policy") == "dispatcher")["proven_bound"].is_null().all()
    run_study(replace(study, replications=1), tmp_path, workers=1)
    assert steady(run_study(study, tmp_path, workers=2)).equals(runs)
    with pytest.raises(InputError, match=r"error_sample \(was 2, now 3\)"):
        run_study(replace(study, error_sample=3), tmp_path, workers=1)


@pytest.mark.parametrize(
    ("policy", "solved_as"), [(MANUAL, "es"), ("sqr", "sqr"), ("oracle", "es")]
)
def test_the_figures_enclose_the_optimum_under_the_policy(policy, solved_as):
    day = simulate(toy_study(error_sample=1, decision_time=10), policy)
    optima = [solve(stage.problem, solved_as, Settings(method="full")) for stage in day.stages]
    assert {result.status for result in optima} == {"optimal"}
    optimum = sum(result.cost for result in optima) + sum(loss.total for loss in day.losses)
    assert day.proven_bound == optimum == day.best_found_cost
    assert policy != MANUAL or optimum < day.cost


def test_the_error_of_hedge_is_the_distance_to_the_least_expected_cost(monkeypatch):
    problem, policy = read_problem(CASES / "t02.json"), as_policy("hedge", toy_study())
    with monkeypatch.context() as patch:
        patch.setattr(Hedge, "_improve", lambda _: None)
        poor = solve(problem, "hedge")
    found, proven = cost_bounds(policy, [Stage(problem, poor, 0)], measure=True)
    assert poor.cost - found == int(poor.expected_cost - LISTED["t02"]) > 0
    assert found - 0.05 * LISTED["t02"] <= proven <= found


def test_a_day_under_hedge_is_measured():
    day = simulate(toy_study(error_sample=1), "hedge")
    assert 0 < day.proven_bound <= day.best_found_cost <= day.cost


@pytest.mark.parametrize("policy", [{"retime": "iner"}, GiveUp()])
def test_policies_that_full_says_nothing_of_are_left_out(policy):
    row = simulate(toy_study(error_sample=1), policy).row
    assert [row[name] for name in MEASURED] == [None, None]


def test_a_policy_that_proves_bounds_has_them_without_a_sample():
    day = simulate(toy_study(), {"method": "full"})
    assert day.proven_bound == sum(stage.result.lower_bound for stage in day.stages)
    assert day.best_found_cost is None


@pytest.mark.parametrize("value", [-1, 0.5, True, "3", 100_001])
def test_a_bad_sample_is_refused(value):
    with pytest.raises(InputError, match="error_sample: must be a whole number from 0 to 100,000"):
        toy_study(error_sample=value)
