"""Dispatching one real day round by round, and the folder that keeps the rounds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from rescheduler import (
    InputError,
    Legs,
    Problem,
    Result,
    Task,
    Timetable,
    check,
    explain,
    read_solution,
    write_problem,
    write_solution,
)
from rescheduler.common.clock import format_time
from rescheduler.common.documents import read_document
from rescheduler.common.errors import in_file, within
from rescheduler.common.gc_pause import collector
from rescheduler.common.schema import stated_rules, validated
from rescheduler.common.storage import FilePath, write_atomically
from rescheduler.common.values import whole
from rescheduler.common.wording import first_few
from scenarios import Day, Study
from scenarios.day import digest, sorted_day
from scenarios.day.network import network_of
from scenarios.disruptions.blockages import LATEST_START
from scenarios.disruptions.news import NewsItem, NewsTable, events_of, read_news
from scenarios.planning.covered_day import require_sound_plan, staffed_part
from sim.auditor.log import require_sound_log
from sim.events import Event, events_table
from sim.model.rounds import RoundToPlay, play_rounds
from sim.policies import BuiltInPolicy, Policy, PolicyChoice, as_policy
from sim.policies.decisions import decide
from sim.store.output_folder import FORMAT, as_csv, locked, unwritable, write_manifest

MANIFEST = "dispatch.json"
MAX_ROUNDS = 500


@dataclass(frozen=True, repr=False)
class Round:
    """One round of orders. `write_call_list` makes a page and a table of it."""

    number: int
    """Counted from 1."""
    problem: Problem
    result: Result
    news: tuple[str, ...]
    """The events since the round before, in words."""
    lost: tuple[Task, ...]
    """The tasks that were due before this round's orders, and had no driver."""
    events: tuple[Event, ...]
    """The log of the whole day if nothing more happens. It has passed the audit."""
    is_new: bool
    """False if nothing has happened since the last stored round. This is then that round."""
    notes: tuple[str, ...]
    _told: Mapping[str, Legs]
    _timetable: Timetable
    _reinstated: frozenset[str]
    _planned: Timetable

    def __repr__(self) -> str:
        return f"<Round {self.number} at {format_time(self.problem.now)}, cost {self.result.cost}>"


class _StoredRound(BaseModel):
    now: int
    policy: str
    news: list[NewsItem]


class _Manifest(BaseModel):
    day: dict[str, Any]
    rounds: list[_StoredRound]


def dispatch(
    day: Day,
    news: FilePath | NewsTable,
    out: FilePath | None = None,
    *,
    policy: PolicyChoice = "es",
    now: int | None = None,
    keep: bool = True,
) -> Round:
    """Decide the next round of orders for a day's own duties, from a table of what has happened.

    The round is decided at ``now``, by default the time of the latest event. It starts from the
    rounds in the folder ``out``, and is added to them unless ``keep`` is false.
    """
    now = None if now is None else whole(now, "now", 0, LATEST_START)
    require_sound_plan(day)
    day, folder = staffed_part(sorted_day(day)), None if out is None else Path(out)
    file = news if isinstance(news, str | PathLike) else None
    table = news if isinstance(news, NewsTable) else read_news(news, day)
    with within("policy"):
        chosen = _policy(policy, day)
    _stored(folder, day)  # Before locking, so a refused folder gets no lock file.
    if folder and keep:
        with unwritable(folder):
            folder.mkdir(parents=True, exist_ok=True)
    with locked(folder) if folder and keep else nullcontext():
        stored = _stored(folder, day)
        with in_file(file) if file else nullcontext():
            new = _next_round(stored.rounds, table.items, now, chosen.name, day)
        rounds = [*stored.rounds, *filter(None, [new])]
        later = sum(item.time > rounds[-1].now for item in table.items)
        notes = (*_doubts(day, rounds), *_notes(day, later))
        found = _play(day, rounds, _decider(folder, stored.rounds, chosen), bool(new), notes)
        if folder and keep and new:
            _store(folder, found, _Manifest(day=stored.day, rounds=rounds))
    return found


def _policy(choice: PolicyChoice, day: Day) -> Policy:
    policy = as_policy(choice, Study(day.name, day, ("es",), 1, 0, crew_plans=1))
    if isinstance(policy, BuiltInPolicy) and policy.spec.assumes != "optimistic":
        raise InputError(f"{policy.name} exists only in studies; choose es, wqr, sqr or hedge")
    return policy


def _stored(folder: Path | None, day: Day) -> _Manifest:
    identity = {"sha256": digest(day), "rules": repr(stated_rules(day.rules)), **asdict(day.costs)}
    if folder is None:
        return _Manifest(day=identity, rounds=[])
    if not (folder / MANIFEST).exists():
        if folder.is_file():
            raise InputError("is a file, not a folder; choose another output folder", file=folder)
        for pattern in ("round-*", "calls.*", "events.csv"):
            for path in sorted(folder.glob(pattern)):
                cause = f"holds {path.name} of unknown origin; choose another output folder"
                raise InputError(cause, file=folder)
        return _Manifest(day=identity, rounds=[])
    with in_file(folder / MANIFEST):
        stored = validated(_Manifest, read_document(folder / MANIFEST, FORMAT))
    if stored.day != identity:
        cause = "holds the rounds of a day with other trains, duties, rules or costs"
        raise InputError(f"{cause}; choose another output folder", file=folder)
    return stored


def _next_round(
    rounds: Sequence[_StoredRound],
    items: Sequence[NewsItem],
    now: int | None,
    policy: str,
    day: Day,
) -> _StoredRound | None:
    """A round for the rows of news that no earlier round has, or None if nothing is new."""
    for number, one in enumerate(rounds, 1):
        for item in (item for item in one.news if item not in items):
            raise InputError(
                f'round {number} was decided on "{item.words(day)}", and that row has been changed'
                " or removed; put it back, and correct it with a new row"
            )
    last, old = rounds[-1].now if rounds else 0, {item for one in rounds for item in one.news}
    since = f"round {len(rounds)}, whose orders were given at {format_time(last)}"
    if now is not None and now < last:
        raise InputError(f"{format_time(now)} lies before {since}", "now")
    new = [item for item in items if item not in old and (now is None or item.time <= now)]
    if new and new[0].time < last:
        cause = f'"{new[0].words(day)}" lies before {since}; give it the time when you heard of it'
        raise InputError(cause)
    if not new and not rounds:
        raise InputError("has no event" + ("" if now is None else f" by {format_time(now)}"))
    if not new and now in (None, last):
        return None
    if len(rounds) >= MAX_ROUNDS:
        raise InputError(f"a day may have at most {MAX_ROUNDS} rounds")
    return _StoredRound(now=new[-1].time if now is None else now, policy=policy, news=new)


def _doubts(day: Day, rounds: Sequence[_StoredRound]) -> Iterator[str]:
    """Notes on the last round's rows that come too late, too early, or have no effect."""
    rows = [item for one in rounds for item in one.news]
    first, last = min(t.departs for t in day.tasks), max(t.arrives for t in day.tasks)
    ends = {("sick", duty.id): duty.ends for duty in day.duties}
    ends |= {("train", name): run[-1].arrives for name, run in network_of(day).trains.items()}
    for item in rounds[-1].news:
        time, event, subject, until, _ = item
        row = f'"{item.words(day)}"'
        over = ends.get(("sick" if event == "sick" else "train", str(subject)), last)
        held = (one.until or 0 for one in rows if one.subject == subject and one.time < time)
        if time > over:
            yield f"{row} lies after its planned end at {format_time(over)}. Is the row right?"
        elif time < first and time + 24 * 60 <= last:
            night = format_time(time + 24 * 60)
            yield f"{row} lies before the first train. For the night after, write {night}."
        elif event in ("delayed", "failed") and until and until < max(held, default=0):
            yield f"{row} does not shorten the delay, since a delay stands once it is announced."


def _notes(day: Day, later: int) -> tuple[str, ...]:
    notes = {
        f"Rows that lie after this round, and are left for a later one: {later:,}.": later,
        f"Tasks that no duty drives are left out: {first_few(day.left_out)}.": day.left_out,
        "The duties are generated, and are not a railway's real duties.": day.generated,
    }
    return tuple(note for note, holds in notes.items() if holds)


def _decider(
    folder: Path | None, stored: Sequence[_StoredRound], policy: Policy
) -> Callable[[Problem], Result]:
    """A function that returns the stored rounds' schedules in turn, and then asks the policy."""
    earlier = enumerate(stored, 1)

    def next_schedule(problem: Problem) -> Result:
        number, one = next(earlier, (0, None))
        if one is None or folder is None:
            return decide(policy, problem)
        path = folder / f"round-{number}.solution.json"
        solution = read_solution(path, problem)
        if not (verdict := check(problem, solution)).legal:
            raise InputError(f"does not fit its round: {verdict.violations[0]}", file=path)
        reasons = explain(problem, solution) if number == len(stored) else ({}, {})
        return Result(
            solution,
            verdict.breakdown,
            one.policy,
            "stored",
            0.0,
            cancelled_because=reasons[0],
            stranded_because=reasons[1],
        )

    return next_schedule


def _play(
    day: Day,
    rounds: Sequence[_StoredRound],
    decider: Callable[[Problem], Result],
    is_new: bool,
    notes: tuple[str, ...],
) -> Round:
    events = events_of(item for one in rounds for item in one.news)
    steps = [
        RoundToPlay(one.now, [(item.time, next(events)) for item in one.news]) for one in rounds
    ]
    with collector(on=False):
        last, log = play_rounds(day, steps, decider)
        require_sound_log(log, last.stage.problem)
        return Round(
            len(rounds),
            last.stage.problem,
            last.stage.result,
            tuple(item.words(day) for item in rounds[-1].news),
            last.lost,
            tuple(map(Event._make, log)),
            is_new,
            notes,
            last.told,
            last.timetable,
            last.reinstated,
            network_of(day).tasks,
        )


def _store(folder: Path, found: Round, manifest: _Manifest) -> None:
    """The manifest is written last, so a round that it does not list was never given."""
    document = manifest.model_dump(mode="json")
    with unwritable(folder):
        if found.number == 1:  # The manifest marks the other files as those of a dispatch.
            write_manifest(folder / MANIFEST, document | {"rounds": []})
        write_problem(found.problem, folder / f"round-{found.number}.problem.json")
        write_solution(found.result, folder / f"round-{found.number}.solution.json")
        write_atomically(folder / "events.csv", as_csv(events_table(found.events)))
        write_manifest(folder / MANIFEST, document)
