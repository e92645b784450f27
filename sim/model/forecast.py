"""What policies are told of a blockage's end: scenarios, distributions and lookahead.

They follow from the believed distributions and from what has been announced, never from the truth.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from rescheduler import InputError, Outlook, Scenario, Timetable
from scenarios import Duration, Truncated, Uniform
from scenarios.day.network import Section
from scenarios.disruptions.blockages import DrawnBlockage, News, announcements, belief
from scenarios.durations import MAX_DURATION
from sim.policies import BuiltInPolicy, Policy

REPRESENTATIVES = 3
_NEGLIGIBLE = 1e-9
_MEDIANS = tuple((index + 0.5) / REPRESENTATIVES for index in range(REPRESENTATIVES))


class LongerDay(NamedTuple):
    """An end for each blockage, and the chance of the days that it stands for."""

    ends: tuple[int, ...]
    probability: float


def longer_outcomes(latest: Sequence[tuple[News, int]], now: int) -> list[LongerDay]:
    """The days on which some blockage outlasts the end that is listed with its latest news."""
    as_planned, longer = LongerDay((), 1.0), list[LongerDay]()
    for news, planned in latest:
        ends = _longer_ends(news, planned, now)
        ends[planned] = max(1 - sum(ends.values()), 0)
        *others, as_planned = (
            LongerDay((*outcome.ends, end), outcome.probability * chance)
            for outcome in (*longer, as_planned)
            for end, chance in ends.items()
        )
        longer = _thinned(outcome for outcome in others if outcome.probability > _NEGLIGIBLE)
    return longer


def outlook_of(known_at: int, worst: Scenario, longer: Iterable[Scenario]) -> Outlook:
    """Scenarios with the same timetable become one, and one that changes nothing is left out."""
    merged = [worst]
    for scenario in (scenario for scenario in longer if scenario.changes):
        if all(known.changes != scenario.changes for known in merged):
            merged.append(replace(scenario, probability=0.0))
        index = [known.changes for known in merged].index(scenario.changes)
        total = (merged[index].probability or 0) + (scenario.probability or 0)
        merged[index] = replace(merged[index], probability=min(round(total, 9), 1.0))
    return Outlook(known_at, (merged[0],), tuple(merged[1:]))


def _longer_ends(news: News, planned: int, now: int) -> dict[int, float]:
    """One blockage's ends after the planned one, with their chances given what is known."""
    starts, law = news.disruption.starts, belief(news.disruption)
    if news.estimate.next_news is None:
        return {}
    possible = 1 - law.cdf(max(news.estimate.outlasts, now) - starts)
    if possible <= _NEGLIGIBLE:
        return {}
    tail = _tail(law, planned - starts)
    return {starts + minutes: chance / possible for minutes, chance in tail.items()}


def _tail(law: Duration, minutes: int) -> dict[int, float]:
    """The longer durations if they are few, and else the medians of equally likely bins."""
    below = reached = law.cdf(minutes)
    atoms: dict[int, float] = {}
    while reached < 1 - _NEGLIGIBLE and len(atoms) < REPRESENTATIVES:
        atom = bisect_right(range(MAX_DURATION), reached + _NEGLIGIBLE, key=law.cdf)
        atoms[atom], reached = law.cdf(atom) - reached, law.cdf(atom)
    if reached >= 1 - _NEGLIGIBLE:
        return atoms
    medians: dict[int, float] = defaultdict(float)
    for share in _MEDIANS:
        median = max(law.quantile(below + share * (1 - below)), minutes + 1)
        medians[median] += (1 - below) / REPRESENTATIVES
    return medians


def _thinned(outcomes: Iterable[LongerDay]) -> list[LongerDay]:
    """The outcomes if they are few, and else the medians of equally likely bins by total length."""
    ordered = sorted(outcomes, key=lambda outcome: (sum(outcome.ends), outcome.ends))
    if len(ordered) <= REPRESENTATIVES:
        return ordered
    reached = list(accumulate(outcome.probability for outcome in ordered))
    medians: dict[tuple[int, ...], float] = defaultdict(float)
    for share in _MEDIANS:
        median = ordered[bisect_right(reached, share * reached[-1])]
        medians[median.ends] += reached[-1] / REPRESENTATIVES
    return [LongerDay(*median) for median in medians.items()]


class BlockageOutlook(NamedTuple):
    """A blockage as the dispatcher knows it. Times are minutes since midnight."""

    sections: tuple[Section, ...]
    starts: int
    announced_end: int
    next_news: int | None
    """When more will be known, or None if the announced end is certain."""
    duration: Duration
    """The distribution of its whole length in minutes, given what is known by now."""


def outlook_at(now: int, news: News) -> BlockageOutlook:
    disruption, estimate = news.disruption, news.estimate
    duration = _conditional_duration(now, news)
    return BlockageOutlook(
        disruption.sections, disruption.starts, estimate.ends, estimate.next_news, duration
    )


def _conditional_duration(now: int, news: News) -> Duration:
    starts, estimate = news.disruption.starts, news.estimate
    announced = min(estimate.ends - starts, MAX_DURATION)
    if estimate.next_news is None:
        return Uniform(announced, announced)
    try:
        # Track that is open again is news at once, so the blockage has lasted until now.
        return Truncated(belief(news.disruption), max(estimate.outlasts, now) - starts + 1)
    except InputError:  # A recorded incident may outlast all that the distribution allows.
        return Uniform(announced, announced)


class Extension(NamedTuple):
    """The end that a blockage is given, and when the other policies would hear of it."""

    minute: int
    ends: int
    certain: bool


def foresight(policy: Policy, blockage: DrawnBlockage) -> Sequence[Extension]:
    """What a policy anticipates. This is the only way from the true duration to a policy."""
    if not isinstance(policy, BuiltInPolicy) or policy.spec.assumes == "optimistic":
        return []
    expected = blockage.minutes if policy.spec.knows_duration else blockage.disruption.pessimistic
    said = announcements(blockage.disruption, expected)
    return [Extension(minute, one.ends, one.next_news is None) for minute, one in said]


def without_risk(outlook: Outlook, in_force: Timetable) -> Outlook | None:
    """An outlook that changes nothing, but has the same critical tasks and so the same core."""
    (scenario,) = outlook.scenarios
    same = {name: in_force[name] for name in scenario.changes if name in in_force}
    return Outlook(outlook.known_at, (Scenario(scenario.name, same, 0.0),)) if same else None
