"""Recommending a roster on the toy railway."""

from dataclasses import replace

import numpy as np
import pytest

from rescheduler import InputError, solve
from scenarios import Disruption, Reserves, Sickness, read_day, read_incidents
from scenarios.planning.reserves import reserve_duties
from scenarios.study.sampling import drawn_day
from sim import RunError, place_reserves, run_study, simulate
from sim.model.simulator import Simulator
from sim.reserves import model, trials
from sim.reserves.placement import open_journal
from sim.reserves.rosters import even_spread, standing_by, with_roster
from sim.reserves.target import fewest_reserves
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.policies import GiveUp

SMALL = {"training_days": 2, "fresh_days": 2, "curve": [], "workers": 1}


def replaying(folder, records, where="a - M", **changes):
    """A log of blockages at one place, soon after 13:00."""
    rows = [f"{where},13:{n:02},{90 + 10 * n}" for n in range(records)]
    (folder / "log.csv").write_text("\n".join(["where,when,minutes", *rows]))
    log = read_incidents(
        folder / "log.csv", toy_day(), stations="where", starts="when", minutes="minutes"
    )
    return toy_study(disruptions=(Disruption.replaying(log, 120, 180),), **changes)


@pytest.fixture
def simulated(monkeypatch):
    """Each run's replication as it is simulated, and None whenever a roster is chosen."""
    calls, simulate, choose = [], Simulator.simulate, model.best_shifts
    monkeypatch.setattr(Simulator, "simulate", lambda *a: calls.append(a[2]) or simulate(*a))
    monkeypatch.setattr(model, "best_shifts", lambda *a: calls.append(None) or choose(*a))
    return calls


@pytest.mark.slow
@pytest.mark.parametrize(("where", "base"), [("a - M", "M"), ("d - E", "E")])
def test_the_base_beside_all_incidents_gets_the_reserve_in_their_hours(tmp_path, where, base):
    study = replaying(tmp_path, 8, where)
    placement = place_reserves(study, 1, training_days=3, fresh_days=5, curve=[], workers=1)
    (reserve,) = standing_by(placement.day)
    assert even_spread(study.day, 1)[0].base == "W"
    assert reserve.base == base
    assert reserve.starts <= 15 * 60 <= reserve.ends
    assert placement.gains().filter(against="even spread")["gain"].item() > 0


def test_the_records_that_judge_a_roster_took_no_part_in_the_search(tmp_path, simulated):
    study = replaying(tmp_path, 7, replications=7)
    placement = place_reserves(study, 1, curve=[], workers=1)
    choice = simulated.index(None)
    searched, judged = (
        {drawn_day(study, replication).incident for replication in part}
        for part in (simulated[:choice], simulated[choice + 1 :])
    )
    assert (len(searched), len(judged), searched & judged) == (5, 2, set())
    assert set(placement.runs["replication"]) == set(simulated[choice + 1 :])


def test_the_fresh_days_have_other_crew_plans_than_the_training_days(monkeypatch):
    made, make = [], trials.make_plans
    monkeypatch.setattr(trials, "make_plans", lambda *a: made.append(make(*a)) or made[-1])
    study = toy_study(crew_plans=2, policies=("es",))
    placement = place_reserves(study, 1, **SMALL)
    training, fresh = (set(plans.values()) for plans in made)
    assert len(training) == len(fresh) == 2 and not training & fresh
    present = placement.runs.filter(roster="present plan").select("crew_plan", "total_cost")
    assert present.equals(run_study(study, workers=1).select(present.columns)[2:])


def test_the_figures_are_those_of_studies_of_the_written_day_and_of_the_others(tmp_path):
    study = replaying(tmp_path, 5, reserves=Reserves(count=3))
    placement = place_reserves(study, 2, tmp_path / "out", **SMALL | {"fresh_days": 3})
    working = with_roster(toy_day(), ())
    even = with_roster(working, tuple(reserve_duties(working.duties, 2, working.rules)))
    own, spread, none, present = (
        np.mean([simulate(replace(one, replications=5), "es", day).cost for day in (2, 3, 4)])
        for one in (
            *(
                replace(study, day=day, reserves=Reserves())
                for day in (read_day(tmp_path / "out" / "day"), even, working)
            ),
            study,
        )
    )
    assert len({own, spread, none}) == 3
    assert placement.gains()["reserves"].to_list() == [2, 3]
    assert placement.gains()["gain"].to_list() == pytest.approx([spread - own, present - own])
    assert placement.curve()["mean_cost"].to_list() == pytest.approx([none, own])


def test_absent_reserves_save_nothing(tmp_path):
    placement = place_reserves(replaying(tmp_path, 4, reserves=Reserves(absence=1)), 1, **SMALL)
    assert standing_by(placement.day)[0].base == "M"
    assert placement.curve()["saving"].to_list() == [0, 0]
    assert placement.finding().count("costs the same on every day") == 2


@pytest.mark.slow
def test_neither_workers_nor_the_order_of_duties_change_the_result(tmp_path):
    study = replaying(tmp_path, 4)
    one = place_reserves(study, 2, **SMALL)
    day = replace(study.day, duties=study.day.duties[::-1])
    other = place_reserves(replace(study, day=day), 2, **SMALL | {"workers": 2})
    assert one.rosters == other.rosters and one.runs.equals(other.runs)


@pytest.mark.slow
def test_stored_runs_serve_only_the_same_study(tmp_path, simulated):
    study, out = replaying(tmp_path, 5), tmp_path / "out"
    first = place_reserves(study, 1, out, **SMALL)
    with pytest.raises(InputError, match="holds a recommendation already"):
        place_reserves(study, 1, out, **SMALL)
    simulated.clear()
    longer = place_reserves(study, 1, out, force=True, **SMALL | {"fresh_days": 3})
    assert set(simulated) == {None, 4} and longer.rosters == first.rosters
    place_reserves(replace(study, seed=2), 1, out, force=True, **SMALL)
    assert set(simulated) == {None, 0, 1, 2, 3, 4}


def test_a_folder_in_which_another_search_runs_is_refused(tmp_path):
    with (
        open_journal(tmp_path, toy_study(), False),
        pytest.raises(InputError, match="another proc"),
    ):
        place_reserves(toy_study(), 1, tmp_path, **SMALL)


def test_a_policy_that_fails_is_named_and_its_folder_can_be_used_again(tmp_path):
    class Fussy:
        name = "fussy"

        def reschedule(self, problem):
            assert any(duty.reserve for duty in problem.duties), "no reserves"
            return solve(problem)

    study, out = replaying(tmp_path, 4), tmp_path / "out"
    with pytest.raises(
        RunError, match=r"while searching, replication 0, policy fussy.*no reserves"
    ):
        place_reserves(study, 1, out, policy=Fussy(), **SMALL)
    assert place_reserves(study, 1, out, **SMALL).policy == "es"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reserves": 0}, "reserves: must be a whole number from 1 to 1,000"),
        ({"fresh_days": 1}, "fresh_days: must be a whole number from 2"),
        ({"training_days": 3}, "3 training days and 2 fresh days are more than the 4 usable"),
        ({"curve": 5}, "curve: expected a list"),
        ({"policy": "wrq"}, "policy: unknown policy 'wrq'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        place_reserves(replaying(tmp_path, 4), out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("guess", [0, 3, 7, 12])
@pytest.mark.parametrize(("allowed", "expected"), [(0, 9), (2, 8), (3, 8), (4, 7), (20, 0)])
def test_the_search_finds_the_quantile_of_known_needs(guess, allowed, expected):
    def failures(count, days):  # Two days need each number from 0 to 9.
        return [day for day in days if day % 10 > count]

    assert fewest_reserves(failures, range(20), allowed, guess, 30) == expected
    assert fewest_reserves(failures, range(20), 0, min(guess, 8), 8) is None


@pytest.mark.slow
def test_a_target_is_reached_on_the_days_of_a_study_of_the_written_day(tmp_path):
    study = toy_study(disruptions=(), policies=("es",), sickness=Sickness(0.1))
    placement = place_reserves(study, None, tmp_path, target=0.75, **SMALL | {"fresh_days": 4})
    again = replace(study, day=read_day(tmp_path / "day"))
    good = [simulate(again, "es", day).row["cancelled_tasks"] == 0 for day in placement.fresh_days]
    assert placement.shares().filter(roster="recommended")["share"].item() == np.mean(good) >= 0.75
    assert f"You need {placement.reserves} reserve" in placement.finding()
    assert "Warning" not in placement.finding()


def test_a_target_that_no_number_reaches_names_what_cancels_trains():
    # Orders come an hour after a call that comes as the duty starts.
    study = toy_study(disruptions=(), sickness=Sickness(0.3, 0), decision_time=60)
    placement = place_reserves(study, target=0.9, policy=GiveUp(), **SMALL)
    assert not placement.reaches_target and placement.reserves == 0
    assert "No number of reserves ensures" in placement.finding()
    assert "still cancelled after sickness on 2 days" in placement.finding()


def test_the_present_roster_is_kept_if_it_does_as_well_with_fewer(monkeypatch):
    study = toy_study(disruptions=(), policies=("es",), sickness=Sickness(0.01))
    own = [duty for duty in study.day.duties if duty.reserve]
    monkeypatch.setattr("sim.reserves.reserves_for_target", lambda *_: len(own) + 2)
    placement = place_reserves(study, target=0.5, **SMALL | {"curve": None})
    assert list(placement.rosters[placement.reserves]) == own
    assert list(placement.rosters) == [len(own) - 1, len(own)]


def test_a_search_that_was_stopped_while_it_wrote_its_results_carries_on(tmp_path, simulated):
    def stop(placement):
        (tmp_path / "curve.png").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        place_reserves(toy_study(), 1, tmp_path, on_result=stop, **SMALL)
    simulated.clear()
    assert (
        "sickness was not simulated" in place_reserves(toy_study(), 1, tmp_path, **SMALL).finding()
    )
    assert not any(call is not None for call in simulated)
