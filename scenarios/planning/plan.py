"""A crew plan, and the cache that keeps plans on disk."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass, replace
from functools import lru_cache
from hashlib import sha256
from importlib.resources import files
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import Any

from rescheduler import Drive, Duty, InputError, Leg, Ride, Task, TaxiTrip
from rescheduler.common.clock import format_time
from rescheduler.common.storage import read_bytes, write_atomically
from rescheduler.common.wording import counted
from scenarios.day import Day, Staffing

_LEGS: dict[str, type[Leg]] = {kind.__name__: kind for kind in (Drive, Ride, TaxiTrip)}


@dataclass(frozen=True, repr=False)
class CrewPlan:
    """Legal duties that drive each task once, but for the tasks in ``uncovered``."""

    duties: tuple[Duty, ...]
    """The active duties, and then the reserves."""
    uncovered: Mapping[str, str]
    """For each task without a driver, the reason."""

    def __repr__(self) -> str:
        return f"<CrewPlan: {len(self.duties)} duties, {len(self.uncovered)} tasks uncovered>"


def taxi_duties(day: Day) -> list[Duty]:
    return [duty for duty in day.duties if any(isinstance(leg, TaxiTrip) for leg in duty.legs)]


def waits(day: Day) -> Iterator[tuple[Duty, Task, Task]]:
    """Each two tasks that follow each other in a duty."""
    tasks = {task.id: task for task in day.tasks}
    for duty in day.duties:
        for one, other in pairwise(duty.legs):
            if not isinstance(one, TaxiTrip) and not isinstance(other, TaxiTrip):
                yield duty, tasks[one.task], tasks[other.task]


def summary(day: Day, uncovered: Mapping[str, str]) -> Iterator[str]:
    """The day's duties, their driving share, and each task without a driver with its reason."""
    active = [duty for duty in day.duties if not duty.reserve]
    reserves = len(day.duties) - len(active)
    bases = Counter(duty.base for duty in day.duties)
    yield (
        f"{counted(len(active), 'duty', 'duties')} and {counted(reserves, 'reserve')}"
        f" at {counted(len(bases), 'base')}"
    )
    if paid := sum(lengths := [duty.ends - duty.starts for duty in active]):
        by_id = {task.id: task for task in day.tasks}
        drives = [(d, by_id[leg.task]) for d in day.duties for leg in d.legs if type(leg) is Drive]
        driving = sum(task.arrives - task.departs for duty, task in drives if not duty.reserve)
        mean, longest = round(paid / len(active)), max(lengths)
        yield f"  length: {mean} min on average, {longest} min at most"
        hours = sum(duty.ends - duty.starts for duty in day.duties) / 60
        yield f"  paid: {hours:,.1f} hours, reserves included"
        wait = max((other.departs - one.arrives for _, one, other in waits(day)), default=0)
        yield f"  longest wait: {wait} min"
        drivers = Counter(train for train, _ in {(task.train, duty.id) for duty, task in drives})
        changing, trains = sum(n > 1 for n in drivers.values()), len({t.train for t in day.tasks})
        yield f"  changing driver on the way: {changing:,} of {counted(trains, 'train')}"
        yield f"  driving share: {driving / paid:.1%} of the time on duty"
        taxis = len(taxi_duties(day))
        yield f"  with a taxi: {counted(taxis, 'duty', 'duties')} ({taxis / len(active):.1%})"
    covered, tasks = len(day.tasks) - len(uncovered), len(day.tasks)
    # Rounded down, so that 100% means every task.
    yield f"  covered: {covered:,} of {counted(tasks, 'task')} ({1000 * covered // tasks / 10}%)"
    if uncovered:
        yield f"{counted(len(uncovered), 'task')} without a driver, which studies leave out:"
    for task in day.tasks:
        if task.id in uncovered:
            leaves = f"{day.places[task.origin].name} {format_time(task.departs)}"
            arrives = f"{day.places[task.destination].name} {format_time(task.arrives)}"
            yield f"  {task.id} ({leaves} to {arrives}): {uncovered[task.id]}"


def plan_key(day: Day, staffing: Staffing) -> str:
    """A digest of all that a plan depends on. The planner's own source is its version."""
    sources = sorted(files(__package__).iterdir(), key=lambda source: source.name)
    place = attrgetter("id", "name", "relief", "canteen", "base", "min_connection")
    content = [
        [source.read_text(encoding="utf-8") for source in sources if source.name.endswith(".py")],
        sorted(map(place, day.places.values())),
        _tasks_digest(tuple(day.tasks)),
        sorted((taxi.origin, taxi.destination, taxi.minutes) for taxi in day.taxis),
        asdict(replace(day.rules, max_overtime=0)),  # No overtime is planned.
        asdict(replace(staffing, licences=dict(staffing.licences or {}))),
    ]
    return sha256(_json(content)).hexdigest()


@lru_cache(maxsize=1)  # All the plans of a study have the same tasks.
def _tasks_digest(tasks: tuple[Task, ...]) -> str:
    row = attrgetter(
        "id", "train", "origin", "destination", "departs", "arrives", "requires", "next"
    )
    return sha256(_json([row(task) for task in sorted(tasks, key=attrgetter("id"))])).hexdigest()


def load_plan(key: str) -> CrewPlan | None:
    """The plan stored under a key, if it is there and whole."""
    try:
        checksum, _, body = read_bytes(_path(key)).partition(b"\n")
    except (InputError, RuntimeError):  # The latter if there is no home folder.
        return None
    if checksum != _checksum(key, body):
        return None
    duties, uncovered = json.loads(body)
    return CrewPlan(tuple(_duty(fields) for fields in duties), dict(uncovered))


def store_plan(key: str, plan: CrewPlan) -> None:
    """Keep a plan if that is possible. Processes that race here write the same bytes."""
    duties = [
        asdict(duty) | {"legs": [(type(leg).__name__, *astuple(leg)) for leg in duty.legs]}
        for duty in plan.duties
    ]
    body = _json([duties, list(plan.uncovered.items())])
    with suppress(InputError, RuntimeError):
        write_atomically(_path(key), _checksum(key, body) + b"\n" + body)


def _path(key: str) -> Path:
    folder = os.environ.get("RAILCREW_CACHE") or (
        Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "railcrew"
    )
    return Path(folder) / f"{key[:32]}.plan"


def _checksum(key: str, body: bytes) -> bytes:
    return sha256(key.encode() + body).hexdigest().encode()


def _json(value: object) -> bytes:
    return json.dumps(value, default=sorted, sort_keys=True).encode()


def _duty(fields: dict[str, Any]) -> Duty:
    legs = tuple(_LEGS[kind](*values) for kind, *values in fields["legs"])
    licences = None if fields["licences"] is None else frozenset(fields["licences"])
    fields.update(legs=legs, licences=licences)
    return Duty(**fields)
