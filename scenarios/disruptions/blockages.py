"""The event source of blockages: their settings, their draws, and what is announced of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.values import freeze_fields
from scenarios.day import Day
from scenarios.day.network import Blockage, Section, network_of
from scenarios.disruptions import DayToDraw, stored_duration
from scenarios.disruptions.incidents import Incident, Incidents
from scenarios.disruptions.places import Places
from scenarios.disruptions.train_failures import TrainFailure
from scenarios.durations import (
    MAX_DURATION,
    Duration,
    Empirical,
    require_duration,
    require_fraction,
)
from scenarios.emergency import emergency_timetable

DEFAULT_NOTICE = 30
LATEST_START = 72 * 60
MAX_STEPS = 20
MAX_HOLD = 120
MAX_DISRUPTIONS = 20


@dataclass(frozen=True, slots=True)
class Disruption:
    """A blockage of uncertain length. All but ``starts`` and ``share`` count minutes."""

    sections: tuple[Section, ...]
    """Pairs of stations, by id or by name. A `Study` holds them by id."""
    starts: int
    optimistic: int
    """The duration that is announced at the start."""
    pessimistic: int
    """The duration that the quasi-robust policies prepare for."""
    notice: int
    """How long before the announced end the true end becomes known."""
    share: float
    """The share of the trains that is still let through."""
    duration: Duration
    steps: int = 1
    """How many announcements may follow the first. Above 1 the estimates roll."""
    latest_start: int | None = None
    """If given, each replication draws its start evenly from ``starts`` to this minute."""
    places: Places | None = None
    """If given, each replication draws its ``sections`` from these."""
    quantiles: tuple[float | None, float | None] = field(default=(None, None), compare=False)
    """The quantiles that the two estimates were given as, which they follow in a sweep."""
    default_notice: bool = field(default=False, compare=False)
    """Whether the study file left ``notice`` out, so that it follows a swept ``optimistic``."""
    hold: int = 0
    """A train that would reach the blockage within this long of its known end waits for it."""
    incidents: Incidents | None = None
    """If given, each replication replays one of these records. See `replaying`."""
    believed: Duration | None = None
    """If given, policies are told this distribution, while days still follow ``duration``."""
    restart: int | None = None
    """If given, withdrawn trains run again from so long after an early end."""
    at: str | None = None
    """A station, all of whose track is closed. A `Study` then fills in ``sections``."""

    @classmethod
    def replaying(
        cls,
        incidents: Incidents,
        optimistic: int,
        pessimistic: int,
        notice: int | None = None,
        *,
        share: float = 0.0,
        steps: int = 1,
        hold: int = 0,
        believed: Duration | None = None,
        restart: int | None = None,
    ) -> "Disruption":
        """The blockage whose place, start and true duration come from the records of a log."""
        starts = [incident.starts for incident in incidents.usable]
        return cls(
            (),
            min(starts),
            optimistic,
            pessimistic,
            usual_notice(optimistic) if notice is None else notice,
            share,
            incidents.durations,
            steps,
            max(starts),
            incidents.places,
            default_notice=notice is None,
            hold=hold,
            incidents=incidents,
            believed=believed,
            restart=restart,
        )

    def __post_init__(self) -> None:
        minutes = ("starts", "optimistic", "pessimistic", "notice", "latest_start", "hold")
        freeze_fields(self, *minutes, "steps", "restart")
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in self.sections):
            raise InputError('expected pairs of stations, such as [("Hgv", "Bl")]', "sections")
        require_estimates(self.optimistic, self.pessimistic)
        require_fraction(self.share, "share")
        if not 0 <= self.starts <= LATEST_START:
            raise InputError(f"must be from 00:00 to {format_time(LATEST_START)}", "starts")
        if not 0 <= self.notice <= self.optimistic:
            limit = f"the optimistic duration of {self.optimistic} minutes"
            raise InputError(f"must be from 0 to {limit}, got {self.notice}", "notice")
        if not 1 <= self.steps <= MAX_STEPS:
            raise InputError(f"must be from 1 to {MAX_STEPS}, got {self.steps}", "steps")
        if not 0 <= self.hold <= MAX_HOLD:
            raise InputError(f"must be from 0 to {MAX_HOLD} minutes, got {self.hold}", "hold")
        if not 0 <= (self.restart or 0) <= MAX_DURATION:
            cause = f"must be from 0 to {MAX_DURATION:,} minutes, got {self.restart}"
            raise InputError(cause, "restart")
        if self.latest_start is not None and not self.starts <= self.latest_start <= LATEST_START:
            limits = f"{format_time(self.starts)} to {format_time(LATEST_START)}"
            raise InputError(f"the latest start must be from {limits}", "starts")

    @property
    def is_concrete(self) -> bool:
        """Whether its place and its start are the same in every replication."""
        one_place = self.places is None or len(set(self.places.choices)) == 1
        return one_place and self.latest_start in (None, self.starts) and not self.incidents

    @property
    def long_chance(self) -> float:
        """The chance that it outlasts the duration that is announced at the start."""
        if self.incidents is None:
            return 1 - self.duration.cdf(self.optimistic)
        long = (
            [r for r in records if not r.failure and r.minutes > (r.estimate or self.optimistic)]
            for _, records in self.incidents._days
        )
        return sum(map(bool, long)) / self.incidents.days

    def of_record(self, incident: Incident) -> "Disruption":
        """The blockage of one record. If it has an estimate, the pessimistic end shifts with it."""
        optimistic = incident.estimate or self.optimistic
        return replace(
            self,
            sections=incident.sections,
            starts=incident.starts,
            optimistic=optimistic,
            pessimistic=min(self.pessimistic + optimistic - self.optimistic, MAX_DURATION),
            notice=min(self.notice, optimistic),
            latest_start=None,
            places=None,
            incidents=None,
        )

    @property
    def known_at(self) -> int:
        """When the true end becomes known: the thesis's t2."""
        return self.starts + self.optimistic - self.notice

    def blockage(self, minutes: int) -> Blockage:
        """The blockage if it lasts this long."""
        return Blockage(self.sections, self.starts, self.starts + minutes, self.share, self.hold)

    def settings(self) -> dict[str, Any]:
        """The disruption as values that JSON can hold."""
        extras = {
            "steps": self.steps > 1 and self.steps,
            "latest_start": self.latest_start is not None and format_time(self.latest_start),
            "places": not self.incidents and self.places and self.places.settings(),
            "incidents": self.incidents and self.incidents.settings(),
            "hold": self.hold,
            "believed": self.believed and stored_duration(self.believed),
            "at": self.at,
        }
        return {
            "between": [list(section) for section in self.sections],
            "starts": format_time(self.starts),
            "optimistic": self.optimistic,
            "pessimistic": self.pessimistic,
            "notice": self.notice,
            "share": self.share,
            "duration": stored_duration(self.duration),
            **({} if self.restart is None else {"restart": self.restart}),
            **{key: value for key, value in extras.items() if value},
        }


def belief(disruption: Disruption) -> Duration:
    """The distribution of its duration as the policies know it."""
    return disruption.believed or disruption.duration


def usual_notice(optimistic: int) -> int:
    return min(DEFAULT_NOTICE, optimistic)


def require_estimates(optimistic: int, pessimistic: int) -> None:
    require_duration(optimistic, "optimistic")
    require_duration(pessimistic, "pessimistic")
    if pessimistic < optimistic:
        cause = f"{pessimistic} minutes is below the optimistic duration of {optimistic}"
        raise InputError(cause, "pessimistic")


class DrawnBlockage(NamedTuple):
    """One of a day's blockages, with one place, one start and its true duration in minutes."""

    number: int
    disruption: Disruption
    minutes: int

    @property
    def long(self) -> bool:
        return self.minutes > self.disruption.optimistic


class ReplayedDay(NamedTuple):
    """The record or the date of a log that a day replays."""

    name: str
    records: int


def draw_blockages(disruptions: Sequence[Disruption], day: DayToDraw) -> Iterator[object]:
    for number, one in enumerate(disruptions):
        if one.incidents:
            yield from _replayed(one, one.incidents, number, day)
        else:
            minutes = int(one.duration.sample(day.stream(f"duration {number}")))
            yield DrawnBlockage(number, _concrete(one, number, day), minutes)


def _replayed(one: Disruption, log: Incidents, number: int, day: DayToDraw) -> Iterator[object]:
    name, records = log._day(day.seed, day.replication)
    yield ReplayedDay(name, len(records))
    # The records of a date are numbered after all the disruptions of the study.
    for own, record in enumerate(records, MAX_DISRUPTIONS if log.dates else number):
        if record.failure:
            yield from _first_train(record, day.day)
        else:
            played = one.of_record(record)
            believed = one.believed or _without(record, log, played.optimistic)
            yield DrawnBlockage(own, replace(played, believed=believed), record.minutes)


def _first_train(record: Incident, day: Day) -> list[TrainFailure]:
    """The failure of the first train that is planned to be on a record's track from its start."""
    network = network_of(day)
    track = network.track(record.sections)
    on_track = (
        TrainFailure(max(record.starts, here.departs + 1), task.train, record.minutes)
        for task in network.tasks_on(track)
        for here, ahead in pairwise(day.stops[task.id])
        if (here.station, ahead.station) in track and ahead.arrives >= record.starts
    )
    return sorted(on_track)[:1]


def _without(record: Incident, log: Incidents, announced: int) -> Duration:
    """The durations of the other records. If there are none, the announcement is believed."""
    others = tuple(one.minutes for one in log._blockages if one is not record)
    return Empirical(others or (announced,))


def _concrete(disruption: Disruption, number: int, day: DayToDraw) -> Disruption:
    if disruption.places is not None:
        sections = disruption.places.sample(day.stream(f"place {number}"))
        disruption = replace(disruption, sections=sections, places=None)
    if disruption.latest_start is not None:
        minutes = disruption.latest_start - disruption.starts + 1
        starts = disruption.starts + int(day.stream(f"start {number}").random() * minutes)
        disruption = replace(disruption, starts=starts, latest_start=None)
    return disruption


def place_name(sections: Sequence[Section]) -> str:
    return " + ".join(map("-".join, sections))


class AnnouncedEnd(NamedTuple):
    """What the repair crew says of a blockage."""

    ends: int
    at_worst: int
    next_news: int | None
    """The minute of the next announcement, or None if this end is certain."""
    outlasts: int = 0
    """The earlier estimated end, which the blockage is now known to outlast."""

    def __str__(self) -> str:
        words = f"until {format_time(self.ends)}"
        if self.next_news is None:
            return f"{words} for certain"
        worst, news = format_time(self.at_worst), format_time(self.next_news)
        return f"{words}, at worst {worst}; more at {news}"


class News(NamedTuple):
    """An estimate for one of the day's blockages, which are numbered."""

    number: int
    disruption: Disruption
    estimate: AnnouncedEnd
    firm: bool = False
    """Whether trains may restart at this end, although it is not certain."""

    def until(self, ends: int) -> Blockage:
        """The blockage with this end. No train is held for an end that is only an estimate."""
        disruption = self.disruption
        blockage = disruption.blockage(ends - disruption.starts)
        estimated = ends < disruption.starts + disruption.pessimistic and ends in _estimated_ends(
            disruption
        )
        return replace(blockage, hold=0) if estimated else blockage


def announcements(disruption: Disruption, duration: int) -> Iterator[tuple[int, AnnouncedEnd]]:
    """Each announcement of the repair crew, with its minute.

    At each step the crew learn whether their estimate will hold. If it will, or if the step is
    their last, they announce the true end. Otherwise the next estimate does not depend on it.
    """
    minute, outlasts = disruption.starts, 0
    at_worst, truth = minute + disruption.pessimistic, minute + duration
    for ends in _estimated_ends(disruption):
        news = ends - disruption.notice
        yield minute, AnnouncedEnd(ends, at_worst, news, outlasts)
        minute, outlasts = news, ends
        if truth <= ends:
            break
    # If the track reopens before the next step, that is announced at once.
    yield min(minute, truth), AnnouncedEnd(truth, truth, None)


def _estimated_ends(disruption: Disruption) -> list[int]:
    """From the optimistic end towards the pessimistic one, in equal steps."""
    first, steps = disruption.starts + disruption.optimistic, disruption.steps
    spread = disruption.pessimistic - disruption.optimistic
    return sorted({first + step * spread // steps for step in range(steps)})


def idle_warning(disruption: Disruption, day: Day) -> str | None:
    """Words for a blockage of one place that stops no train, whenever it starts and ends."""
    if disruption.places or disruption.share == 1:
        return None
    longest = max(disruption.pessimistic, disruption.duration.quantile(0.999))
    minutes = (disruption.latest_start or disruption.starts) - disruption.starts + longest

    def meets_a_train(starts: int) -> bool:
        blockage = Blockage(disruption.sections, starts, starts + minutes)
        return bool(emergency_timetable(day, [blockage], starts).changes)

    if meets_a_train(starts := disruption.starts):
        return None
    words = f"The blockage from {format_time(starts)} meets no train, so it costs nothing."
    if starts < 24 * 60 and meets_a_train(night := starts + 24 * 60):
        return f'{words} For that time at the end of the service day, write "{format_time(night)}".'
    return words
