"""A study that runs until its verdict stops at the first look that has one, however it is run."""

import json
import shlex
from dataclasses import replace

import polars as pl
import polars.selectors as cs
import pytest
from typer.testing import CliRunner

import analysis
import scenarios
from railcrew.cli import app
from scenarios.day import Generated, Staffing
from scenarios.study.sampling import crew_plan_of
from sim import run_study
from sim.experiment.stopping import FIRST_LOOK, next_check
from tests.scenarios.toy import toy_day, toy_study


def generated_study(**changes):
    day = toy_day()
    day = replace(day, _generated=Generated(day.duties, Staffing(), day.rules))
    return toy_study(day=day, **changes)


def random_study(**changes):
    blockage = replace(toy_study().disruptions[0], latest_start=1_000)
    return toy_study(disruptions=(blockage,), policies=("es", "wqr"), **changes)


def test_only_generated_plans_whose_number_is_not_stated_grow():
    def plans(study):
        return len({crew_plan_of(study, day) for day in range(200)})

    assert plans(generated_study(until="verdict")) == 200
    assert plans(generated_study(until="verdict", crew_plans=3)) == 3
    assert plans(replace(generated_study(until="verdict"), until=None)) == 1
    assert plans(own := toy_study(until="verdict")) == 1 and own.crew_plans == 1


@pytest.mark.slow
def test_it_stops_at_the_first_look_with_a_verdict_on_any_workers_and_after_a_stop(tmp_path):
    study = generated_study(
        disruptions=random_study().disruptions,
        policies=("es", "wqr"),
        until="verdict",
        replications=100,
        indifference=0.012,
    )
    runs = run_study(study, tmp_path / "whole", workers=1)
    results = analysis.load_results(tmp_path / "whole")
    assert results.verdict().choose and FIRST_LOOK < results.days < 100
    look = FIRST_LOOK
    while look < results.days:
        first = runs.filter(pl.col("replication") < look)
        assert analysis.loading.as_results(first).verdict().kind == "undecided"
        look = next_check(look)
    assert look == results.days
    run_study(replace(study, replications=7), tmp_path / "parts", workers=1)
    again = run_study(study, tmp_path / "parts", workers=2)
    assert again.drop(cs.ends_with("_seconds")).equals(runs.drop(cs.ends_with("_seconds")))


def test_the_command_of_an_undecided_study_settles_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(scenarios, "load_study", lambda _: random_study(indifference=0.05))
    monkeypatch.setattr("analysis.write_report", lambda *_: "report.html")

    def verdict(line):
        result = CliRunner().invoke(app, [*shlex.split(line)[1:], "--json", "--workers", "1"])
        return json.loads(result.stdout)["verdict"]

    first = verdict("railcrew study 'my toy' -o out --replications 1 --seed 4")
    assert (first["kind"], first["choose"]) == ("undecided", None)
    assert verdict(first["command"])["choose"] in ("es", "wqr")
    assert analysis.load_results("out").study.settings["seed"] == 4
