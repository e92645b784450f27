"""The event source of a table of news: things that really happened, at known times."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.errors import unknown
from rescheduler.common.storage import FilePath
from scenarios.day import Day
from scenarios.day.network import Section, network_of
from scenarios.day.station_names import StationLists, folded
from scenarios.disruptions import DayToDraw
from scenarios.disruptions.blockages import LATEST_START, AnnouncedEnd, Disruption, News
from scenarios.disruptions.incidents.places import Locator
from scenarios.disruptions.reduced_timetable import Withdrawal
from scenarios.disruptions.sickness import SickCall
from scenarios.disruptions.train_failures import TrainFailure
from scenarios.durations import MAX_DURATION, Discrete
from scenarios.tables.cells import clock
from scenarios.tables.table import Row, read_table

MAX_NEWS = 500
EVENTS = ("reopened", "blocked", "sick", "cancelled", "failed", "delayed")
"""In the order in which the rows of one minute are played."""

_NOTICE = 30
_FIRST_NUMBER = 1_000_000  # After the blockages that a study draws.


class NewsItem(NamedTuple):
    """A row of a table of news, with ids for the names in it."""

    time: int
    event: str
    subject: str | tuple[Section, ...]
    """A duty, a train, or blocked track."""
    until: int | None = None
    at_worst: int | None = None

    def words(self, day: Day) -> str:
        """The row as a sentence."""
        until = "" if self.until is None else f" until {format_time(self.until)}"
        if isinstance(self.subject, str):
            what = {
                "sick": f"{self.subject} is sick",
                "cancelled": f"train {self.subject} is cancelled",
                "failed": f"train {self.subject} has failed{until and ', and stands'}{until}",
                "delayed": f"train {self.subject} is held{until}",
            }[self.event]
        else:
            names = (" to ".join(day.places[end].name for end in ends) for ends in self.subject)
            worst = "" if self.at_worst is None else f", at worst {format_time(self.at_worst)}"
            state = f"blocked{until}{worst}"
            if self.event == "reopened":
                state = "open again" + until.replace(" until", ", and trains may run from")
            what = f"the track from {' and from '.join(names)} is {state}"
        return f"At {format_time(self.time)}: {what}."


@dataclass(frozen=True, slots=True)
class NewsTable:
    """The rows of a table of news in order of time. See `read_news`."""

    items: tuple[NewsItem, ...]

    def settings(self) -> list[Any]:
        """The rows as values that JSON can hold."""
        return [
            [time, event, what if isinstance(what, str) else list(map(list, what)), *ends]
            for time, event, what, *ends in self.items
        ]


def read_news(file: FilePath, day: Day) -> NewsTable:
    """The table of news in a CSV file or a workbook, about the duties and trains of a day."""
    rows = read_table(file, ("time", "event", "subject"), ("until", "at_worst"))
    if len(rows) > MAX_NEWS:
        raise InputError(f"has more than the limit of {MAX_NEWS} rows", file=file)
    sources = {_item(row, day): row for row in rows}
    items = sorted(sources, key=lambda one: (one.time, EVENTS.index(one.event), repr(one)))
    events = events_of(items)
    for item in items:
        try:
            next(events)
        except InputError as error:
            raise sources[item].fault(error.cause) from None
    return NewsTable(tuple(items))


def _item(row: Row, day: Day) -> NewsItem:
    time, event = row.need("time", clock), row.need("event", folded)
    if event not in EVENTS:
        raise row.fault(unknown("event", event, EVENTS), "event")
    if time > LATEST_START:
        raise row.fault(f"must be from 00:00 to {format_time(LATEST_START)}", "time")
    ends = {key: row.get(key, clock, None) for key in ("until", "at_worst")}
    if ends["until"] is None and event in ("blocked", "delayed"):
        raise row.fault(f"is empty; say until when it is {event}, even if that is a guess", "until")
    if ends["until"] is not None and event in ("sick", "cancelled"):
        raise row.fault(f"must be empty, since {event} holds for the rest of the day", "until")
    if ends["at_worst"] is not None and event != "blocked":
        raise row.fault("must be empty, since only a blockage has a pessimistic end", "at_worst")
    for key, earliest in (("until", time + (event != "reopened")), ("at_worst", ends["until"])):
        if (end := ends[key]) is not None and not (earliest or 0) <= end <= time + MAX_DURATION:
            cause = f"must be from {format_time(earliest or 0)} to 48 hours after the event"
            raise row.fault(f"{cause}; write 24:30 for half past midnight", key)
    return NewsItem(
        time, event, row.need("subject", lambda text: _subject(text, event, day)), **ends
    )


def _subject(text: str, event: str, day: Day) -> str | tuple[Section, ...]:
    if event == "sick":
        # A generated duty is named after its base, which people shorten or know by its id.
        place, _, number = text.rpartition(" ")
        bases = StationLists(day.places).named(place)
        own = [d.id for d in day.duties if d.base in bases and d.id.endswith(f" {number}")]
        return _named(text, "duty", [duty.id for duty in day.duties], own)
    if event not in ("blocked", "reopened"):
        return _named(text, "train", list(network_of(day).trains))
    sections, doubts = Locator(day, ()).place(text, "")
    for _, cause, detail in (doubt for doubt in doubts if doubt.status != "in doubt"):
        raise ValueError(f"{cause}: {detail}")
    return sections


def _named(text: str, kind: str, known: Sequence[str], otherwise: Sequence[str] = ()) -> str:
    """People vary the case and the spaces, and a spreadsheet makes 120.0 of 120."""

    def key(name: str) -> str:
        return folded(name.replace("_", " ")).removesuffix(".0")

    found = [text] if text in known else [name for name in known if key(name) == key(text)]
    if len(found := found or list(otherwise)) != 1:
        raise ValueError(unknown(kind, text, found or known))
    return found[0]


class TrackReport(NamedTuple):
    """What a row says of a blockage. The track opens at its latest end, unless a row says so."""

    minute: int
    news: News
    first: bool


class HeldTrain(NamedTuple):
    """A train stands where it is until a minute, or leaves its next station no sooner."""

    minute: int
    train: str
    until: int


def events_of(items: Iterable[NewsItem]) -> Iterator[object]:
    """One event for each row. None depends on a later row."""
    latest: dict[object, News] = {}
    for index, item in enumerate(items):
        time, event, subject, until, _ = item
        if not isinstance(subject, str):
            report = _report(item, subject, latest.get(subject), _FIRST_NUMBER + index)
            latest[subject] = report.news
            yield report
        elif event == "sick":
            yield SickCall(time, subject)
        elif event == "cancelled":
            yield Withdrawal(time, frozenset({subject}))
        elif event == "failed":
            yield TrainFailure(time, subject, (until or time) - time, reported=True)
        else:
            yield HeldTrain(time, subject, until or time)


def _report(
    item: NewsItem, track: tuple[Section, ...], last: News | None, number: int
) -> TrackReport:
    time, until = item.time, item.until or item.time
    if item.event == "reopened":
        if last is None or time <= last.disruption.starts:
            raise InputError("no earlier row has blocked this track; write its place as there")
        # If trains must wait beyond the announced end, the row counts as a longer blockage.
        if until <= max(time, last.estimate.ends):
            ends = min(time, last.estimate.ends)  # Trains have run again since the announced end.
            disruption = replace(last.disruption, restart=until - time)
            news = News(last.number, disruption, AnnouncedEnd(ends, ends, None))
            return TrackReport(time, news, False)
    if last is None or last.estimate.ends <= time:
        starts = time
    else:
        starts, number = last.disruption.starts, last.number
    worst = item.at_worst or until
    lengths = sorted({until - starts, worst - starts})
    law = Discrete(tuple(lengths), (1 / len(lengths),) * len(lengths))
    disruption = Disruption(track, starts, lengths[0], lengths[-1], 0, 0.0, law, restart=0)
    estimate = AnnouncedEnd(until, worst, max(until - _NOTICE, time + 1) if worst > until else None)
    return TrackReport(
        time, News(number, disruption, estimate, firm=True), last is None or number != last.number
    )


def fixed_events(table: NewsTable | None, _day: DayToDraw) -> Iterator[object]:
    return events_of(table.items if table else ())


def names_duties(table: NewsTable | None) -> bool:
    """Whether the news holds only for the day's own crew plan."""
    return table is not None and any(item.event == "sick" for item in table.items)


def require_known_subjects(table: NewsTable, day: Day) -> None:
    """Refuse news that was read for another day, if this one lacks what it names."""
    network, duties = network_of(day), {duty.id for duty in day.duties}
    for _, event, subject, *_ in table.items:
        kind, known = ("duty", duties) if event == "sick" else ("train", set(network.trains))
        if not isinstance(subject, str):
            network.track(subject)
        elif subject not in known:
            raise InputError(unknown(kind, subject, sorted(known)))
