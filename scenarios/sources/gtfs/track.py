"""The stations that each train passes: by its shape where that is sound, and else by a guess."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from rescheduler.common.wording import counted
from scenarios.day import Place, Service, Stop
from scenarios.day.geography import Spot, distance_marks, interpolate
from scenarios.day.network import section_of
from scenarios.day.relief import as_task_stops
from scenarios.sources.folder.track import TrackGuess
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import Account, some
from scenarios.sources.gtfs.inference import Inferred, infer_track
from scenarios.sources.gtfs.matching import ShapeMatcher, read_shapes
from scenarios.sources.gtfs.runs import CallPair, FeedRun, Pattern, RunCall, TrackPath

_LISTED_GUESSES = 20
_OTHER_ROUTE = "by the shape of another route"


class _HopChoice(NamedTuple):
    """A hop's way in the train's direction, with the guess that it rests on, if any."""

    way: TrackPath
    guess: Inferred | None = None


class TrackLayout:
    """The track of all trains. A metro and a railway may share stations, but no track."""

    def __init__(
        self,
        feed: Feed,
        runs: Sequence[FeedRun],
        surveyed: Mapping[str, Spot],
        spots: Mapping[str, Spot],
        account: Account,
    ) -> None:
        """``surveyed`` has the feed's own positions, and ``spots`` the estimated ones as well."""
        self._patterns = {run: run.pattern for run in runs}
        self._choices: dict[Pattern, list[_HopChoice]] = {}
        self._sections: dict[str, set[CallPair]] = {}
        wanted = {run.trip.shape for run in runs if run.origin in spots} - {""}
        shapes = read_shapes(feed, wanted, account)
        for mode in sorted({run.trip.route.mode for run in runs}):
            own = [run for run in runs if run.trip.route.mode == mode]
            patterns = list(dict.fromkeys(self._patterns[run] for run in own))
            shown = ShapeMatcher(patterns, shapes, surveyed).match(account)
            self._choices |= _choose(patterns, shown, infer_track(own, spots), surveyed)
            self._sections[mode] = {
                section_of(*step)
                for pattern in patterns
                for way, _ in self._choices[pattern]
                for step in pairwise(way)
            }

    @property
    def junctions(self) -> set[str]:
        ends = (Counter(s for hop in own for s in hop) for own in self._sections.values())
        return {station for counts in ends for station, count in counts.items() if count > 2}

    def ways(self, run: FeedRun) -> list[TrackPath]:
        """For each hop, its two calls and the stations passed between them."""
        return [way for way, _ in self._choices[self._patterns[run]]]

    def report(
        self, places: Mapping[str, Place], services: Mapping[str, Service], account: Account
    ) -> None:
        """Add the track to the account, with each guess."""
        for mode, sections in self._sections.items():
            own = (choices for p, choices in self._choices.items() if p.route.mode == mode)
            hops = {(min(way, way[::-1]), guess is None) for each in own for way, guess in each}
            shown = {way for way, by_shape in hops if by_shape}
            skipping = counted(len({way for way, _ in hops if len(way) > 2}), "hop")
            track = f"{counted(len(sections), 'section')} of {mode} track"
            line = f"{track}, with {skipping} past skipped stations"
            if shown:
                account.kept.append(f"{line}; shapes show the way of {counted(len(shown), 'hop')}")
            else:
                account.guessed.append(line)
        account.track = sorted(self._guesses(places, services), key=lambda g: (-g.trains, g.way))
        if guesses := account.track:
            account.guessed.append(
                f"the way of {counted(len(guesses), 'hop')}, to correct in the track table:"
            )
            account.guessed += [
                f"  {counted(g.trains, 'train')}: {g.note}" for g in guesses[:_LISTED_GUESSES]
            ]
            if (more := len(guesses) - _LISTED_GUESSES) > 0:
                account.guessed.append(f"  and {more:,} more, which that table lists")

    def _guesses(
        self, places: Mapping[str, Place], services: Mapping[str, Service]
    ) -> Iterator[TrackGuess]:
        trains = Counter((p, services[run.train].series) for run, p in self._patterns.items())
        users: dict[CallPair, dict[Inferred | None, Counter[str]]] = defaultdict(
            lambda: defaultdict(Counter)
        )
        for (pattern, series), count in trains.items():
            for way, guess in self._choices[pattern]:
                users[section_of(way[0], way[-1])][guess][series] += count
        for by_guess in users.values():
            for guess, counts in by_guess.items():
                if guess and (guess.evidence or guess.rejected):
                    only = frozenset(counts if len(by_guess) > 1 else ())
                    yield TrackGuess(guess.way, only, counts.total(), _in_words(guess, places))


def _in_words(guess: Inferred, places: Mapping[str, Place]) -> str:
    first, *between, last = (places[station].name for station in guess.rejected or guess.way)
    hop = f"{some([first])} to {some([last])}"
    if guess.rejected:
        doubt = "; check their positions, by which its trains would double back"
        own = f"{hop} has its own track, and does not pass {some(between)}"
        return own + doubt * guess.doubles_back
    return f"{hop} passes {some(between)}, {guess.evidence}"


def _choose(
    patterns: Sequence[Pattern],
    shown: Mapping[Pattern, Sequence[TrackPath | None]],
    inferred: Mapping[CallPair, Inferred],
    surveyed: Mapping[str, Spot],
) -> dict[Pattern, list[_HopChoice]]:
    """Each hop's way by its own shape, by that of another trip, or else as it was inferred."""
    lent: dict[CallPair, dict[str, set[TrackPath]]] = defaultdict(lambda: defaultdict(set))
    for pattern, ways in shown.items():
        for way in filter(None, ways):
            lent[section_of(way[0], way[-1])][pattern.route.id].add(min(way, way[::-1]))
    unseen = _unseen_stations(patterns, surveyed)

    def choice(pattern: Pattern, step: CallPair, way: TrackPath | None) -> _HopChoice:
        hop = section_of(*step)
        guess, by_route = inferred[hop], lent.get(hop, {})
        if not way and len(own := by_route.get(pattern.route.id, set())) == 1:
            (way,) = own
        if way:
            return _HopChoice(_from(step[0], _with_unseen(way, unseen)))
        others = set[TrackPath]().union(*by_route.values())
        if len(others) == 1 and len(other := others.pop()) > 2:
            guess = Inferred(_with_unseen(other, unseen), _OTHER_ROUTE)
        return _HopChoice(_from(step[0], guess.way), guess)

    return {
        pattern: [
            choice(pattern, step, shown[pattern][index] if pattern in shown else None)
            for index, step in enumerate(pairwise(pattern.stations))
        ]
        for pattern in patterns
    }


def _from(station: str, way: TrackPath) -> TrackPath:
    return way if way[0] == station else way[::-1]


def _unseen_stations(
    patterns: Iterable[Pattern], surveyed: Mapping[str, Spot]
) -> dict[CallPair, TrackPath]:
    """The stations without a position between two with one. No shape can show them."""
    unseen: dict[CallPair, TrackPath] = {}
    for stations in sorted({pattern.stations for pattern in patterns}):
        known = [index for index, station in enumerate(stations) if station in surveyed]
        for first, last in pairwise(known):
            one, between, other = stations[first], stations[first + 1 : last], stations[last]
            if len(between) > len(unseen.get((one, other), ())):
                unseen[one, other], unseen[other, one] = between, between[::-1]
    return unseen


def _with_unseen(way: TrackPath, unseen: Mapping[CallPair, TrackPath]) -> TrackPath:
    return (*(s for step in pairwise(way) for s in (step[0], *unseen.get(step, ()))), way[-1])


def stops_along(
    calls: Sequence[RunCall], ways: Sequence[TrackPath], spots: Mapping[str, Spot]
) -> tuple[Stop, ...]:
    """Every station from the first call to the last, in whole minutes."""
    stops = [Stop(calls[0].station, calls[0].departs // 60, calls[0].departs // 60)]
    for (a, b), way in zip(pairwise(calls), ways, strict=True):
        if len(way) > 2:
            marks = distance_marks(spots[station] for station in way)
            times = zip(way[1:-1], interpolate(a.departs, b.arrives, marks), strict=True)
            stops += [Stop(station, time // 60, time // 60, False) for station, time in times]
        stops.append(Stop(b.station, b.arrives // 60, b.departs // 60, b.halts))
    return as_task_stops(stops)
