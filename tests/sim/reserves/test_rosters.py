"""The shifts that are on offer, and which of them can do a job."""

from dataclasses import replace

from rescheduler import Drive, Duty, Problem, Rules, Solution, Station, Task, check, solve
from sim import Stage
from sim.reserves.model import jobs_of
from sim.reserves.rosters import candidate_shifts, even_spread, named, with_roster
from tests.scenarios.toy import toy_day


def test_shifts_keep_the_longest_duty_and_the_licences_of_their_base():
    held = {"W": frozenset({"west"}), "M": frozenset({"west", "east"}), "E": None}
    duties = tuple(replace(duty, licences=held[duty.base]) for duty in toy_day().duties)
    day = replace(toy_day(), duties=duties, rules=Rules(max_duty=450))
    shifts = [*candidate_shifts(day), *even_spread(day, 5)]
    assert {(s.base, s.licences) for s in shifts} == set(held.items())
    assert {s.ends - s.starts for s in shifts} == {450}


def test_a_reserve_with_planned_legs_stays_and_keeps_its_name():
    first, *others = toy_day().duties
    busy = replace(first, id="W R2", reserve=True)
    day = replace(toy_day(), duties=(busy, *(duty for duty in others if not duty.reserve)))
    roster = named(even_spread(day, 3), day)
    assert [duty.id for duty in roster] == ["M R1", "W R1", "W R3"]
    assert check(with_roster(day, roster).as_problem(), Solution()).legal


def test_a_job_lists_the_shifts_that_may_work_it():
    """Out at 10:00 and back at 12:00, from a base that has no canteen."""
    north = frozenset({"north"})
    tasks = (Task("out", "1", "A", "B", 600, 650, north), Task("back", "2", "B", "A", 670, 720))
    shifts = [
        Duty("", "A", 380, 860, reserve=True),  # 340 minutes without a break.
        Duty("", "A", 390, 870, reserve=True),
        Duty("", "A", 600, 1080, licences=north, reserve=True),
        Duty("", "A", 601, 1081, reserve=True),
        Duty("", "A", 500, 660, reserve=True),  # All of the overtime.
        Duty("", "A", 500, 659, reserve=True),
        Duty("", "A", 500, 980, licences=frozenset(), reserve=True),
        Duty("", "B", 500, 980, reserve=True),
    ]
    roster = (replace(shifts[2], id="used"), replace(shifts[3], id="idle"))
    problem = Problem(540, (Station("A"), Station("B")), tasks, roster)
    result = solve(problem)
    assert result.solution.completions["used"] == (Drive("out"), Drive("back"))
    assert jobs_of([Stage(problem, result, 0)], roster, shifts) == [[2, 1, 4]]
