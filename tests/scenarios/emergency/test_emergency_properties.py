"""What must hold for any blockage, judged from the stops and without the package's own code."""

import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

from rescheduler import Outlook, Problem, Scenario
from rescheduler.common.validation import validate
from rescheduler.model import apply_changes
from scenarios import Blockage, built_in_day, emergency_timetable
from scenarios.day.network import blocked_track
from tests.scenarios.toy import toy_day


def sparse_day():
    """The toy railway where trains can turn only at a and d, and not at a relief point."""
    day, both = toy_day(), frozenset({"intercity", "stopping"})
    places = {
        k: replace(p, turns=both if k in "ad" else frozenset()) for k, p in day.places.items()
    }
    return replace(day, places=places)


def random_blockage(day, rng, starts):
    sections = []
    for _ in range(rng.choice((1, 1, 2, 3))):
        train = rng.choice(day.tasks).train
        stops = (stop for task in day.tasks if task.train == train for stop in day.stops[task.id])
        line = list(dict.fromkeys(stop.station for stop in stops))
        first = rng.randrange(len(line) - 1)
        sections.append((line[first], rng.choice(line[first + 1 : first + 5])))
    share = rng.choice((0, 0, 0.3, 0.5))
    return Blockage(tuple(sections), starts, starts + rng.randint(1, 240), share)


def running(day, emergency):
    return apply_changes({task.id: task for task in day.tasks}, emergency.changes)


def assert_stops_fit(day, emergency):
    assert set(emergency.stops) == {name for name, task in emergency.changes.items() if task}
    for name, stops in emergency.stops.items():
        task = emergency.changes[name]
        assert (stops[0].station, stops[0].departs) == (task.origin, task.departs)
        assert (stops[-1].station, stops[-1].arrives) == (task.destination, task.arrives)
        times = [time for stop in stops for time in (stop.arrives, stop.departs)]
        assert times == sorted(times)
        planned = {frozenset((a.station, b.station)) for a, b in pairwise(day.stops[name])}
        assert {frozenset((a.station, b.station)) for a, b in pairwise(stops)} <= planned


def assert_track_is_kept_clear(day, emergency, blockage):
    track = blocked_track(day, blockage.sections)
    for task in running(day, emergency).values():
        if task.departs >= blockage.ends or task.arrives < blockage.starts:
            continue
        if blockage.share and task.train in emergency.let_through:
            continue
        before = None
        for here, ahead in pairwise(emergency.stops.get(task.id) or day.stops[task.id]):
            step = (here.station, ahead.station)
            clearing = before in track and before != step[::-1]
            if step in track and not clearing:
                assert not blockage.starts <= here.departs < blockage.ends, task
            before = step


def assert_stock_is_sound(day, emergency):
    tasks = running(day, emergency)
    links = [(task, tasks[task.next]) for task in tasks.values() if task.next in tasks]
    assert max(Counter(onward.id for _, onward in links).values()) == 1
    for task, onward in links:
        assert task.destination == onward.origin
        assert task.arrives <= onward.departs
    assert len(set(emergency.takeovers.values())) == len(emergency.takeovers)


def assert_the_past_stands(day, earlier, later, now):
    def past(emergency, name):
        stops = emergency.stops.get(name) or day.stops[name]
        reached = [(stop.station, stop.arrives) for stop in stops if stop.arrives < now]
        return reached, [(a.departs, b.station) for a, b in pairwise(stops) if a.departs < now]

    before = running(day, earlier)
    assert apply_changes(before, later.since(earlier)) == running(day, later)
    for name, task in later.since(earlier).items():
        assert name in before
        if before[name].departs < now:
            assert past(earlier, name) == past(later, name)
            if (onward := before.get(before[name].next)) and onward.departs < now:
                assert task.next == onward.id


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make_day", "cases"),
    [(toy_day, 400), (sparse_day, 400), (lambda: built_in_day("netherlands"), 25)],
    ids=["toy", "sparse", "netherlands"],
)
def test_random_blockages_and_their_extensions(make_day, cases):
    day, rng, seen = make_day(), random.Random(1), Counter()
    planned = emergency_timetable(day, [], 0)
    for _ in range(cases):
        t1 = rng.randint(5 * 60, 23 * 60)
        announced = [random_blockage(day, rng, t1)]
        t2 = rng.randint(t1, announced[0].ends)
        true = [replace(announced[0], ends=announced[0].ends + rng.randint(1, 120))]
        if rng.random() < 0.3:
            true.append(random_blockage(day, rng, t2))
        first = emergency_timetable(day, announced, t1)
        second = emergency_timetable(day, true, t2, first)

        outlook = Outlook(t2, (Scenario("longer", second.since(first)),))
        validate(Problem(t1, day.stations, day.tasks, (), (), first.changes, outlook))
        for before, after, blockages, now in (
            (planned, first, announced, t1),
            (first, second, true, t2),
        ):
            assert_stops_fit(day, after)
            assert_stock_is_sound(day, after)
            assert_the_past_stands(day, before, after, now)
            for blockage in blockages:
                assert_track_is_kept_clear(day, after, blockage)
        assert not emergency_timetable(day, announced, t2, first).since(first)
        seen.update(turned=len(second.takeovers), extended=len(second.since(first)))
    assert min(seen["turned"], seen["extended"]) > cases / 2
