"""What is known when: rolling estimates, several blockages, and the policies with foresight."""

from dataclasses import replace
from itertools import pairwise

import pytest

import rescheduler
from rescheduler.formulations.covering import initial_duties
from rescheduler.formulations.two_stage import second_stage
from rescheduler.pricing.tables import Tables
from scenarios import Discrete, Lognormal, Reserves, TwoPoint
from scenarios.study import sampling as draws
from sim import audit, run_study, simulate
from sim.model.simulator import Simulator
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.model.test_day import lasting, of_kind
from tests.sim.policies import GiveUp, TaxiOnward

BLIND = ["es", "wqr", "sqr", "hedge", "pessimist"]
EVERY = [*BLIND, "oracle"]


def blockage(minutes=None, **changes):
    law = {"duration": Discrete((minutes,), (1.0,))} if minutes else {}
    return replace(toy_study().disruptions[0], **law, **changes)


def study_of(*disruptions, **changes):
    return toy_study(disruptions=disruptions, **changes)


@pytest.fixture
def run_day(monkeypatch):
    """Simulate a day with these true durations, whatever the study's distributions say."""

    def run_day(simulation, policy, *durations):
        def draw(*arguments):
            day = draws.drawn_day(*arguments)
            given = [b._replace(minutes=n) for b, n in zip(day.blockages, durations, strict=True)]
            return replace(day, events=(*given, *day.events[len(given) :]))

        monkeypatch.setattr("sim.model.simulator.drawn_day", draw)
        return simulation.simulate(policy, 0)

    return run_day


def timetable_run(day):
    """The tasks as they ran, and those that traffic control cancelled."""
    return {e.task: e.detail for e in of_kind(day, "arrive")}, {
        e.task for e in of_kind(day, "cancel")
    }


def test_estimates_slip_in_equal_steps_until_one_holds():
    def said(minutes):
        day = simulate(lasting(minutes, steps=3), TaxiOnward())
        return [(e.time, e.detail.ends) for e in of_kind(day, "estimate")], len(day.stages)

    slips = [(540, 660), (630, 680), (650, 700)]
    assert said(110) == ([(540, 660), (630, 650)], 1)
    assert said(125) == ([*slips[:2], (650, 665)], 2)
    assert said(160) == ([*slips, (670, 700)], 3)
    assert said(400) == ([*slips, (670, 940)], 4)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [*BLIND, TaxiOnward()])
@pytest.mark.parametrize(
    ("steps", "one", "other", "revealed"),
    [
        (1, 40, 400, 580),
        (1, 100, 400, 630),
        (1, 150, 180, 630),
        (3, 125, 400, 650),
        (3, 170, 400, 670),
    ],
)
def test_the_truth_changes_nothing_before_it_is_revealed(
    run_day, policy, steps, one, other, revealed
):
    simulation = Simulator(study_of(blockage(steps=steps, duration=Lognormal(120, 0.6))))
    days = [run_day(simulation, policy, minutes) for minutes in (one, other)]
    first = next(a for a, b in zip(*(day.events for day in days), strict=False) if a != b)
    assert (first.time, first.kind) == (revealed, "estimate")
    problems = [[s.problem for s in day.stages if s.problem.now < revealed] for day in days]
    assert problems[0] == problems[1] != []


def test_the_oracle_acts_on_the_truth_at_once_and_its_name_gives_no_sight(run_day):
    class Impostor(TaxiOnward):
        name = policy = "oracle"

    def at_the_start(policy, minutes):
        return run_day(Simulator(toy_study()), policy, minutes).stages[0].problem

    assert at_the_start("oracle", 120) != at_the_start("oracle", 180)
    assert at_the_start(Impostor(), 120) == at_the_start(Impostor(), 180) == at_the_start("es", 180)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("minutes", [20, 120, 125, 180, 400])
def test_the_oracle_plans_once_for_the_timetable_that_the_others_end_with(minutes, steps):
    es, oracle = (simulate(lasting(minutes, steps=steps), name) for name in ("es", "oracle"))
    assert len(oracle.stages) == 1
    assert timetable_run(oracle) == timetable_run(es)
    assert oracle.lost_train_minutes == es.lost_train_minutes > 0
    assert oracle.cost == es.cost if minutes <= 120 else oracle.cost <= es.cost


def test_the_pessimist_gives_up_service_and_reschedules_only_for_worse():
    short, feared, worse = (simulate(lasting(minutes), "pessimist") for minutes in (60, 180, 300))
    assert [len(day.stages) for day in (short, feared, worse)] == [1, 1, 2]
    assert (
        timetable_run(short) == timetable_run(feared) == timetable_run(simulate(lasting(180), "es"))
    )
    assert short.lost_train_minutes > simulate(lasting(60), "es").lost_train_minutes


def test_the_pessimist_takes_the_steps_of_rolling_estimates():
    feared = study_of(blockage(210, pessimistic=210, notice=120, steps=3))
    assert timetable_run(simulate(feared, "pessimist")) == timetable_run(simulate(feared, "es"))


@pytest.mark.parametrize("minutes", [120, 150, 180])
def test_every_policy_starts_from_the_same_core(minutes, tmp_path):
    def core(policy):
        simulate(lasting(minutes), policy, out=tmp_path / policy)
        problem = rescheduler.read_problem(tmp_path / policy / "stage-1.problem.json")
        return list(initial_duties(Tables(problem)))

    assert core("oracle") == core("pessimist") == core("es")


def test_lost_train_minutes_are_those_of_the_tasks_that_do_not_run():
    # No train is on the branch at 09:25, and without turning stations none runs a part of it.
    planned = {task.id: task.arrives - task.departs for task in toy_day().tasks}
    day = simulate(lasting(120, sections=(("M", "N"),), starts=565), GiveUp())
    gone = [event.task for event in of_kind(day, "cancel", "uncovered")]
    assert of_kind(day, "cancel") and of_kind(day, "uncovered")
    assert day.row["lost_train_minutes"] == sum(planned[task] for task in gone)
    assert simulate(study_of(), "es").lost_train_minutes == 0


def test_trains_that_turn_lose_only_the_part_between_the_turning_stations():
    day = simulate(lasting(180), "es")
    running = sum(task.arrives - task.departs for task in toy_day().tasks)
    for stops in timetable_run(day)[0].values():
        running -= sum(b.arrives - a.departs for a, b in pairwise(stops))
    assert day.lost_train_minutes == running


def chances(day, stage=0):
    outlook = day.stages[stage].problem.outlook
    return {one.name: one.probability for one in outlook.scenarios + outlook.forecast}


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (TwoPoint(120, 180, 0.2), {"until 12:00": 0.2}),
        (TwoPoint(120, 180, 0.0), {"until 12:00": 0.0}),
        (
            Discrete((60, 180, 181, 300), (0.4, 0.3, 0.2, 0.1)),
            {"until 12:00": 0.5, "until 14:00": 0.1},
        ),
        # Half the days are longer, and 120.5 exp(z) at z = 0.210, 0.674, 1.383 are their medians.
        (
            Lognormal(120.5, 1),
            {"until 12:00": 0, "until 11:29": 1 / 6, "until 12:57": 1 / 6, "until 17:00": 1 / 6},
        ),
    ],
)
def test_the_outlook_has_the_chances_of_the_distribution(law, expected):
    day = simulate(study_of(blockage(duration=law)), GiveUp())
    assert chances(day) == pytest.approx(expected)


def test_the_chances_take_in_what_has_been_announced(run_day):
    law = Discrete((100, 140, 180), (0.6, 0.3, 0.1))
    day = run_day(Simulator(study_of(blockage(duration=law, steps=2))), TaxiOnward(), 180)
    assert chances(day, 0)["until 12:00"] == pytest.approx(0.1)
    assert chances(day, 1) == pytest.approx({"until 12:00": 0.1 / 0.4})


def test_two_blockages_have_joint_chances():
    other = blockage(sections=(("W", "a"),), duration=TwoPoint(120, 180, 0.2))
    day = simulate(study_of(blockage(), other), TaxiOnward())
    assert [stage.problem.now for stage in day.stages].count(540) == 1
    expected = {"until 12:00, 12:00": 0.1, "until 12:00, 11:00": 0.4, "until 11:00, 12:00": 0.1}
    assert chances(day) == pytest.approx(expected)


@pytest.mark.parametrize("policy", ["es", "wqr", GiveUp(), TaxiOnward()])
@pytest.mark.parametrize("starts", [400, 540, 777])
@pytest.mark.parametrize("sections", [(("c", "d"),), (("a", "M"), ("M", "f"))])
def test_the_second_stage_is_the_one_that_the_outlook_foretold(policy, starts, sections):
    first, second = simulate(lasting(180, starts=starts, sections=sections), policy).stages
    (scenario,) = first.problem.outlook.weighted
    assert second_stage(first.problem, first.result.solution, scenario) == second.problem


def test_only_hedge_solves_again_when_the_chances_change():
    simulation = Simulator(toy_study())

    def first_results(p_long):
        simulation.study = study_of(blockage(duration=TwoPoint(120, 180, p_long)))
        return [simulation.simulate(policy, 0).stages[0].result for policy in ("wqr", "hedge")]

    (wqr, hedge), (wqr_again, other_hedge) = first_results(0.2), first_results(0.8)
    # A result holds the time of its solve, so two are equal only if they come from the same one.
    assert wqr == wqr_again and hedge != other_hedge and first_results(0.2)[1] == hedge


@pytest.mark.slow
@pytest.mark.parametrize("policy", EVERY)
def test_blockages_at_the_edges_give_sensible_days(policy):
    endless = simulate(lasting(2_880), policy)
    later = [stops for stops in timetable_run(endless)[0].values() if stops[0].departs >= 540]
    assert later and not any({"c", "d"} <= {stop.station for stop in stops} for stops in later)

    at_night = simulate(lasting(150, starts=60), policy)
    assert (at_night.cost, at_night.lost_train_minutes, at_night.long) == (0, 0, True)
    assert not of_kind(at_night, "cancel", "reroute", "orders")

    short, as_announced = (simulate(lasting(minutes), policy) for minutes in (10, 120))
    assert [event.time for event in of_kind(short, "estimate", "repaired")] == [540, 550, 550]
    assert (short.cost, len(short.stages), short.long) == (as_announced.cost, 1, False)
    assert timetable_run(short) == timetable_run(as_announced)


@pytest.mark.slow
@pytest.mark.parametrize("policy", EVERY)
@pytest.mark.parametrize(
    "second",
    [
        {},
        {"starts": 600},
        {"starts": 630, "sections": (("b", "E"),), "share": 0.5},
        {"starts": 900},
    ],
)
def test_blockages_may_overlap_in_time_and_place(policy, second):
    day = simulate(study_of(blockage(180), blockage(260, **second)), policy)
    starts = second.get("starts", 540)
    assert [event.time for event in of_kind(day, "repaired")] == [720, starts + 260]
    assert day.lost_train_minutes > simulate(lasting(180), "oracle").lost_train_minutes
    if policy == "oracle":
        assert {stage.problem.now for stage in day.stages} == {540, starts}


def test_a_permit_holds_for_one_blockage_only():
    both = study_of(blockage(120, share=0.5), blockage(120, sections=(("W", "a"),), share=0.5))
    day = simulate(both, TaxiOnward())
    here = of_kind(day, "blocked")[0].detail
    moved = [e._replace(detail=here) if e.kind == "let_through" else e for e in day.events]
    assert {finding.fault for finding in audit(moved)} == {"through_blockage"}


def test_absent_reserves_are_not_in_the_day():
    day = simulate(toy_study(reserves=Reserves(absence=1.0)), "es")
    at_work = {duty.id for duty in toy_day().duties if not duty.reserve}
    assert {event.driver for event in of_kind(day, "sign_on")} == at_work
    assert {duty.id for duty in day.stages[0].problem.duties} == at_work


def test_a_study_runs_every_policy_and_their_variants():
    policies = [*EVERY, {"policy": "oracle", "core": "large"}]
    runs = run_study(toy_study(replications=2), policies=policies, workers=1)
    assert runs["policy"].to_list() == [*EVERY, "oracle-large"] * 2
    assert runs.filter(policy="oracle-large")["stage2_cost"].sum() == 0
    assert runs["lost_train_minutes"].min() > 0
