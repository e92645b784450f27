"""Branched days estimate the exact mean of a small railway, and share their first stage."""

from dataclasses import replace
from functools import cache
from threading import Lock

import numpy as np
import polars as pl
import pytest

import analysis
import rescheduler
from scenarios import Discrete, Lognormal, Mixture, TrainDelays, Truncated, TwoPoint, Uniform
from scenarios.study.sampling import branches_of, drawn_day
from sim import FailedRunsError, run_study, simulate
from tests.scenarios.toy import toy_study

LOGNORMAL = Truncated(Lognormal(125, 0.2), 100, 190)


def study_with(law, steps=1, **changes):
    disruption = replace(toy_study().disruptions[0], duration=law, steps=steps)
    return toy_study(disruptions=(disruption,), **{"vary_ties": False, **changes})


def branches(study, replication):
    days = branches_of(study, drawn_day(study, replication))
    return [(day.blockages[0].minutes, day.weight) for day in days]


@cache
def cost(policy, minutes):
    return simulate(study_with(LOGNORMAL), policy, duration=minutes).cost


def exact_mean(law, policy):
    outcomes = range(law.quantile(0), law.quantile(1) + 1)
    chances = {minutes: law.cdf(minutes) - law.cdf(minutes - 1) for minutes in outcomes}
    return sum(chance * cost(policy, minutes) for minutes, chance in chances.items() if chance)


def test_few_outcomes_are_all_simulated_with_their_chances():
    study = study_with(Discrete((60, 90, 150, 200), (0.1, 0.2, 0.3, 0.4)))
    for replication in range(5):
        found = branches(study, replication)
        assert sorted(found) == [(60, 0.1), (90, 0.2), (150, 0.3), (200, 0.4)]
        assert found[0][0] == drawn_day(study, replication).blockages[0].minutes


@pytest.mark.parametrize("most", [2, 4, 7])
@pytest.mark.parametrize(
    "law",
    [
        Lognormal(125, 0.5),
        Uniform(130, 200),
        Uniform(30, 120),
        Mixture((Uniform(150, 150), Uniform(60, 300)), (0.7, 0.3)),
    ],
)
def test_strata_give_the_distribution_itself(law, most):
    study = study_with(law, branches=most)
    days = [branches(study, replication) for replication in range(400)]
    assert all(len(day) <= most and sum(w for _, w in day) == pytest.approx(1) for day in days)
    for minutes in map(law.quantile, (0.1, 0.35, 0.6, 0.9)):
        shares = np.array([sum(w for n, w in day if n <= minutes) for day in days])
        assert abs(shares.mean() - law.cdf(minutes)) <= 3.5 * shares.std() / 20 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("law", [TwoPoint(120, 180, 0.3), LOGNORMAL])
def test_branched_and_unbranched_estimates_agree_with_the_exact_mean(law):
    widths, exact = {}, {policy: exact_mean(law, policy) for policy in ("es", "oracle")}
    for most in (1, 4):
        study = study_with(law, branches=most, replications=60, policies=tuple(exact))
        runs = run_study(study, workers=1)
        for row in analysis.Results(runs, analysis.StudyFacts("toy")).summary().to_dicts():
            low, high = (
                row["total_low"] or row["total_cost"],
                row["total_high"] or row["total_cost"],
            )
            assert low - 1e-6 <= exact[row["policy"]] <= high + 1e-6
            widths[most] = high - low
    assert widths[4] < widths[1] / 2


@pytest.mark.parametrize(
    "changes", [{}, {"steps": 3}, {"train_delays": TrainDelays(0.05, 5, 15, 3)}]
)
def test_each_branch_is_the_day_with_that_duration_and_the_row_is_the_drawn_one(changes):
    study = study_with(LOGNORMAL, replications=1, policies=("wqr", "oracle"), **changes)
    runs, plain = (run_study(replace(study, branches=n), workers=1) for n in (3, 1))
    same = [name for name in plain.columns if not name.endswith("_seconds")]
    assert runs.select(same).equals(plain.select(same))
    for row in runs.to_dicts():
        days = [
            simulate(study, row["policy"], duration=row[f"branch{k}_duration"]) for k in range(3)
        ]
        assert [day.cost for day in days] == [row[f"branch{k}_total_cost"] for k in range(3)]
        lost = sum(row[f"branch{k}_weight"] * d.lost_train_minutes for k, d in enumerate(days))
        assert row["mean_lost_train_minutes"] == pytest.approx(lost)


class Remembering:
    """Needs to have seen exactly the stages before, as a policy with a memory does."""

    name, asked = "remembering", []

    def __init__(self, locks=False):
        self.locks = locks

    def start_day(self, rng):
        self.stages = 0

    def reschedule(self, problem):
        assert self.stages == (problem.now > 540)
        self.stages += 1
        self.lock = Lock() if self.locks else None
        self.asked.append(problem.now)
        return rescheduler.solve(problem)


@pytest.mark.parametrize(("locks", "first_stages"), [(False, 1), (True, 3)])
def test_a_users_policy_decides_the_first_stage_once_if_it_can_be_copied(locks, first_stages):
    Remembering.asked.clear()
    study = study_with(Discrete((100, 150, 200), (0.2, 0.3, 0.5)), replications=1)
    runs = run_study(study, policies=["es", Remembering(locks)], workers=1)
    assert sorted(Remembering.asked) == [540] * first_stages + [630, 630]
    assert runs["mean_total_cost"].n_unique() == 1


class FailsLater:
    name = "fails later"

    def reschedule(self, problem):
        return rescheduler.solve(problem) if problem.now == 540 else None


def test_a_failed_branch_can_be_repeated():
    study = study_with(TwoPoint(120, 180, 0.001), replications=1)
    with pytest.raises(FailedRunsError, match="branch of 180 minutes") as failed:
        run_study(study, policies=[FailsLater()], workers=1)
    assert failed.value.failures[0].command.endswith("duration=180)")


def test_a_table_gives_the_estimates_of_its_folder_unless_its_days_were_picked(tmp_path):
    runs = run_study(study_with(LOGNORMAL, replications=8, policies=("es",)), tmp_path, workers=1)
    stored = analysis.load_results(tmp_path)
    assert stored.summary()["total_cost"][0] == pytest.approx(runs["mean_total_cost"].mean())
    for table in (runs, runs.reverse(), pl.read_csv(tmp_path / "runs.csv")):
        assert analysis.tail_costs(table).equals(analysis.tail_costs(stored))
    for table in (runs.filter(long=False), runs.with_columns(pl.col("total_cost") + 7)):
        assert analysis.tail_costs(table)["mean"][0] == pytest.approx(table["total_cost"].mean())
