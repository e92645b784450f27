"""Why a schedule cancels a task or strands a driver, in a dispatcher's words.

A reason says "no" or "cannot" only where that is established, and "found" where it is not.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from rescheduler.common.clock import format_time
from rescheduler.common.values import whole
from rescheduler.common.wording import first_few
from rescheduler.explanation.inquiry import Inquiry
from rescheduler.explanation.journey import Arrival, ExhaustedError
from rescheduler.model import Drive, Duty, Problem, Solution, Task

NAMED_DRIVERS = 2

STEPS_EACH = 25_000
STEPS_FOR_TASKS = 140_000
STEPS_FOR_DRIVERS = 50_000
_STOPPED_DIVISOR = 4
"""A stopped solve is wanted at once, and gets this many times fewer steps."""

_Subject = TypeVar("_Subject", Task, Duty)


class _Reason(NamedTuple):
    barred: bool
    """Whether the rules forbid the driver this task, whatever the others do."""
    text: str


def why_cancelled(inquiry: Inquiry, task: Task) -> str:
    """Narrow the drivers down by licence, hours and distance, and then look at those left."""
    inquiry.effort.spend(len(inquiry.problem.duties))
    licensed = [duty for duty in inquiry.problem.duties if duty.may_drive(task)]
    if not licensed:
        return f"no driver is licensed for {' and '.join(sorted(task.requires))}"
    if conflict := _stock_conflict(inquiry, task):
        return conflict
    on_duty = [duty for duty in licensed if inquiry.problem.latest_end(duty) >= task.arrives]
    if not on_duty:
        last = max(licensed, key=inquiry.problem.latest_end)
        return (
            f"no licensed driver is on duty until {format_time(task.arrives)}: the last, {last.id},"
            f" would be {task.arrives - inquiry.problem.latest_end(last)} min"
            f" {inquiry.past_its_end(last)}"
        )
    case = _Case(inquiry, task)
    in_time = [duty for duty in on_duty if case.can_come_from(inquiry.free(duty))]
    if not in_time:
        return case.too_far(on_duty)
    candidates = [
        duty for duty in in_time if duty.end_station in case.onward and case.lateness(duty) <= 0
    ]
    return case.examine(candidates) if candidates else case.no_way_home(in_time)


def _stock_conflict(inquiry: Inquiry, task: Task) -> str | None:
    """A delay that the stock could not make up for if the task ran."""
    solution, timetable = inquiry.solution, inquiry.checker.timetable
    for name, minutes in sorted(solution.delays.items()):
        late = timetable[name]
        onward = timetable.get(late.next or "")
        if minutes and onward and {name, onward.id} & solution.cancelled == {task.id}:
            short = late.arrives + late.min_turn - onward.departs
            if short > 0:
                return f"the delay of {name} leaves its stock {short} min too few for {onward.id}"
    return None


class _Case:
    def __init__(self, inquiry: Inquiry, task: Task) -> None:
        self.inquiry, self.task = inquiry, task
        self.deadlines = inquiry.deadlines(task.origin, task.departs)
        self.onward = inquiry.reach.earliest(Arrival(task.arrives, task.destination))

    def can_come_from(self, arrival: Arrival) -> bool:
        return arrival.time <= self.deadlines.get(arrival.place, -1)

    def lateness(self, duty: Duty) -> int:
        return self.onward[duty.end_station].time - self.inquiry.problem.latest_end(duty)

    def too_far(self, duties: list[Duty]) -> str:
        task, inquiry = self.task, self.inquiry
        origin = inquiry.problem.station_names[task.origin]
        reason = f"no licensed driver on duty can reach {origin}"
        first = inquiry.reach.earliest(*(inquiry.free(duty) for duty in duties)).get(task.origin)
        if first is None:
            return f"{reason}: no trains or taxis lead there"
        return (
            f"{reason} by {format_time(task.departs)}: the nearest, {first.driver},"
            f" would be at least {first.time - task.departs} min late"
        )

    def no_way_home(self, duties: list[Duty]) -> str:
        end = self.inquiry.problem.station_names[self.task.destination]
        reason = f"no licensed driver who can reach it gets home from {end}"
        connected = [duty for duty in duties if duty.end_station in self.onward]
        if not connected:
            return f"{reason}: no trains or taxis lead there"
        best = min(connected, key=self.lateness)
        return (
            f"{reason} in time: {best.id} would be at least {self.lateness(best)} min"
            f" {self.inquiry.past_its_end(best)}"
        )

    def examine(self, candidates: list[Duty]) -> str:
        """Those with the least to give up come first, and then the nearest."""
        free = self.inquiry.free
        self.inquiry.effort.spend(5 * len(candidates))
        candidates.sort(key=lambda d: (len(self._clashes(d)), -self.deadlines[free(d).place]))
        findings: list[_Reason] = []
        with suppress(ExhaustedError):
            for duty in candidates:
                findings.append(self._finding(duty))
                if sum(not finding.barred for finding in findings) == NAMED_DRIVERS:
                    break
        if not findings:
            raise ExhaustedError
        named = sorted(findings, key=lambda finding: finding.barred)[:NAMED_DRIVERS]
        reason = "; ".join(finding.text for finding in named)
        if unseen := len(candidates) - len(findings):
            return f"{reason}; {unseen} more within reach, not examined"
        if all(finding.barred for finding in findings):
            return f"no driver can take it within the rules: {reason}"
        return reason

    def _finding(self, duty: Duty) -> _Reason:
        inquiry, alone = self.inquiry, [self.task]
        legs = inquiry.way(duty, alone)
        if legs is None:
            return _Reason(True, f"{duty.id} {inquiry.rule_against(duty, alone)}")
        rides = inquiry.cancelled_rides(legs)
        if rides and inquiry.way(duty, alone, inquiry.solution.cancelled) is None:
            return _Reason(False, f"{duty.id} needs another cancelled train, such as {rides[0]}")
        if clashes := self._clashes(duty):
            return _Reason(False, f"{duty.id} would have to give up {first_few(clashes)}")
        return _Reason(False, f"{duty.id} {self._on_top(duty)}")

    def _on_top(self, duty: Duty) -> str:
        """What comes of adding the task to those that the driver has."""
        inquiry, held = self.inquiry, self._held(duty)
        drives = sorted([*held, self.task], key=lambda task: (task.departs, task.arrives))
        legs = inquiry.way(duty, drives, inquiry.solution.cancelled)
        if legs is None:
            return f"drives {first_few([task.id for task in held])}, and no way was found to add it"
        if robustness_fault := inquiry.robustness_fault(duty, legs):
            return f"could drive it, but the way found {robustness_fault}"
        extra = inquiry.extra_cost(duty, legs) - inquiry.problem.cancel_cost(self.task)
        if extra < 0:
            return f"could drive it for {-extra:,} less than cancelling: {inquiry.search} missed it"
        return f"could drive it, but the way found costs {extra:,} more than cancelling"

    def _held(self, duty: Duty) -> list[Task]:
        legs = self.inquiry.solution.completion(self.inquiry.problem, duty)
        timetable = self.inquiry.checker.timetable
        return [timetable[leg.task] for leg in legs if isinstance(leg, Drive)]

    def _clashes(self, duty: Duty) -> list[str]:
        """The driver's tasks that fit neither before this one nor after it."""
        return [
            held.id
            for held in self._held(duty)
            if held.arrives > self.deadlines.get(held.destination, -1)
            and (held.origin not in self.onward or held.departs < self.onward[held.origin].time)
        ]


def why_stranded(inquiry: Inquiry, duty: Duty) -> str:
    free = inquiry.free(duty)
    names = inquiry.problem.station_names
    trip = f"from {names[free.place]} at {format_time(free.time)} to {names[duty.end_station]}"
    legs = () if _is_home(inquiry, duty) else inquiry.way(duty, ())
    if legs is None:
        return f"no legal way home {trip}: {_obstacle(inquiry, duty)}"
    if rides := inquiry.cancelled_rides(legs):
        legs = inquiry.way(duty, (), inquiry.solution.cancelled)
        if legs is None:
            return (
                f"every legal way home {trip} takes a cancelled train, such as {first_few(rides)}"
            )
    if robustness_fault := inquiry.robustness_fault(duty, legs):
        return f"the way home found, {trip}, {robustness_fault}"
    extra = inquiry.extra_cost(duty, legs)
    if extra < 0:
        return f"{inquiry.search} missed a way home {trip}, for {-extra:,} less than stranding"
    return f"the way home found, {trip}, costs {extra:,} more than stranding"


def _is_home(inquiry: Inquiry, duty: Duty) -> bool:
    """A duty that has ended in time is legal, however late it is now."""
    return not any(inquiry.checker.violations(duty, ()))


def _obstacle(inquiry: Inquiry, duty: Duty) -> str:
    free = inquiry.free(duty)
    if free.place == duty.end_station:
        home = inquiry.checker.after(duty, inquiry.problem.fixed_legs(duty)).time
    elif arrival := inquiry.reach.earliest(free).get(duty.end_station):
        home = arrival.time
    else:
        return "no trains or taxis lead there"
    if (late := home - inquiry.problem.latest_end(duty)) > 0:
        return f"the driver would be home at least {late} min {inquiry.past_its_end(duty)}"
    return f"the driver {inquiry.rule_against(duty, ())}"


def explain(
    problem: Problem,
    solution: Solution,
    policy: str = "es",
    unrecoverable: int = 0,
    *,
    stopped: bool = False,
    retiming: bool = False,
) -> tuple[dict[str, str], dict[str, str]]:
    """Why each task of a legal schedule is cancelled, and why each driver is stranded.

    ``stopped`` says that the search ended early, which is then the reason where no other is known.
    With ``retiming`` a further delay might remove an obstacle, and the reasons allow for that.
    While fewer than ``unrecoverable`` other duties lack a recovery, needing one is no obstacle.
    """
    most = whole(unrecoverable, "unrecoverable", 0)
    if not solution.cancelled and not solution.stranded:
        return {}, {}
    tasks = [problem.open_tasks[name] for name in solution.cancelled]
    tasks.sort(key=lambda task: (task.departs, task.id))
    if not problem.duties:
        return {task.id: "there are no drivers" for task in tasks}, {}
    inquiry = Inquiry(problem, solution, policy, stopped, most)
    tasks = [inquiry.checker.timetable[task.id] for task in tasks]
    duties = [duty for duty in problem.duties if duty.id in solution.stranded]
    divisor = _STOPPED_DIVISOR if stopped else 1
    cancelled = _reasons(inquiry, tasks, why_cancelled, STEPS_FOR_TASKS // divisor)
    stranded = _reasons(inquiry, duties, why_stranded, STEPS_FOR_DRIVERS // divisor)
    if retiming:
        cancelled, stranded = (
            {name: f"as the trains are timed, {why}" for name, why in reasons.items()}
            for reasons in (cancelled, stranded)
        )
    return (
        {task.id: cancelled.get(task.id) or _unexamined("driver", stopped) for task in tasks},
        {duty.id: stranded.get(duty.id) or _unexamined("way home", stopped) for duty in duties},
    )


def _reasons(
    inquiry: Inquiry,
    subjects: Sequence[_Subject],
    why: Callable[[Inquiry, _Subject], str],
    steps: int,
) -> dict[str, str]:
    reasons = {}
    for subject in subjects:
        if steps <= 0:
            break
        inquiry.effort.left = allowed = min(steps, STEPS_EACH)
        with suppress(ExhaustedError):
            reasons[subject.id] = why(inquiry, subject)
        steps -= allowed - inquiry.effort.left
    return reasons


def _unexamined(wanted: str, stopped: bool) -> str:
    if stopped:
        return f"the search was stopped before it settled on a {wanted}"
    return f"the search chose no {wanted}; the cause was not examined"
