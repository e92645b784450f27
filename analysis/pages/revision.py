"""What a schedule changes in each duty, as steps in time and as orders in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import Literal, NamedTuple

from rescheduler import Drive, Duty, Leg, Legs, Problem, Solution, Task, TaxiTrip, Turn
from rescheduler.common.clock import format_time
from rescheduler.common.validation import validate_solution

_WAY = attrgetter("origin", "destination", "departs", "arrives")


@dataclass(frozen=True, slots=True)
class DutyStep:
    """A leg of a duty, or a break between two."""

    kind: Literal["drive", "ride", "taxi", "break"]
    origin: str
    destination: str
    departs: int
    arrives: int
    train: str = ""
    task: str = ""
    fixed: bool = False
    new: bool = False
    """Whether the duty's plan did not hold it."""
    withdrawn: bool = False
    """Whether the adjusted timetable has dropped its task."""
    cancelled: bool = False
    """Whether the schedule has no driver for its task."""
    rerouted: bool = False
    """Whether the adjusted timetable gives its task other stations, or earlier times."""
    late: int = 0
    """By how many minutes the adjusted timetable has its task arrive later by the same way."""
    delay: int = 0
    turned: bool = False
    """Whether it was to go elsewhere, and now ends where it starts."""
    turn: Turn | None = None

    @property
    def runs(self) -> bool:
        return not (self.withdrawn or self.cancelled)


@dataclass(frozen=True, slots=True)
class Revision:
    """A duty before and after. Before, its tasks have their planned stations and times."""

    duty: Duty
    before: tuple[DutyStep, ...]
    after: tuple[DutyStep, ...]
    changed: bool
    stranded: bool
    names: Mapping[str, str]
    """What to call each station."""
    limits: tuple[str, ...] = ()
    """How the duty stands to the optional rules that apply to it."""
    home: tuple[DutyStep, ...] = ()
    """How a stranded driver gets to the duty's end, if trains or a taxi lead there."""

    @property
    def finish(self) -> tuple[str, int]:
        """The name of the station at which the driver's work now ends, and the time."""
        moves = [step for step in self.after if step.runs]
        if not moves:
            return self.names[self.duty.base], self.duty.starts
        return self.names[moves[-1].destination], moves[-1].arrives

    @property
    def remarks(self) -> list[str]:
        place, time = self.finish
        late = time - self.duty.ends
        remarks = {
            f"ends at {self.names[self.duty.end_station]}": self.duty.end_station != self.duty.base,
            "reserve": self.duty.reserve,
            f"stranded at {place}": self.stranded,
            "same legs as planned": not self.changed,
            f"{late} min overtime": late > 0 and not self.stranded,
        }
        base = f"base {self.names[self.duty.base]}"
        return [base, *(text for text, holds in remarks.items() if holds)]


class DriverOrder(NamedTuple):
    """One line of a driver's orders."""

    time: str
    text: str
    notes: str = ""

    def __str__(self) -> str:
        return f"{self.time} {self.text}" + (f" ({self.notes})" if self.notes else "")


def concerned(problem: Problem, solution: Solution) -> list[Duty]:
    """The duties that are changed, stranded or on a delayed task, in the order of their starts."""

    def is_concerned(duty: Duty) -> bool:
        legs = solution.completion(problem, duty)
        delays = (solution.delays.get(leg.task) for leg in legs if not isinstance(leg, TaxiTrip))
        return _is_changed(problem, solution, duty) or any(delays)

    return sorted(filter(is_concerned, problem.duties), key=lambda duty: duty.starts)


def revise(problem: Problem, solution: Solution, duty: Duty) -> Revision:
    """A duty under a schedule, which need not be legal."""
    legs = problem.fixed_legs(duty) + solution.completion(problem, duty)
    after = tuple(_steps(problem, solution, duty, legs, adjusted=True))
    return Revision(
        duty,
        before=tuple(_steps(problem, solution, duty, duty.legs, adjusted=False)),
        after=after,
        changed=_is_changed(problem, solution, duty),
        stranded=duty.id in solution.stranded,
        names=problem.station_names,
        limits=tuple(_limits(problem, duty, after)),
        home=_way_home(problem, solution, duty, after) if duty.id in solution.stranded else (),
    )


def _way_home(
    problem: Problem, solution: Solution, duty: Duty, steps: Sequence[DutyStep]
) -> tuple[DutyStep, ...]:
    """The trains that arrive first, unless a taxi would be there over an hour sooner."""
    place, time = (steps[-1].destination, steps[-1].arrives) if steps else (duty.base, duty.starts)
    time, home = max(time, problem.now), duty.end_station
    running = (t for t in problem.open_tasks.values() if t.id not in solution.cancelled)
    tasks = (task.delayed(n) if (n := solution.delays.get(task.id)) else task for task in running)
    # A connection scan. Staying on a train needs no time to change.
    best: dict[str, tuple[int, tuple[Task, ...]]] = {place: (time, ())}
    aboard: dict[str | None, tuple[Task, ...]] = {}
    for task in sorted(tasks, key=attrgetter("departs", "arrives", "id")):
        since, path = best.get(task.origin, (inf, ()))
        ready = since + (problem.min_connection(task.origin) if path else 0)
        if task.id in aboard or ready <= task.departs:
            aboard[task.next] = path = (*aboard.get(task.id, path), task)
            if task.arrives < best.get(task.destination, (inf,))[0]:
                best[task.destination] = task.arrives, path
    arrives, path = best.get(home, (inf, ()))
    if (minutes := problem.taxi_minutes.get((place, home))) and time + minutes + 60 < arrives:
        return (DutyStep("taxi", place, home, time, time + minutes, new=True),)
    runs = (list(own) for _, own in groupby(path, key=attrgetter("train")))
    return tuple(
        DutyStep("ride", r[0].origin, r[-1].destination, r[0].departs, r[-1].arrives, r[0].train)
        for r in runs
    )


def _home_words(revision: Revision) -> str:
    names, place = revision.names, revision.finish[0]
    home = names[revision.duty.end_station]
    if place == home:
        return "; your duty ends there"
    if not (steps := revision.home):
        return f"; you will be sent home from there, but no train or listed taxi leads to {home}"
    means = ", then ".join(
        f"{f'on train {step.train}' if step.train else 'by taxi'} from {names[step.origin]} at "
        + format_time(step.departs)
        for step in steps
    )
    arrives = format_time(steps[-1].arrives)
    return f"; you will be sent home {means}, arriving at {home} at {arrives}"


def _limits(problem: Problem, duty: Duty, steps: Sequence[DutyStep]) -> Iterator[str]:
    def minutes(kind: str) -> int:
        return sum(s.arrives - s.departs for s in steps if s.kind == kind and s.runs)

    rules = problem.rules
    if duty.latest_end is not None or rules.max_duty is not None:
        yield f"must end by {format_time(problem.latest_end(duty))}"
    if rules.max_driving is not None:
        yield f"drives {minutes('drive')} of at most {rules.max_driving} min"
    length = steps[-1].arrives - duty.starts if steps else 0
    if owed := max((t.minutes for t in rules.break_totals if length > t.over), default=0):
        yield f"has {minutes('break')} min of breaks and needs {owed}"


def lateness(planned: Task, running: Task) -> int:
    """The minutes by which a task that keeps its stations arrives later."""
    same_way = (running.origin, running.destination) == (planned.origin, planned.destination)
    return max(running.arrives - planned.arrives, 0) if same_way else 0


def _is_changed(problem: Problem, solution: Solution, duty: Duty) -> bool:
    rest = solution.completion(problem, duty)
    return duty.id in solution.stranded or rest != problem.planned_rest(duty)


def _steps(
    problem: Problem, solution: Solution, duty: Duty, legs: Legs, *, adjusted: bool
) -> Iterator[DutyStep]:
    place, time, fixed = duty.base, duty.starts, len(problem.fixed_legs(duty))
    for index, leg in enumerate(legs):
        step = _step(problem, solution, leg, adjusted, index < fixed, leg not in duty.legs)
        wait = step.departs - time
        if place in problem.canteens and wait >= max(problem.rules.min_break, 1):
            yield DutyStep("break", place, place, time, step.departs, fixed=index < fixed)
        yield step
        place, time = step.destination, step.arrives


def _step(
    problem: Problem, solution: Solution, leg: Leg, adjusted: bool, fixed: bool, new: bool
) -> DutyStep:
    if isinstance(leg, TaxiTrip):
        arrives = leg.departs + problem.taxi_minutes.get((leg.origin, leg.destination), 0)
        return DutyStep(
            "taxi", leg.origin, leg.destination, leg.departs, arrives, fixed=fixed, new=new
        )
    planned, running = problem.planned[leg.task], problem.timetable.get(leg.task)
    late = lateness(planned, running) if running else 0
    rerouted = running is not None and not late and _WAY(running) != _WAY(planned)
    delay = solution.delays.get(leg.task, 0) if adjusted and not fixed else 0
    task = (running or planned).delayed(delay) if adjusted else planned
    turn = problem.turns.get(leg.task) if adjusted else None
    return DutyStep(
        "drive" if isinstance(leg, Drive) else "ride",
        task.origin,
        task.destination,
        task.departs,
        task.arrives,
        task.train,
        task.id,
        fixed=fixed,
        new=new,
        withdrawn=running is None,
        cancelled=running is not None and leg.task in solution.cancelled,
        rerouted=rerouted,
        late=late,
        delay=delay,
        turned=task.origin == task.destination and (turn is not None or not planned.is_round_trip),
        turn=turn,
    )


def driver_orders(problem: Problem, solution: Solution) -> dict[str, list[str]]:
    """The orders, line by line, of each duty that is changed, stranded or on a delayed task."""
    validate_solution(problem, solution)
    return {
        duty.id: list(map(str, orders(revise(problem, solution, duty), problem.now)))
        for duty in concerned(problem, solution)
    }


def orders(revision: Revision, now: int) -> list[DriverOrder]:
    """What the driver does from now on, beginning with a leg that is under way."""
    ahead = [
        _order(step, now, revision.names)
        for step in revision.after
        if step.arrives > now or not (step.fixed or step.kind == "break")
    ]
    place, time = revision.finish
    clock, late = format_time(max(time, now)), time - revision.duty.ends
    if revision.stranded:
        last = DriverOrder(clock, f"Stop work at {place}{_home_words(revision)}", "stranded")
    else:
        last = DriverOrder(clock, f"Sign off at {place}", f"{late} min overtime" * (late > 0))
    return [*ahead, last]


def dropped(revision: Revision) -> list[str]:
    """The planned tasks that the driver is no longer on."""
    kept = {step.task for step in revision.after}
    return [step.task for step in revision.before if step.task and step.task not in kept]


def _order(step: DutyStep, now: int, names: Mapping[str, str]) -> DriverOrder:
    until, origin = format_time(step.arrives), names[step.origin]
    if step.kind == "break":
        return DriverOrder(format_time(max(step.departs, now)), f"Break at {origin} until {until}")
    what = "Take a taxi" if step.kind == "taxi" else f"{step.kind.capitalize()} {step.train}"
    notes = {
        "under way": step.fixed,
        "new": step.new,
        "call it now": step.kind == "taxi" and not step.fixed and step.departs == now,
        "rerouted": step.rerouted,
        f"{step.late} min late": step.late > 0,
        "withdrawn": step.withdrawn,
        "cancelled for want of a driver": step.cancelled,
        f"held {step.delay} min": step.delay > 0,
    }
    remarks = ", ".join(note for note, holds in notes.items() if holds)
    if turn := step.turn:
        there, back = (format_time(time + step.delay) for time in (turn.arrives, turn.departs))
        returns = f"as {turn.train}" if turn.train else "as an extra train"
        way = f" to {turn.station}, arriving {there}; turn there, and return {returns} at {back}"
        way += f", arriving at {origin} at {until}"
    elif step.turned:
        way = f"; it turns on the way and is back at {until}"
    elif step.origin == step.destination:
        way = f" and back, arriving {until}"
    else:
        way = f" to {names[step.destination]}, arriving {until}"
    return DriverOrder(format_time(step.departs), f"{what} from {origin}{way}", remarks)
