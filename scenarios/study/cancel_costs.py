"""The cost of cancelling a task, by its kind of train, its line, its time and its load."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from rescheduler import InputError
from rescheduler.common.clock import LAST_MINUTE, format_time
from rescheduler.common.errors import unknown, within
from rescheduler.common.schema import MAX_COST, Cost, Name, Strict
from rescheduler.common.values import frozen, whole
from scenarios.day import Day
from scenarios.day.passengers import task_loads
from scenarios.tables.toml_file import Time, as_list

MAX_ENTRIES = 1_000


@dataclass(frozen=True, slots=True)
class CancelCost:
    """The cost of cancelling each task that meets all the conditions that are given."""

    cost: int
    category: str | Sequence[str] = ()
    """The kind of train, such as ``intercity``, or several."""
    series: str | Sequence[str] = ()
    """The line, or several."""
    earliest: int = 0
    """The first planned departure, in minutes since midnight."""
    latest: int = LAST_MINUTE
    """The last planned departure."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "cost", whole(self.cost, "cost", 0, MAX_COST))
        for key in ("earliest", "latest"):
            object.__setattr__(self, key, whole(getattr(self, key), key, 0, LAST_MINUTE))
        for key in ("category", "series"):
            names = frozen(getattr(self, key))
            names = names if isinstance(names, tuple) else (names,)
            object.__setattr__(self, key, tuple(sorted(map(str, names))))
        if self.latest < self.earliest:
            times = f"{format_time(self.latest)} is before {format_time(self.earliest)}"
            raise InputError(f"{times}; one o'clock at the day's end is \"25:00\"", "departs")

    def settings(self) -> dict[str, Any]:
        """The entry as a study file holds it."""
        departs = {"earliest": format_time(self.earliest)} if self.earliest else {}
        departs |= {"latest": format_time(self.latest)} if self.latest < LAST_MINUTE else {}
        given = {"category": list(self.category), "series": list(self.series), "departs": departs}
        return {key: value for key, value in given.items() if value} | {"cost": self.cost}


def costs_by_task(day: Day, entries: Sequence[CancelCost]) -> dict[str, int]:
    """Each task's cost by the first entry that fits. An entry that prices no task is refused."""
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"has more than the limit of {MAX_ENTRIES:,} entries", "cancel_costs")
    costs: dict[str, int] = {}
    for index, entry in enumerate(entries):
        with within(f"cancel_costs[{index}]"):
            trains = _trains(day, "category", entry.category) & _trains(day, "series", entry.series)
            fitting = [
                task.id
                for task in day.tasks
                if task.train in trains and entry.earliest <= task.departs <= entry.latest
            ]
            if not fitting:
                raise InputError(f"no task of {day.name} meets all of its conditions")
            if all(task in costs for task in fitting):
                cause = "earlier entries price all of its tasks"
                raise InputError(f"{cause}; the first that fits counts, so move this one up")
        costs = dict.fromkeys(fitting, entry.cost) | costs
    return costs


def with_cancel_costs(day: Day, entries: Sequence[CancelCost], per_passenger: int) -> Day:
    """The day with the entries' costs in its tasks, plus ``per_passenger`` for each on board."""
    costs, loads = costs_by_task(day, entries), task_loads(day) if per_passenger else {}
    if not costs and not loads:
        return day
    tasks = []
    for task in day.tasks:
        cost = costs.get(task.id, task.cancel_cost)
        if task.id in loads:
            if cost is None:
                round_trip = task.origin == task.destination
                cost = day.costs.cancel_round_trip if round_trip else day.costs.cancel
            cost = min(MAX_COST, cost + round(per_passenger * loads[task.id]))
        tasks.append(replace(task, cancel_cost=cost))
    return replace(day, tasks=tuple(tasks))


def _trains(day: Day, key: str, names: Sequence[str]) -> set[str]:
    """The trains whose category or series is one of the names, in any letter case."""
    values = {train: getattr(service, key) for train, service in day.services.items()}
    known, wanted = set(values.values()), set()
    for name in names:
        found = {name} & known or {one for one in known if one.casefold() == name.casefold()}
        if not found:
            raise InputError(unknown(key, name, sorted(known)), key)
        wanted |= found
    return {train for train, value in values.items() if value in wanted or not names}


Names = Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(max_length=10_000)]


class _Departs(Strict):
    earliest: Time = 0
    latest: Time = LAST_MINUTE


class CancelCostTable(Strict):
    category: Names = ()
    series: Names = ()
    departs: _Departs = Field(default_factory=_Departs)
    cost: Cost

    def build(self) -> CancelCost:
        times = self.departs.earliest, self.departs.latest
        return CancelCost(self.cost, self.category, self.series, *times)
