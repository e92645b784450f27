"""Each warning's remedy is applied, and must mend the plan."""

from dataclasses import replace

from rescheduler import Taxi
from scenarios.day import Stop
from scenarios.day.relief import Parts
from scenarios.planning import Staffing, plan_crew
from scenarios.planning.advice import plan_warnings
from tests.scenarios.planning.test_planning import railway, shuttle, task


def warned(day, **options):
    staffing = Staffing(**options)
    return plan_warnings(replace(day, duties=plan_crew(day, staffing).duties), staffing)


def both_ways(way, minutes):
    return [Taxi(*way, minutes), Taxi(*way[::-1], minutes)]


def test_a_line_that_is_worked_by_taxi_is_given_a_base():
    taxis = [*both_ways("CA", 20), *both_ways("CB", 20)]
    assert warned(railway(shuttle(4), "C", taxis=taxis)) == [
        "1 duty needs a taxi (100%), most often to or from A\n  set base and canteen to yes at A"
    ]
    assert not warned(railway(shuttle(4), "AC", taxis=taxis))


def test_trains_out_of_reach_are_named_with_the_base_that_covers_them():
    tasks = [*shuttle(2), task("out", "CD", 600, 630), task("back", "DC", 660, 690)]
    assert warned(railway(tasks)) == [
        "no duty was found for 2 trains: out, back\n  set base and canteen to yes at C"
    ]
    assert not warned(railway(tasks, "AC"))


def test_a_train_without_a_way_back_needs_a_base_and_a_taxi():
    tasks = [*shuttle(2), replace(task("far", "CD", 600, 630), train="t1")]
    assert warned(railway(tasks)) == [
        "no duty was found for 1 train: t1 (1 of its 2 tasks)\n"
        "  set base to yes at C, and add taxis home from D to C"
    ]
    assert not plan_crew(railway(tasks, "AC", taxis=[Taxi("D", "C", 30)])).uncovered


def test_a_task_that_outlasts_a_driver_is_cut_at_its_middle_call():
    calls = [("A", 360), ("C", 400), ("B", 540), ("A", 720)]
    stops = {"ring": tuple(Stop(station, time, time) for station, time in calls)}
    day = railway([task("ring", "AA", 360, 720)], "AB", taxis=both_ways("AB", 30))
    assert "raise max_stretch in day.toml, for tasks of up to 360 min" in warned(day)[0]
    day = replace(day, stops=stops)
    assert warned(day)[0].endswith("set relief and canteen to yes at B, to cut the long tasks")
    assert not plan_crew(Parts(day, {"B"}).day).uncovered


def test_a_branch_with_trains_in_the_peaks_takes_long_duties_or_taxis():
    day = railway([task("in", "AB", 360, 420), task("out", "BA", 960, 1020)], "A", "B")
    day = replace(day, taxis=tuple(both_ways("AB", 60)))
    assert "allow longer duties" in warned(day, longest=600, longest_wait=600)[0]
    assert "--longest-wait" in warned(day)[0]
    assert not warned(day, longest_wait=540)


def test_a_wait_over_the_limit_comes_with_its_cause():
    day = railway([task("in", "AB", 360, 420), task("out", "BA", 960, 1020)], "A", "B")
    assert warned(day) == [
        "1 duty waits over 180 min at once, since trains would otherwise have no driver\n"
        "  A 1 waits at B from 07:00 to 16:00: no train that the driver can catch leaves there"
        " within 180 min; add taxis both ways between there and A"
    ]
    assert "waits over" not in warned(replace(day, taxis=tuple(both_ways("AB", 60))))[0]


def test_taxis_for_trains_that_never_return_are_put_down_to_missing_trips():
    tasks = [task(f"t{n}", "AB", 400 + n, 450 + n) for n in range(2)]
    day = railway(tasks, taxis=both_ways("AB", 60))
    assert "lack trips" in warned(day)[0] and "B has 2 arrivals and 0 departures" in warned(day)[0]
    empty = [task(f"e{n}", "BA", 480 + n, 530 + n) for n in range(2)]
    assert not warned(replace(day, tasks=(*tasks, *empty)))
