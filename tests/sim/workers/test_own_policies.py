"""Policies that are random or go wrong, on local workers and on Dask. Nothing finished is lost."""

import os
import re
import signal
from dataclasses import replace
from pathlib import Path

import polars.selectors as cs
import pytest

import analysis
from rescheduler import InputError, read_problem
from sim import RunError, simulate
from tests.sim.policies import Forgetful, GiveUp, TaxiOnward
from tests.sim.workers.helpers import STUDY, failure, local_cluster, rows

SHORT_DAY, LONG_DAY, SECOND_STAGE = 0, 1, 630


class Random:
    name = "random"

    def start_day(self, rng):
        self.rng = rng

    def reschedule(self, problem):
        return Coin(self.rng).reschedule(problem)


class Coin(TaxiOnward):
    def __init__(self, rng):
        self.rng = rng

    def mend(self, problem, duty):
        return super().mend(problem, duty) if self.rng.random() < 0.5 else None


class Faulty(GiveUp):
    """Goes wrong only in a second stage, which the short day does not have."""

    def reschedule(self, problem):
        return self.fault(problem) if problem.now == SECOND_STAGE else super().reschedule(problem)


class Raising(Faulty):
    name = "raising"

    def fault(self, problem):
        return {}["no such key"]


class Illegal(Faulty):
    name = "illegal"

    def fault(self, problem):
        return Forgetful().reschedule(problem)


class Killing(Faulty):
    name = "killing"

    def fault(self, problem):
        os.kill(os.getpid(), signal.SIGKILL)


class Hanging(Faulty):
    name = "hanging"

    def fault(self, problem):
        re.match("(a+)+$", "a" * 99 + "b")  # C code that never lets another thread run.


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(1) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def options(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("scheduler")}
    return {"workers": request.param}


def assert_all_else_is_stored(error, policies, folder):
    """The rows are those of undisturbed runs in this process, but for the faulty long days."""
    sound = [Random() if one.name == "random" else _renamed(one.name) for one in policies]
    expected = [
        row for row in rows(sound, 2, workers=1) if row[0] == SHORT_DAY or row[1] == "random"
    ]
    stored = analysis.load_results(folder)
    for runs in (error.runs, stored.runs):
        assert runs.drop(cs.ends_with("_seconds")).rows() == expected
    assert stored.study.failures == error.failures
    for one in error.failures:
        assert one.replication == LONG_DAY and read_problem(one.problem_file).now == SECOND_STAGE
        assert one.command in Path(one.traceback_file).read_text()


def _renamed(name):
    policy = GiveUp()
    policy.name = name
    return policy


@pytest.mark.slow
@pytest.mark.parametrize("options", [2, "dask"], indirect=True)
def test_policies_that_raise_cheat_or_die_fail_alone(options, tmp_path):
    policies = [Raising(), Illegal(), Killing(), Random()]
    error = failure(policies, 2, out=tmp_path, **options)
    raised, illegal, killed = error.failures
    assert re.search(
        r"KeyError.*test_own_policies.py, line \d+, in fault: return {}", raised.message
    )
    assert "in reschedule\n    return self.fault(" in Path(raised.traceback_file).read_text()
    assert "has no driver and is not listed as cancelled" in illegal.message
    assert "its worker died 3 times (SIGKILL" in killed.message
    assert_all_else_is_stored(error, policies, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("options", [1, "dask"], indirect=True)
def test_a_policy_that_hangs_in_c_code_is_ended(options, tmp_path):
    policies = [Hanging(), Random()]
    error = failure(policies, 2, out=tmp_path, run_timeout=3, **options)
    (hung,) = error.failures
    assert re.search(r"timed out after 3 s \(test_own_policies.py, .* re.match", hung.message)
    assert hung.command.endswith("run_timeout=3)")
    assert_all_else_is_stored(error, policies, tmp_path)


@pytest.mark.slow
def test_one_day_has_a_time_limit_too(tmp_path):
    with pytest.raises(RunError, match="replication 1, policy hanging: the run timed out"):
        simulate(STUDY, Hanging(), LONG_DAY, tmp_path, run_timeout=2)
    assert "re.match" in (tmp_path / "failure.traceback.txt").read_text()


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf"), "5", True])
def test_a_time_limit_is_a_positive_number(seconds):
    with pytest.raises(InputError, match="run_timeout: must be a number of seconds"):
        rows([GiveUp()], run_timeout=seconds)


def test_each_day_seed_and_policy_has_its_own_random_numbers():
    def first_draw(name="random", replication=0, seed=1):
        policy = _renamed(name)
        policy.start_day = lambda rng: drawn.append(rng.random())
        simulate(replace(STUDY, seed=seed), policy, replication)
        return drawn[-1]

    drawn = []
    assert first_draw() == first_draw()
    assert len({first_draw(), first_draw("b"), first_draw(replication=1), first_draw(seed=2)}) == 4
