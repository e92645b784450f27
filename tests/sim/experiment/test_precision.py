"""Stopping at a precision."""

from dataclasses import replace

import numpy as np
import polars.selectors as cs
import pytest
from scipy import stats

import analysis
from rescheduler import InputError
from scenarios import Lognormal, Uniform
from sim import run_study
from sim.experiment.stopping import achieved_precision
from tests.analysis import reference
from tests.scenarios.toy import toy_study
from tests.sim.policies import GiveUp, TaxiOnward
from tests.sim.store.stopped_study import study

OWN = [TaxiOnward(), GiveUp()]


def reach(one, other, confidence=0.95):
    low, high = reference.interval(one - other, confidence)
    return max(high - np.mean(one - other), np.mean(one - other) - low)


def test_the_widest_paired_interval_of_the_complete_days_counts():
    costs = np.random.default_rng(1).normal(100, [1, 2, 9, 1], (20, 4))
    costs[3, 0] = costs[:, 3] = np.nan
    a, b, c = complete = np.delete(costs, 3, axis=0)[:, :3].T
    widest = max(reach(*pair, 1 - 0.05 / 3) for pair in ((a, b), (a, c), (b, c)))
    assert achieved_precision(costs) == pytest.approx(widest / complete.mean())
    assert achieved_precision(costs[:, 1:2]) == pytest.approx(
        reach(costs[:, 1], np.zeros(20)) / costs[:, 1].mean()
    )
    assert achieved_precision(np.zeros((5, 2))) == 0 and achieved_precision(costs[:, 3:]) is None


def test_the_plans_of_the_complete_days_are_the_units_if_there_are_several():
    costs, plans = np.random.default_rng(1).exponential(100, (21, 2)), np.arange(21) % 5
    costs[20, 0] = np.nan
    means = costs[:20].reshape(4, 5, 2).mean(axis=0)
    assert achieved_precision(costs, None, plans) == pytest.approx(reach(*means.T) / means.mean())
    assert achieved_precision(costs, None, 0 * plans) == achieved_precision(costs)
    assert achieved_precision(costs, None, np.arange(21) // 20) is None


@pytest.mark.slow
def test_a_study_stops_at_the_same_check_whatever_its_folder_holds(tmp_path):
    whole = run_study(study(replications=50, branches=1), tmp_path, policies=OWN, workers=1)
    costs = whole["total_cost"].to_numpy().reshape(50, 2)
    at_30, at_40 = (reach(*costs[:n].T) / costs[:n].mean() for n in (30, 40))
    assert at_40 < at_30
    wanted = study(replications=500, branches=1, precision=float(at_30 + at_40) / 2)
    assert run_study(wanted, tmp_path, policies=OWN, workers=1).equals(whole[:80])
    results = analysis.load_results(tmp_path)
    assert (results.missing, results.study.achieved_precision) == (0, pytest.approx(at_40))
    assert "was reached after 40 days" in " ".join(analysis.text_report(results).split())
    afresh = run_study(wanted, policies=OWN, workers=2).drop(cs.ends_with("_seconds"))
    assert afresh.equals(whole[:80].select(afresh.columns))
    capped = replace(wanted, replications=45, precision=1e-6)
    assert len(run_study(capped, tmp_path, policies=OWN, workers=1)) == 90
    assert "was not reached" in analysis.text_report(analysis.load_results(tmp_path))


def test_each_point_of_a_sweep_stops_by_itself():
    swept = toy_study(
        replications=32, precision=1e-6, branches=1, sweep={"p_long": [0.0, 0.5, 1e-9]}
    )
    runs = run_study(swept, policies=[GiveUp()], workers=1)
    assert runs["point"].to_list() == [0] * 30 + [1] * 32 + [2] * 32  # 2 awaits its long day.


def lasting(law, **changes):
    return toy_study(disruptions=(replace(toy_study().disruptions[0], duration=law),), **changes)


def test_a_continuous_duration_awaits_its_long_day(tmp_path):
    rare = lasting(Lognormal(40, 0.25), replications=32, precision=0.5, branches=1)
    assert len(run_study(rare, tmp_path, policies=OWN, workers=1)) == 64
    results = analysis.load_results(tmp_path)
    chance = stats.lognorm(0.25, scale=40).sf(120.5)
    assert results.awaited == ("long", pytest.approx(chance, rel=0.1))
    assert analysis.finding(results).startswith("The runs cannot tell yet")


@pytest.mark.parametrize("ties", [False, True])
def test_a_fixed_duration_gives_exact_costs_unless_ties_vary(tmp_path, ties):
    fixed = lasting(Uniform(150, 150), replications=2, vary_ties=ties)
    run_study(fixed, tmp_path, policies=OWN, workers=1)
    assert bool(analysis.load_results(tmp_path).expected_costs) != ties


@pytest.mark.parametrize("precision", [0.0, 1.0, 5, -0.1, float("nan"), "0.01", True])
def test_a_precision_is_a_share(precision):
    with pytest.raises(InputError, match="precision: must be above 0 and below 1"):
        toy_study(precision=precision)
