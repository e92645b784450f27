"""Planning a day's crew from start to end."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from rescheduler import Drive, Duty, InputError, Leg, Ride, Solution, Task, TaxiTrip, check
from rescheduler.common.errors import unknown
from rescheduler.common.validation import refuse_oversized, validate
from scenarios.day import Day, Staffing, in_order
from scenarios.planning.covering import STEPS, cover
from scenarios.planning.drafts import Draft
from scenarios.planning.graph import SIGN_OFF, SIGN_ON, build_graph, build_homes, build_limits
from scenarios.planning.plan import CrewPlan
from scenarios.planning.reserves import by_base, reserve_duties
from scenarios.planning.uncovered_tasks import reasons


def active_duties(
    day: Day,
    tasks: Sequence[Task],
    licences: Mapping[str, frozenset[str] | None],
    drafts: Sequence[Draft],
) -> tuple[Duty, ...]:
    """The drafts as duties, numbered at each base in the order in which they start."""
    bases = list(licences)
    taxis = {(taxi.origin, taxi.destination): taxi.minutes for taxi in day.taxis}
    works = [[tasks[number] for number in draft.tasks] for draft in drafts]
    blanks = [Duty("", bases[d.base], 0, 0, licences=licences[bases[d.base]]) for d in drafts]
    drivers: dict[str, int] = {}
    for number, draft in enumerate(drafts):
        for task in draft.drives:
            drivers.setdefault(tasks[task].id, number)
    duties = []
    for number, (blank, work) in enumerate(zip(blanks, works, strict=True)):
        legs: list[Leg] = [Drive(t.id) if drivers[t.id] == number else Ride(t.id) for t in work]
        leaves, returns = work[0].departs, work[-1].arrives
        if work[0].origin != blank.base:
            leaves -= taxis[blank.base, work[0].origin]
            legs.insert(0, TaxiTrip(blank.base, work[0].origin, leaves))
        if work[-1].destination != blank.base:
            legs.append(TaxiTrip(work[-1].destination, blank.base, returns))
            returns += taxis[work[-1].destination, blank.base]
        starts, ends = max(0, leaves - SIGN_ON), returns + SIGN_OFF
        duties.append(replace(blank, starts=starts, ends=ends, legs=tuple(legs)))
    return tuple(
        replace(duty, id=f"{base} {number}")
        for base, own in by_base(duties).items()
        for number, duty in enumerate(own, start=1)
    )


_DUTIES_A_RESERVE = 11


def make_plan(day: Day, staffing: Staffing, progress: Callable[[float], None]) -> CrewPlan:
    validate(replace(day, duties=()).as_problem())
    licences = _licences_by_base(day, staffing.licences or {})
    if not day.tasks:
        return CrewPlan((), {})
    tasks = in_order(day.tasks)
    graph, limits, steps = build_graph(day, tasks), build_limits(day.rules, staffing), count(1)
    homes = build_homes(day, tasks, licences, limits.longest)
    drafts = cover(day, graph, homes, limits, staffing, lambda: progress(next(steps) / STEPS))
    duties = active_duties(day, tasks, licences, drafts)
    uncovered = reasons(replace(day, duties=duties), tasks, graph, homes, limits)
    reserves = staffing.reserves
    if reserves is None:
        reserves = -(-len(duties) // _DUTIES_A_RESERVE)
    refuse_oversized({"duties": len(duties) + reserves})
    plan = CrewPlan((*duties, *reserve_duties(duties, reserves, day.rules)), uncovered)
    _verify(day, plan)
    return plan


def _licences_by_base(
    day: Day, given: Mapping[str, frozenset[str]]
) -> dict[str, frozenset[str] | None]:
    bases = sorted(place.id for place in day.places.values() if place.base)
    if not bases:
        cause = "no station is a crew base; set base to yes for at least one relief point"
        raise InputError(cause, "stations")
    for base in bases:
        if not day.places[base].relief:
            raise InputError(f"the crew base {base!r} is not a relief point", "stations")
    for base in given:
        if base not in bases:
            raise InputError(unknown("crew base", base, bases), "licences")
    return {base: given.get(base) for base in bases}


def _verify(day: Day, plan: CrewPlan) -> None:
    problem = replace(day, duties=plan.duties).as_problem()
    verdict = check(problem, Solution(cancelled=frozenset(plan.uncovered)))
    if not verdict.legal:
        raise RuntimeError(f"the crew planner broke a rule: {verdict.violations[0]}")
