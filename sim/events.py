"""The event log: one flat record for each thing that happens in a day."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

import polars as pl

from rescheduler import Duty, Rules, Task
from rescheduler.common.clock import format_time
from rescheduler.common.duty_rules import describe_leg
from rescheduler.common.schema import stated_rules
from rescheduler.common.wording import counted
from scenarios.day import Stop
from scenarios.day.network import Track

Kind: TypeAlias = Literal[
    # What an auditor must know of the railway.
    "timetable",
    "rules",
    "canteen",
    "min_connection",
    "wait_limit",
    "decision_time",
    # The repair crew.
    "blocked",
    "estimate",
    "repaired",
    "restart",
    "reopening",
    # Traffic control.
    "reduction",
    "failure",
    "reinstate",
    "cancel",
    "reroute",
    "let_through",
    "hold_limit",
    "hold",
    # The crew dispatcher.
    "snapshot",
    "no_orders",
    "lost",
    "reschedule",
    "orders",
    "stranded",
    "uncovered",
    "unstaffed",
    "breach",
    "lost_service",
    # Trains.
    "delay",
    "depart",
    "arrive",
    "no_driver",
    # Drivers.
    "sick",
    "sign_on",
    "drive",
    "ride",
    "alight",
    "rebook",
    "taxi",
    "leave_taxi",
    "break",
    "sign_off",
    "recall",
]


class Event(NamedTuple):
    """Something that happened, at a minute of the day. Fields that do not apply are empty."""

    time: int
    kind: Kind
    train: str = ""
    task: str = ""
    driver: str = ""
    station: str = ""
    detail: Any = None
    """A value that depends on the kind, as ``docs/reference/events.md`` lists."""


class Closure(NamedTuple):
    """Track that is blocked, and the share of the trains that may still use it."""

    track: Track
    share: float

    def __str__(self) -> str:
        steps = ", ".join(f"{one}-{other}" for one, other in sorted(self.track) if one < other)
        return f"{steps}; share {self.share:g}" if self.share else steps


class HoldLimit(NamedTuple):
    """For how many minutes a train may be held in front of a blockage."""

    closure: Closure
    minutes: int

    def __str__(self) -> str:
        return f"{self.minutes} min at {self.closure}"


class Hold(NamedTuple):
    """A task as it runs after waiting so many minutes for a blockage to end."""

    task: Task
    minutes: int
    until: int

    def __str__(self) -> str:
        until, arrives = format_time(self.until), format_time(self.task.arrives)
        return f"{self.minutes} min until {until}; arrives {arrives}"


Cause: TypeAlias = Literal["schedule", "random", "stock", "driver", "reported"]
"""Why a task is delayed: by a policy, by chance, for its stock or a driver, or by the news."""

_BECAUSE = {"random": " by chance", "stock": " for its stock", "driver": " for a driver"}


class Delay(NamedTuple):
    """A task as it stood, and the minutes by which it now runs later."""

    task: Task
    minutes: int
    cause: Cause = "schedule"

    def __str__(self) -> str:
        late = self.task.delayed(self.minutes)
        times = f"departs {format_time(late.departs)}, arrives {format_time(late.arrives)}"
        return f"{self.minutes} min{_BECAUSE.get(self.cause, '')}; {times}"


class Excess(NamedTuple):
    """By how many minutes a driver breaks ``max_driving`` or ``break_totals``."""

    rule: str
    minutes: int


def excess_of(breach: int | Excess) -> Excess:
    """The detail of a ``breach`` event, in which bare minutes are those of ``max_stretch``."""
    return breach if isinstance(breach, Excess) else Excess("max_stretch", breach)


Entry: TypeAlias = tuple[int, Kind, str, str, str, str, Any]
"""An event's fields. Trains and drivers log bare tuples, which are several times cheaper."""


def events_table(events: Iterable[Entry]) -> pl.DataFrame:
    """A log as text: times as ``HH:MM``, details in words, and null where nothing applies."""
    rows = [
        (format_time(time), kind, *names, _words(kind, detail))
        for time, kind, *names, detail in events
    ]
    table = pl.DataFrame(rows, schema=dict.fromkeys(Event._fields, pl.String), orient="row")
    return table.select(pl.all().replace("", None))


def _words(kind: Kind, detail: Any) -> str:
    return _WITHOUT_DETAIL.get(kind, "") if detail is None else _WORDS[kind](detail)


def _task(task: Task) -> str:
    departs, arrives = format_time(task.departs), format_time(task.arrives)
    words = f"{task.origin} {departs} to {task.destination} {arrives}"
    words += f"; next {task.next}" if task.next else ""
    return words + (f"; requires {' '.join(sorted(task.requires))}" if task.requires else "")


def _rules(rules: Rules) -> str:
    stated = stated_rules(rules)
    if totals := [f"{total.minutes} over {total.over}" for total in rules.break_totals]:
        stated["break_totals"] = " and ".join(totals)
    return ", ".join(f"{name} {value}" for name, value in stated.items())


def _duty(duty: Duty) -> str:
    words = f"{'reserve ' if duty.reserve else ''}until {format_time(duty.ends)}"
    words += f"; ends at {duty.ends_at}" if duty.ends_at else ""
    words += "" if duty.latest_end is None else f"; latest end {format_time(duty.latest_end)}"
    if duty.licences is None:
        return words
    return f"{words}; licences {' '.join(sorted(duty.licences)) or 'none'}"


def _stops(stops: tuple[Stop, ...]) -> str:
    passed = [f"{stop.station} {format_time(stop.departs)}" for stop in stops[:-1]]
    return ", ".join([*passed, f"{stops[-1].station} {format_time(stops[-1].arrives)}"])


_WITHOUT_DETAIL: dict[Kind, str] = {
    "cancel": "withdrawn by the emergency timetable",
    "uncovered": "cancelled for want of a driver",
    "sick": "begins no further leg",
}
_WORDS: dict[Kind, Callable[[Any], str]] = {
    "timetable": "{} tasks".format,
    "rules": _rules,
    "min_connection": "{} min".format,
    "blocked": str,
    "estimate": str,
    "repaired": str,
    "reopening": lambda minute: f"trains may run from {format_time(minute)}",
    "no_orders": lambda minute: f"before {format_time(minute)}",
    "restart": "{} min".format,
    "reduction": lambda trains: f"{counted(len(trains), 'train')} withdrawn",
    "failure": "{} min".format,
    "reinstate": _task,
    "unstaffed": "stays withdrawn; not charged {}".format,
    "let_through": str,
    "hold_limit": str,
    "hold": str,
    "reroute": _task,
    "decision_time": "{} min".format,
    "wait_limit": "{} min".format,
    "snapshot": lambda minute: f"orders at {format_time(minute)}",
    "lost": "cancelled for want of a driver; cost {}".format,
    "lost_service": "cost {}".format,
    "stranded": lambda legs: f"after {', '.join(map(describe_leg, legs))}",
    "rebook": describe_leg,
    "reschedule": "cost {}".format,
    "orders": lambda legs: ", ".join(map(describe_leg, legs)) or "nothing more",
    "breach": lambda breach: "{} by {} min".format(*excess_of(breach)),
    "delay": str,
    "depart": _task,
    "arrive": _stops,
    "sign_on": _duty,
    "taxi": lambda taxi: f"to {taxi.destination} in {taxi.minutes} min",
    "break": "{} min".format,
}
