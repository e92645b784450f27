"""Paid hours, lost trains and passenger minutes, by hand and against a plain search."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

from rescheduler import Drive, Duty, InputError, Task, TaxiTrip
from scenarios import Reserves, Sickness, Stop
from scenarios.day import Count
from scenarios.day.network import network_of
from scenarios.day.passengers import calls_of, flows
from sim import simulate
from sim.model.measures import stored_row
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.model.rough_days import rough_study
from tests.sim.model.test_day import of_kind, small_study
from tests.sim.policies import GiveUp

KM_A_DEGREE = 111.19  # On the equator, where the small line lies.


def counts(*rides):
    """Rides of (train, from, to, passengers) that share no call."""
    return tuple(c for t, a, b, n in rides for c in (Count(t, a, n, 0), Count(t, b, 0, n)))


def counted(study, passengers):
    return replace(study, day=replace(study.day, passengers=passengers))


def test_those_who_leave_are_drawn_in_proportion_and_scaled_to_those_who_board():
    # 200 get on and 100 off, so 50 of the 100 leave at a, and 75 of the 150 at M.
    table = [("W", 100, 0), ("a", 100, 25), ("M", 0, 37.5), ("E", 0, 37.5)]
    day = replace(toy_day(), passengers=tuple(Count("112", *row) for row in table))
    found = {f.boards.station + f.alights.station: f.passengers for f in flows(day)}
    assert found == {"Wa": 50, "WM": 25, "aM": 50, "WE": 25, "aE": 50}


def own_drivers(tasks):
    return [
        Duty(
            t.id,
            t.origin,
            t.departs,
            t.arrives + 20,
            (Drive(t.id), TaxiTrip(t.destination, t.origin, t.arrives)),
        )
        for t in tasks
    ]


@pytest.mark.parametrize(("leaves", "late"), [(142, 40), (141, 70)])
def test_passengers_of_a_cancelled_train_change_trains_if_there_is_time(leaves, late):
    tasks = [
        Task("blocked", "1", "B", "C", 100, 130),
        Task("away", "2", "B", "A", 110, 140),
        Task("round", "3", "A", "C", leaves, 170),
        Task("later", "4", "B", "C", 170, 200),
    ]
    study = small_study(tasks, own_drivers(tasks), starts=95)
    row = simulate(counted(study, counts(("1", "B", "C", 10), ("2", "B", "A", 7))), GiveUp()).row
    assert row["passenger_minutes"] == 10 * late
    assert (row["cancelled_trains"], row["cancelled_trains_no_driver"]) == (1, 0)


def test_a_turned_train_carries_the_passengers_of_the_train_that_it_replaces():
    times = {"1": ("AC", 100), "2": ("CA", 110), "3": ("AC", 160), "4": ("CA", 170)}
    tasks = [Task(name, name, *way, at, at + 40) for name, (way, at) in times.items()]
    study = small_study(tasks, own_drivers(tasks), starts=101)
    halts = {t.id: Stop("B", t.departs + 20, t.departs + 20) for t in tasks}
    stops = {name: (first, halts[name], last) for name, (first, last) in study.day.stops.items()}
    places = {k: replace(p, turns=frozenset({"stopping"})) for k, p in study.day.places.items()}
    table = [("1", "A", 30, 0), ("1", "B", 0, 10), ("1", "C", 0, 20)]
    table += [("2", "C", 8, 0), ("2", "B", 4, 0), ("2", "A", 0, 12)]
    day = replace(study.day, stops=stops, places=places)
    row = simulate(counted(replace(study, day=day), tuple(Count(*r) for r in table)), "es").row
    # Train 1 turns at B, and runs back at the times of train 2. So the 10 to B and the 4 from B are
    # on time. The 20 to C and the 8 from C take the next trains, an hour later.
    assert row["passenger_minutes"] == (20 + 8) * 60
    assert row["cancelled_trains"] == 2
    assert row["lost_train_km"] == pytest.approx(2 * KM_A_DEGREE, abs=0.02)


def plain_passenger_minutes(day, record):
    """Relax every link until nothing changes, once for each flow."""
    ran = {event.task: event.detail for event in of_kind(record, "arrive")}
    network, before = network_of(day), {}
    for run in network.trains.values():
        before[run[0].id] = next(iter(network.feeders.get(run[0].id, ())), None)
        before |= {later.id: task.id for task, later in pairwise(run)}
    total = 0
    for _, boards, alights, passengers in flows(day):
        ready, arrival, on_board = {boards.station: boards.departs}, alights.arrives + 120, set()
        tasks = [
            t for t, s in ran.items() if s[-1].arrives >= boards.departs and s[0].departs < arrival
        ]
        for _ in range(4):
            for task in tasks:
                stops, last = ran[task], ran.get(before[task], ran[task])[-1]
                meets = last.station == stops[0].station and last.arrives <= stops[0].departs
                riding = meets and before[task] in on_board
                for here, ahead in pairwise(stop for stop in stops if stop.calls):
                    if riding := riding or ready.get(here.station, 9999) <= here.departs:
                        on_board.add(task)
                        ready[ahead.station] = min(
                            ready.get(ahead.station, 9999), ahead.arrives + 2
                        )
                        if ahead.station == alights.station:
                            arrival = min(arrival, ahead.arrives)
        total += passengers * max(0, arrival - alights.arrives)
    return total


@pytest.mark.parametrize("seed", range(8))
def test_passenger_minutes_are_those_of_a_plain_search(seed):
    study, random = rough_study(seed), Random(seed)
    passengers = tuple(
        Count(train, call.station, random.randrange(50), random.randrange(50))
        for train, run in random.sample(sorted(network_of(study.day).trains.items()), 25)
        for call in calls_of(study.day, run)
    )
    study = counted(study, passengers)
    record = simulate(study, GiveUp())
    expected = plain_passenger_minutes(study.day, record)
    assert record.row["passenger_minutes"] == pytest.approx(expected, abs=0.51)


def test_service_lost_for_want_of_a_driver_is_told_apart():
    tasks = [Task("blocked", "1", "C", "B", 100, 130), Task("bereft", "2", "B", "A", 140, 170)]
    legs = Drive("blocked"), Drive("bereft"), TaxiTrip("A", "C", 170)
    study = small_study(tasks, [Duty("ann", "C", 90, 200, legs)], starts=95)
    row = simulate(study, GiveUp()).row
    assert (row["cancelled_trains"], row["cancelled_trains_no_driver"]) == (2, 1)
    assert row["lost_train_km"] == pytest.approx(2 * KM_A_DEGREE, abs=0.02)
    assert row["lost_train_km_no_driver"] == pytest.approx(KM_A_DEGREE, abs=0.01)
    row = stored_row([simulate(replace(study, day=replace(study.day, schematic=True)), GiveUp())])
    assert row["mean_cancelled_trains"] == 2
    assert row["lost_train_km"] is row["mean_lost_train_km"] is row["passenger_minutes"] is None


def test_the_sick_and_the_absent_are_paid_and_reserves_that_are_not_kept_are_not():
    active = sum(duty.ends - duty.starts for duty in toy_day().duties if not duty.reserve)
    study = toy_study(reserves=Reserves(count=4, absence=0.5), sickness=Sickness(share=0.2))
    row = simulate(study, "es").row
    assert row["sick_drivers"] and row["reserves_present"] < 4 and row["duties"] == 24
    assert 60 * row["paid_hours"] == pytest.approx(active + 4 * 480 + row["overtime_minutes"])


@pytest.mark.parametrize("full", "12")
def test_the_rescheduler_gives_up_the_empty_train(full):
    tasks = [Task(train, train, "A", "B", 200, 230) for train in "12"]
    tasks.append(Task("blocked", "3", "C", "B", 100, 130))
    ann, bob, cy = own_drivers(tasks)
    # Bob would come by the blocked train, and there is no taxi for him.
    bob = replace(
        cy,
        id="bob",
        ends=300,
        legs=(Drive("blocked"), TaxiTrip("B", "A", 130), Drive("2"), TaxiTrip("B", "C", 230)),
    )
    study = small_study(tasks, [ann, bob], starts=95)
    taxis = tuple(taxi for taxi in study.day.taxis if taxi.origin != "C")
    day = replace(study.day, taxis=taxis, passengers=counts((full, "A", "B", 300)))
    study = replace(study, day=day, cancelled_passenger=10)
    assert {task.id: task.cancel_cost for task in study.priced_day.tasks}[full] == 23_000
    assert [event.task for event in of_kind(simulate(study, "es"), "depart")] == [full]


def test_a_cost_for_passengers_needs_counts():
    with pytest.raises(InputError, match="no passenger counts"):
        toy_study(cancelled_passenger=1)
