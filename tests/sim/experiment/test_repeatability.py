"""Chance belongs to the experiment: crew plans and tie-breaks vary, and no order matters."""

import csv
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise
from random import Random

import polars.selectors as cs
import pytest
from typer.testing import CliRunner

import analysis
from railcrew.cli import app
from rescheduler import InputError, Rules, broken_duties
from scenarios import Reserves, TrainDelays, load_study, read_day, write_day
from scenarios.planning import Staffing, plan_crew
from scenarios.study.crew_plans import crew_plan, plan_key
from sim import run_study, simulate
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.policies import TaxiOnward


def rows(study, out=None, workers=1, **options):
    runs = run_study(study, out, workers=workers, **options).drop(cs.ends_with("_seconds"))
    return runs.sort("replication", "policy").rows(named=True)


def railcrew(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@cache
def varied():
    return toy_study(policies=("es", "wqr"), replications=5, crew_plans=3)


def shuffle_tables(folder, random):
    for path in folder.glob("*.csv"):
        header, *lines = csv.reader(path.read_text().splitlines())
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([header, *random.sample(lines, len(lines))])


@pytest.mark.slow
@pytest.mark.parametrize("crew_plans", [1, 2])
def test_a_day_folder_gives_the_same_rows_in_any_order(tmp_path, crew_plans):
    write_day(toy_day(), tmp_path)
    chance = {"train_delays": TrainDelays(0.05, 5, 20, 5), "reserves": Reserves(absence=0.3)}
    found = []
    for seed in range(3):
        day = read_day(tmp_path)
        study = toy_study(day=day, replications=2, crew_plans=crew_plans, **chance)
        found.append((day.tasks, rows(study, policies=["wqr", TaxiOnward()])))
        shuffle_tables(tmp_path, Random(seed))
    assert found[0][0] != found[1][0] and found[0][1] == found[1][1] == found[2][1]


def test_the_order_of_policies_changes_no_row_and_no_folder(tmp_path):
    turned = replace(varied(), policies=varied().policies[::-1])
    assert rows(varied(), tmp_path) == rows(turned) == rows(turned, tmp_path)


@pytest.mark.slow
def test_workers_and_a_resumed_study_give_the_same_rows(tmp_path):
    begun = rows(replace(varied(), replications=2), tmp_path)
    whole = rows(varied())
    assert begun == whole[:4]
    assert rows(varied(), tmp_path) == whole == rows(varied(), workers=2)
    assert Counter(row["crew_plan"] for row in whole) == {0: 4, 1: 4, 2: 2}
    assert "3 generated crew plans" in analysis.text_report(analysis.load_results(tmp_path))


def test_policies_share_a_days_plan_and_ties_and_days_do_not():
    def first(study, policy, replication):
        problem = simulate(study, policy, replication).stages[0].problem
        return problem.duties, problem.tie_seed

    days = [first(varied(), TaxiOnward(), replication) for replication in range(4)]
    assert first(varied(), "wqr", 1) == days[1]
    plans, seeds = zip(*days, strict=True)
    assert len(set(seeds)) == 4 and len(set(plans)) == 3 and plans[0] == plans[3]
    assert first(replace(varied(), seed=2), TaxiOnward(), 0)[0] not in plans
    assert first(replace(varied(), vary_ties=False), TaxiOnward(), 1) == (plans[1], 0)


def test_duties_as_given_are_not_replanned_unasked():
    assert toy_study().crew_plans == 1
    assert set(simulate(toy_study(), TaxiOnward(), 3).stages[0].problem.duties) == set(
        toy_day().duties
    )
    built_in = load_study("beilen")
    edited = replace(built_in.day, duties=built_in.day.duties[:-1])
    assert (built_in.crew_plans, replace(built_in, day=edited).crew_plans) == (10, 1)


def test_plans_keep_a_studys_stricter_rules():
    study = replace(varied(), day=replace(toy_day(), rules=Rules(max_stretch=200)))
    day = replace(study.day, duties=crew_plan(study, plan_key(study, 1)))
    assert set(day.duties) == set(simulate(study, "es", 1).stages[0].problem.duties)
    assert not broken_duties(day.as_problem())


def test_init_asks_for_ten_plans_only_where_the_duties_are_generated(tmp_path):
    write_day(toy_day(), tmp_path / "day")
    for number, plans in enumerate((1, 10)):
        assert railcrew("init", tmp_path / "day", "-o", tmp_path / f"{number}.toml").exit_code == 0
        assert load_study(tmp_path / f"{number}.toml").crew_plans == plans
        assert railcrew("plan", tmp_path / "day", "--force").exit_code == 0


@pytest.mark.parametrize("value", ["0", "2.5", "101", "-1", "true", '"ten"'])
def test_a_bad_number_of_plans_is_refused_before_anything_runs(tmp_path, value):
    write_day(toy_day(), tmp_path / "day")
    railcrew("init", tmp_path / "day", "-o", file := tmp_path / "study.toml")
    file.write_text(file.read_text().replace("crew_plans = 1", f"crew_plans = {value}"))
    with pytest.raises(InputError, match=r"study\.toml.*crew_plans.*whole number from 1 to 100"):
        load_study(file)


@pytest.mark.parametrize("buffer", [0, 5, 25])
def test_the_planner_keeps_its_buffer_on_changes_of_train(buffer):
    tasks, waits = {task.id: task for task in toy_day().tasks}, []
    for duty in plan_crew(toy_day(), Staffing(buffer=buffer)).duties:
        pairs = pairwise(tasks.get(getattr(leg, "task", None)) for leg in duty.legs)
        waits += [b.departs - a.arrives for a, b in pairs if a and b and a.next != b.id]
    assert 10 + buffer <= min(waits) < 20 + buffer
