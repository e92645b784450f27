"""Sickness, failures, restarts and reduced timetables on the toy railway, worked out by hand.

Intercity 112 leaves W at 06:00, M at 06:32 and reaches E at 07:12. Its stock returns as 113 at
07:30. Duty "W 106" drives both, and then 120 and 121, from 05:50 to 12:52.
"""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

from rescheduler import InputError
from scenarios import (
    Discrete,
    Disruption,
    ReducedTimetable,
    Sickness,
    TrainFailures,
    Uniform,
    load_study,
    read_incidents,
    write_day,
)
from scenarios.disruptions.sickness import SickCall
from scenarios.disruptions.train_failures import TrainFailure
from scenarios.study.policies import POLICY_NAMES
from scenarios.study.sampling import drawn_day
from sim import audit, run_study, simulate
from sim.model.simulator import Simulator
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.model.rough_days import mixed_study
from tests.sim.policies import GiveUp, TaxiOnward

QUIET = toy_study(disruptions=(), policies=("es",))


def played(*events, policy="es", study=QUIET):
    """A day with just these events."""
    return Simulator(study)._run(policy, [replace(drawn_day(study, 0), events=events)], None)[0]


def tasks(day, kind):
    return sorted(event.task for event in day.events if event.kind == kind)


def early(restart, minutes=30):
    """The track from c to d closes at 09:00 for four hours, and opens sooner."""
    blockage = Disruption((("c", "d"),), 540, 240, 240, 30, 0.0, Discrete((minutes,), (1.0,)))
    return replace(QUIET, disruptions=(replace(blockage, restart=restart),))


def test_a_sick_drivers_tasks_are_cancelled_if_nobody_takes_them_and_the_driver_costs_nothing():
    day = played(SickCall(0, "W 106"), policy=GiveUp())
    assert (day.cost, day.row["sick_drivers"], day.row["stranded_drivers"]) == (8 * 20_000, 1, 0)
    assert [event.kind for event in day.events if event.driver == "W 106"] == ["sick"]


def test_the_reserve_at_the_base_takes_a_whole_duty():
    day = played(SickCall(0, "W 106"))
    assert day.row["cancelled_tasks"] == 0 and day.row["reserves_used"] == 1
    assert 400 + 8 * 50 <= day.cost < 400 + 8 * 50 + 8  # The rest is for new transfers.


def test_a_driver_who_falls_ill_on_a_train_takes_it_to_the_next_relief_point():
    day = played(SickCall(400, "W 106"), policy=GiveUp())
    own = [event for event in day.events if event.driver == "W 106"]
    assert [event.task for event in own if event.kind == "drive"] == ["112/a", "112/b"]
    assert (own[-1].kind, own[-1].time, own[-1].station) == ("sign_off", 432, "E")
    assert day.row["cancelled_tasks"] == 6


def test_calls_close_together_make_one_stage_and_nobody_knows_of_a_call_before_it_comes():
    first, second, third = (
        SickCall(260, "W 106", 30),
        SickCall(280, "W 306", 30),
        SickCall(320, "W 107", 30),
    )
    day = played(first, second, third)
    assert [stage.problem.now for stage in day.stages] == [290, 350]
    assert day.stages[0].problem == played(first, second).stages[0].problem


def test_the_share_of_sick_drivers_is_as_asked_and_a_higher_one_only_adds_to_them():
    def sick(share, day):
        calls = drawn_day(replace(QUIET, sickness=Sickness(share, 90)), day).of_type(SickCall)
        return {call.duty: call.minute for call in calls}

    starts = {duty.id: duty.starts for duty in toy_day().duties}
    days = [sick(0.2, day) for day in range(200)]
    assert sum(map(len, days)) / (200 * 30) == pytest.approx(0.2, abs=0.016)
    assert all(minute == starts[duty] - 90 for day in days for duty, minute in day.items())
    assert all(sick(0.1, day).keys() <= days[day].keys() for day in range(20))


def test_a_failed_train_arrives_late_runs_no_further_and_is_replaced_by_a_spare_unit():
    day = played(TrainFailure(370, "112", 25))
    (arrival,) = (e for e in day.events if e.kind == "alight" and e.task == "112/a")
    assert (arrival.time, arrival.station, arrival.driver) == (390 + 25, "M", "W 106")
    assert tasks(day, "cancel") == ["112/b"]
    assert (day.lost_train_minutes, day.spare_units, day.row["failed_trains"]) == (40, 1, 1)


def test_a_train_fails_only_once():
    day = played(TrainFailure(370, "112", 25), TrainFailure(380, "112", 25))
    (arrival,) = (e for e in day.events if e.kind == "arrive" and e.task == "112/a")
    assert (arrival.time, day.row["failed_trains"]) == (390 + 25, 1)


def test_a_train_that_is_not_running_cannot_fail():
    day = played(TrainFailure(391, "112", 25), TrainFailure(300, "112", 25))
    assert (day.cost, day.lost_train_minutes, day.row["failed_trains"]) == (0, 0, 0)


def test_failures_come_at_the_rate_asked_and_strike_trains_under_way():
    study = replace(QUIET, train_failures=TrainFailures(3, Uniform(10, 20)))
    failures = [one for day in range(300) for one in drawn_day(study, day).of_type(TrainFailure)]
    assert len(failures) / 300 == pytest.approx(3, abs=0.3)
    for minute, train, minutes, _ in failures[:100]:
        assert 10 <= minutes <= 20
        assert any(t.train == train and t.departs < minute <= t.arrives for t in toy_day().tasks)


def test_a_restart_runs_the_later_trains_as_planned():
    without, day = (simulate(early(restart), "es") for restart in (None, 15))
    planned = {task.id: (task.destination, task.arrives) for task in toy_day().tasks}
    ran = {
        event.task: (event.station, event.time) for event in day.events if event.kind == "arrive"
    }
    later = [task.id for task in toy_day().tasks if task.departs >= 570 + 15]
    assert all(ran[name] == planned[name] for name in later)
    assert day.restart_minutes == without.lost_train_minutes - day.lost_train_minutes > 0
    assert day.row["restart_cost"] == day.cost - without.cost > 0
    assert day.spare_units <= without.spare_units


def test_a_restart_that_would_come_after_the_announced_end_changes_nothing():
    assert simulate(early(15, 230), "es").cost == simulate(early(None, 230), "es").cost


def test_a_reinstated_task_without_a_driver_stays_withdrawn_and_is_not_charged():
    whole = Disruption((("W", "M"),), 540, 240, 240, 30, 0.0, Discrete((30,), (1.0,)), restart=0)
    day = simulate(replace(QUIET, disruptions=(whole,)), GiveUp())
    unstaffed = tasks(day, "unstaffed")
    assert unstaffed == tasks(day, "reinstate") != []
    assert set(unstaffed) <= day.stages[1].result.solution.cancelled
    assert day.cost == sum(stage.result.cost for stage in day.stages) - 20_000 * len(unstaffed)
    assert day.row["cancelled_tasks"] == len(tasks(day, "uncovered"))


def test_an_incident_at_a_station_closes_all_its_track():
    at = replace(early(None).disruptions[0], sections=(), at="Midford")
    study = replace(QUIET, disruptions=(at,))
    assert set(study.disruptions[0].sections) == {("M", "a"), ("M", "b"), ("M", "f")}


def test_half_of_an_hourly_line_is_every_second_round_trip():
    day = simulate(
        replace(QUIET, reduced_timetable=[ReducedTimetable(keep=0.5, lines=["200"])]), "es"
    )
    ran = [e for e in day.events if e.kind == "depart" and e.train.startswith("2")]
    for station in "ME":
        times = [event.time for event in ran if event.station == station]
        assert len(times) == 8 and max(b - a for a, b in pairwise(times)) <= 180
    assert (day.spare_units, day.lost_train_minutes) == (0, 16 * 50)
    assert Counter(event.station for event in ran) == {"M": 8, "E": 8}


def test_a_listed_train_that_has_left_ends_at_its_next_relief_point():
    reduced = ReducedTimetable(("112", "114"), known_at=370)
    day = simulate(replace(QUIET, reduced_timetable=[reduced]), "es")
    assert tasks(day, "cancel") == ["112/b", "114/a", "114/b"]
    assert day.stages[0].problem.now == 370


def test_a_log_is_played_by_date_with_quiet_dates_and_failures_by_cause(tmp_path):
    rows = [f"c - d,2024-03-01 {hour:02}:{n}0,5,signal" for hour in range(8, 19) for n in (1, 4)]
    rows += ["W - a,2024-03-03 06:10,25,broken train", "M,2024-03-03 12:00,30,signal"]
    (tmp_path / "log.csv").write_text("\n".join(["where,when,minutes,why", *rows]))
    keys = {"stations": "where", "starts": "when", "minutes": "minutes", "cause": "why"}
    log = read_incidents(
        tmp_path / "log.csv", toy_day(), **keys, by="date", failures="broken train"
    )
    study = replace(QUIET, disruptions=(Disruption.replaying(log, 10, 20),), replications=9)
    runs = run_study(study, policies=[TaxiOnward()], workers=1).sort("incident")
    assert runs.select("incident", "records", "failed_trains", "duration").rows() == [
        ("2024-03-01", 22, 0, 5),
        ("2024-03-02", 0, 0, 0),
        ("2024-03-03", 2, 1, 30),
    ]


def write_study(folder, text):
    write_day(toy_day(), folder / "toy")
    (folder / "study.toml").write_text(f'day = "./toy"\npolicies = ["es"]\n{text}')
    return folder / "study.toml"


def test_every_event_can_be_swept(tmp_path):
    text = """
        sickness = { share = 0.1 }
        train_failures = { per_day = 1, duration = { kind = "lognormal", median = 9, sigma = 1 } }
        reduced_timetable = { keep = 0.5 }
        [[disruptions]]
        between = ["c", "d"]
        starts = "09:00"
        optimistic = 60
        pessimistic = 60
        duration = { kind = "uniform", shortest = 10, longest = 60 }
        [sweep]
        "sickness.notice" = [60]
        "train_failures.duration.median" = [20]
        "reduced_timetable.keep" = [0.25]
        restart = [false, 15]
        at = ["Midford"]
    """
    first, last = (point.study for point in load_study(write_study(tmp_path, text)).points())
    assert (last.sickness, last.train_failures.duration.median) == (Sickness(0.1, 60), 20)
    assert (last.reduced_timetable[0].keep, last.disruptions[0].at) == (0.25, "M")
    assert (first.disruptions[0].restart, last.disruptions[0].restart) == (None, 15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sickness = { share = 5 }", "sickness.share: must lie between 0 and 1"),
        ("train_failures = { per_day = 1, duration = 0 }", "train_failures.duration: must be"),
        ('reduced_timetable = { withdraw = ["9112"] }', "withdraw: unknown train '9112'"),
        ('reduced_timetable = { withdraw = ["112"], keep = 0.5 }', "give either withdraw"),
        ("", "needs a .* table, or else .sickness"),
    ],
)
def test_bad_events_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_study(write_study(tmp_path, text))


@pytest.mark.parametrize(
    ("kind", "change", "fault"),
    [
        ("restart", {"detail": 200}, "restart"),
        ("failure", {"detail": 26}, "failure"),
        ("failure", {"task": "114/a"}, "failure"),
        ("sick", {"driver": "W 107"}, "off_duty"),
        ("reduction", {"detail": frozenset({"130"})}, "reduction"),
    ],
)
def test_the_audit_finds_a_log_that_breaks_an_event(kind, change, fault):
    study = replace(early(0), reduced_timetable=[ReducedTimetable(("340",))])
    study = replace(study, disruptions=(replace(study.disruptions[0], sections=(("W", "M"),)),))
    events = (*drawn_day(study, 0).events, TrainFailure(370, "112", 25), SickCall(0, "M 206"))
    log = played(*events, policy=TaxiOnward(), study=study).events
    forged = [event._replace(**change) if event.kind == kind else event for event in log]
    assert fault in {finding.fault for finding in audit(forged)}


@pytest.mark.parametrize("seed", range(12))
def test_days_with_every_event_pass_the_audit(seed):
    study = mixed_study(seed)
    for policy in (TaxiOnward(), POLICY_NAMES[seed % len(POLICY_NAMES)]):
        day = simulate(study, policy)
        assert not audit(day.events) and day.cost == day.row["stage1_cost"] + day.row["stage2_cost"]
