"""The event source of reduced timetables, as for a storm, a strike or works."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple
from weakref import WeakKeyDictionary

from pydantic import BeforeValidator

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.errors import unknown
from rescheduler.common.schema import Name, Number, Strict
from rescheduler.common.values import freeze_fields
from scenarios.day import Day
from scenarios.day.network import TrackNetwork, network_of
from scenarios.disruptions import DayToDraw
from scenarios.durations import require_fraction
from scenarios.emergency.thinning import thinned_out
from scenarios.tables.toml_file import Time, as_list

MAX_REDUCTIONS = 20


@dataclass(frozen=True, slots=True)
class ReducedTimetable:
    """Trains that do not run: either those to ``withdraw``, or all but a share to ``keep``."""

    withdraw: tuple[str, ...] = ()
    keep: float | None = None
    lines: tuple[str, ...] = ()
    """The series that ``keep`` applies to. By default it applies to all."""
    starts: int = 0
    ends: int | None = None
    """Only trains that are planned to leave from ``starts`` until before ``ends`` are concerned."""
    known_at: int = 0
    """The minute at which it is announced. At 0 it is known before the day."""
    probability: float = 1.0
    """The chance that a day has this timetable."""

    def __post_init__(self) -> None:
        freeze_fields(self, "starts", "ends", "known_at")
        if bool(self.withdraw) == (self.keep is not None):
            raise InputError("give either withdraw, a list of trains, or keep, a share such as 0.5")
        if self.withdraw and self.lines:
            raise InputError("goes with keep, and not with withdraw", "lines")
        require_fraction(self.keep or 0, "keep")
        require_fraction(self.probability, "probability")
        if min(self.starts, self.known_at) < 0:
            raise InputError("starts and known_at cannot lie before 00:00")
        for key, time in (("starts", self.starts), ("known_at", self.known_at)):
            if self.ends is not None and self.ends <= time:
                raise InputError(f"must be later than {key}, which is {format_time(time)}", "ends")

    def settings(self) -> dict[str, Any]:
        """The table of a study file that reads as this timetable."""
        times = {"starts": self.starts, "ends": self.ends, "known_at": self.known_at}
        which = {"withdraw": list(self.withdraw), "keep": self.keep, "lines": list(self.lines)}
        return {
            **{key: value for key, value in which.items() if value not in (None, [])},
            **{key: format_time(time) for key, time in times.items() if time},
            "probability": self.probability,
        }


_Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]


class ReducedTimetableTable(Strict):
    withdraw: _Names = ()
    keep: Number | None = None
    lines: _Names = ()
    starts: Time = 0
    ends: Time | None = None
    known_at: Time = 0
    probability: Number = 1.0

    def build(self) -> ReducedTimetable:
        return ReducedTimetable(**dict(self))


def require_known_trains(reduced: ReducedTimetable, day: Day) -> None:
    series = sorted({service.series for service in day.services.values()})
    for key, kind, known in (("withdraw", "train", day.services), ("lines", "line", series)):
        for name in getattr(reduced, key):
            if name not in known:
                raise InputError(unknown(kind, name, known), key)


class Withdrawal(NamedTuple):
    """From this minute on, the tasks of these trains that have not left do not run."""

    minute: int
    trains: frozenset[str]


_CHOSEN: WeakKeyDictionary[TrackNetwork, dict[object, frozenset[str]]] = WeakKeyDictionary()


def draw_withdrawals(
    reductions: Sequence[ReducedTimetable], day: DayToDraw
) -> Iterator[Withdrawal]:
    """Where two concern the same trains, the later one thins out what the earlier one has left."""
    network, gone = network_of(day.day), frozenset[str]()
    chosen = _CHOSEN.setdefault(network, {})
    for number, one in sorted(enumerate(reductions), key=lambda entry: entry[1].known_at):
        if day.stream(f"reduced timetable {number}").random() < one.probability:
            if (one, gone) not in chosen:
                chosen[one, gone] = _trains_to_withdraw(one, network, gone)
            yield Withdrawal(one.known_at, chosen[one, gone])
            gone |= chosen[one, gone]


def _trains_to_withdraw(
    reduced: ReducedTimetable, network: TrackNetwork, gone: frozenset[str]
) -> frozenset[str]:
    earliest = reduced.starts if reduced.withdraw else max(reduced.starts, reduced.known_at)
    trains = frozenset(
        train
        for train, (first, *_) in network.trains.items()
        if earliest <= first.departs < (reduced.ends or first.departs + 1)
        and (not reduced.lines or network.series(first) in reduced.lines)
    )
    if reduced.keep is None:
        return trains.intersection(reduced.withdraw)
    return thinned_out(network, trains - gone, reduced.keep)
