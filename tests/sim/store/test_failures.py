"""A failed run stops no other, and can be repeated by itself."""

import shlex
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import analysis
import rescheduler
import scenarios
import sim
from railcrew.cli import app
from railcrew.commands.study import load
from scenarios.study.sampling import crew_plan_of
from sim import FailedRunsError, run_study
from sim.errors import Failed
from sim.store.failures import Failures
from tests.sim.store.stopped_study import quick_solve, study


def railcrew(line):
    return CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)


def failing(when):
    def solve(problem, policy, settings):
        if when(problem, settings):
            raise ValueError("out of ideas")
        return quick_solve(problem, policy, settings)

    return solve


def test_failures_are_listed_repeated_and_tried_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(scenarios, "load_study", lambda name: replace(study(), branches=1))
    monkeypatch.setattr("analysis.write_report", lambda *_: "report.html")
    late = failing(lambda problem, settings: problem.now > 540 and settings.method != "manual")
    monkeypatch.setattr(rescheduler, "solve", late)
    line = "railcrew study 'my toy' -o out --seed 3 --workers 1"
    first, results = railcrew(line), analysis.load_results("out")
    failures = results.study.failures
    long = results.runs.filter("long")["replication"].to_list()
    assert first.exit_code == 1 and 0 < len(long) < 8
    assert [(one.replication, one.policy) for one in failures] == [(day, "es") for day in long]
    assert (results.days, results.policies) == (8 - len(long), ("es", "es-manual"))
    assert f"{len(long)} of 16 runs are missing" in " ".join(first.stdout.split())
    assert pl.read_csv("out/failures.csv").rows() == list(failures)
    assert all(one.command in first.stderr for one in failures)
    assert rescheduler.read_problem(failures[0].problem_file).now == 630
    again = railcrew(failures[-1].command)
    assert (again.exit_code, again.stderr) == (1, f"error: {failures[-1].message}\n")

    monkeypatch.setattr(rescheduler, "solve", quick_solve)
    assert railcrew(line).exit_code == 0 and analysis.load_results("out").missing == 0
    assert not [*Path("out").glob("failures.csv"), *Path("out").glob("failures/*.json")]


class Mine:
    name = "mine"

    def reschedule(self, problem):
        raise ValueError("out of ideas")


def test_the_call_repeats_a_policy_that_the_study_does_not_list(monkeypatch):
    monkeypatch.setattr(rescheduler, "solve", failing(lambda *_: True))
    names = {"sim": sim, "study": study(replications=1)}
    names["policies"] = ["wqr", Mine(), {"policy": "sqr", "retime": "iner", "delays": [2]}]
    with pytest.raises(FailedRunsError, match="3 of 3 runs failed") as caught:
        run_study(names["study"], policies=names["policies"], workers=1)
    for failure in caught.value.failures:
        with pytest.raises(sim.RunError) as again:
            eval(failure.command, names)
        assert str(again.value) == failure.message


@pytest.mark.slow
def test_a_sweep_is_reported_without_a_point_that_failed(tmp_path, monkeypatch):
    monkeypatch.setattr(rescheduler, "solve", failing(lambda problem, _: problem.costs.taxi == 2))
    with pytest.raises(FailedRunsError, match="4 of 12 runs failed") as caught:
        run_study(study(replications=2, sweep={"costs.taxi": [1, 2, 3]}), tmp_path, workers=1)
    assert caught.value.failures[0].command == "sim.simulate(study, 'es', 0, point=1)"
    assert caught.value.problem.costs.taxi == 2
    swept = analysis.load_sweep(tmp_path)
    assert swept.runs.equals(caught.value.runs) and swept.missing == 4
    assert swept.summary().select("point", "costs.taxi").unique().sort("point").rows() == [
        (0, 1),
        (2, 3),
    ]
    assert analysis.load_results(tmp_path, 2).runs["costs.taxi"][0] == 3
    assert "4 of 12 runs are missing" in analysis.write_report(swept, tmp_path).read_text()


def test_the_command_of_a_failure_repeats_the_crew_plan_of_a_study_until_a_verdict(tmp_path):
    beilen = replace(scenarios.load_study("beilen"), until="verdict")
    failures = Failures(beilen, ["es"], tmp_path, "beilen", {}, None, ())
    failures.add(Failed((0, 15, "es"), "out of ideas"))
    assert "--until verdict" in failures.listed()[0].command
    assert crew_plan_of(load("beilen", None, until="verdict"), 15) == crew_plan_of(beilen, 15) == 15
