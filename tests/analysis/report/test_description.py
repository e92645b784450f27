"""The report says what was studied, and how far its finding holds."""

import re
from collections import defaultdict
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest

from analysis import Results, load_results, load_sweep, text_report, write_report
from analysis.report.page import Images
from rescheduler import BreakTotal, Rules
from scenarios import CancelCost
from scenarios.disruptions.incidents import Incident, Incidents, Remark
from tests.analysis.synthetic import changed, on_plans, store, synthetic
from tests.scenarios.toy import toy_study

STORED = Path(__file__).parents[2] / "release" / "stored"


def words(results):
    return " ".join(text_report(results).split())


def test_an_old_folder_states_its_scenario_and_its_one_plan_and_tie_break():
    results = load_results(STORED / "finished")
    names = [results.study.network.stations[key].name for key in "cd"]
    text = words(results)
    assert f"The track from {names[0]} to {names[1]} is blocked from 09:00, for 120 minutes" in text
    assert "dispatcher is es with method = manual: it reschedules" in text
    assert "Varied: From day to day, the duration. " in text and "not money" in text
    assert "this one crew plan and this one tie-break" in text and "generated" not in text


def test_a_sweep_states_what_was_varied_once():
    text = words(load_sweep(STORED / "swept"))
    assert "the start, the duration, train delays and the reserves" in text
    assert "The sweep replaces the value of p_long" in text
    assert text.count("this one tie-break") == 1


@pytest.mark.parametrize("plans", [1, 10])
@pytest.mark.parametrize("ties", [False, True])
def test_what_was_held_fixed_limits_the_finding(plans, ties):
    blockage = {
        "places": [{"weight": 1}, {"weight": 3}],
        "starts": "07:00",
        "latest_start": "19:00",
    }
    settings = {"crew_plans": plans, "vary_ties": ties, "disruptions": [blockage]}
    text = words(changed(on_plans(synthetic(), plans), settings))
    assert (
        "One of 2 places, drawn by weight, is blocked from a time between 07:00 and 19:00" in text
    )
    assert ("this one crew plan" in text) == (plans == 1)
    assert ("10 generated crew plans" in text) == (plans == 10)
    assert ("this one tie-break" in text) != ties
    assert ("the solver's tie-breaks" in text) == ties
    assert ("Expected total" in text) == (plans == 1 and not ties)


@pytest.mark.parametrize(
    ("day", "stated", "generated"),
    [
        ("netherlands", None, True),
        ("netherlands", False, False),
        ("a", True, True),
        ("a", None, False),
    ],
)
def test_generated_duties_are_called_generated(tmp_path, day, stated, generated):
    folder = store(changed(synthetic(), {"day": day}), tmp_path, generated_duties=stated)
    assert ("One generated crew plan" in words(load_results(folder))) == generated


def test_settings_that_cannot_be_read_count_as_absent():
    results = synthetic(noise=500)
    settings = {"crew_plans": "many", "disruptions": [{"between": 3}], "sweep": [], "reserves": 1}
    odd = Results(results.runs, replace(results.study, settings=settings))
    assert text_report(odd) == text_report(results)


def test_optional_rules_prices_and_holding_are_stated_only_where_used(tmp_path):
    plain = toy_study()
    rules = Rules(max_duty=600, max_driving=540, break_totals=(BreakTotal(360, 30),))
    study = toy_study(
        day=replace(plain.day, rules=rules),
        disruptions=(replace(plain.disruptions[0], hold=10),),
        cancel_costs=(CancelCost(50_000, category=("intercity",), earliest=420, latest=540),),
        lost_minute_cost=5,
    )
    phrases = [
        "lasts at most 600 minutes, drives at most 540 minutes and has breaks of at least 30 "
        "minutes if it lasts over 360",
        "2 duties end away from their base",
        "within 10 minutes of its known end is held",
        "costs 50,000 in category intercity from 07:00 until 09:00",
        "Each lost train minute adds 5",
    ]
    folder = store(changed(synthetic(), study.settings()), tmp_path, own_limits={"ends_at": 2})
    used, unused = words(load_results(folder)), words(changed(synthetic(), plain.settings()))
    assert [phrase for phrase in phrases if phrase not in used] == []
    assert not re.search("Rules:|held|lost train minute|in category", unused)


def test_spare_units_and_overtime_are_shown():
    results = changed(synthetic({"es": (1, 2)}), spare_units=3, overtime_minutes=45)
    assert "Spare units Overtime minutes es 3.00 45.00" in words(results)
    assert results.summary().select("spare_units", "overtime_minutes").row(0) == (3, 45)


def test_unusable_records_are_counted_and_named_as_text(tmp_path, monkeypatch):
    usable = (Incident(540, 60, (("c", "d"),), None, "good"),)
    bad = Remark("log.csv", 3, "<b>bad</b>", "unusable", "unknown station", "<i>Nowhere")
    log = Incidents("log.csv", usable, (bad, bad._replace(row=4, status="filtered")))
    settings = {"disruptions": [{"incidents": log.settings()}]}
    results = load_results(store(changed(synthetic(), settings), tmp_path, incidents=log.account()))
    assert "1 of the 3 records in log.csv cannot be used" in words(results)
    assert "replayed as a full blockage" in words(results)
    monkeypatch.setattr(
        "analysis.report.page.write_figures", lambda *_: defaultdict(lambda: Images("", ""))
    )
    page = write_report(results, tmp_path).read_text(encoding="utf-8")
    assert "<b>bad" not in page and "<i>Nowhere" not in page
    assert "<b>bad</b> (row 3)" in unescape(page) and "unknown station: <i>Nowhere" in unescape(
        page
    )
