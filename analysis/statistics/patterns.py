"""Costs and differences in each group of days, and whether a group stands out from the rest.

No grouping looks at a cost, so the groups can be compared as if they had been fixed beforehand.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
import polars as pl

from analysis.loading import StudyRuns, as_results
from analysis.rendering.wording import extent
from analysis.results import Results, branch_weights, by_branch, pooled
from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.wording import counted, first_few
from sim.experiment.statistics import (
    Estimate,
    Mask,
    Plans,
    Residuals,
    Sample,
    non_negative,
    reach,
    residuals,
)
from sim.store.reader import NetworkMap

Factor = Literal["place", "time", "duration"]
FACTORS: tuple[Factor, ...] = get_args(Factor)

POOLED_DAYS = 10
"""Among many places, those with fewer days are pooled with their neighbours."""
_OWN_PLACES, _AREAS, _DURATION_CLASSES = 8, 8, 5
_PEAK_HOUR, _PERIOD_HOURS = 7, 3


class Group(NamedTuple):
    """Some days, and in a group by place the places that they blocked."""

    label: str
    days: Mask
    places: tuple[str, ...] = ()
    around: tuple[str, ...] = ()
    """The station that an area of several places is named after."""
    branches: Mask | None = None
    """In a group by duration, which branches of each day belong to it."""

    def weights(self, results: Results) -> Sample:
        """The weight in the group of each branch of each day."""
        return branch_weights(results) * (
            self.days[:, None] if self.branches is None else self.branches
        )


def groups(results: Results, by: Factor) -> list[Group]:
    """Each branch is in one group. There are none if the runs do not record the factor."""
    if by not in FACTORS:
        raise InputError(f"expected place, time or duration, not {by!r}", "by")
    if (column := drawn(results, by)) is None:
        return []
    if by == "place":
        return _by_place(column, results.study.network)
    if by == "time":
        return _by_time(column)
    # A branch records only the duration of its longest blockage.
    branched = results.branches > 1
    minutes = by_branch(results, results.baseline, by) if branched else column.to_numpy()[:, None]
    return by_duration(minutes, branch_weights(results) > 0)


def varies(results: Results, by: Factor) -> bool:
    branched = by == "duration" and results.branches > 1
    return branched or ((column := drawn(results, by)) is not None and column.n_unique() > 1)


def drawn(results: Results, by: Factor) -> pl.Series | None:
    """Each day's place, start in minutes or duration, if every day has one."""
    name = ("start" if by == "time" else by) + blockage_suffix(results)
    days = results.paired.filter(policy=results.baseline)
    if name not in days.columns:
        return None
    column = days[name].cast(pl.Float64 if by == "duration" else pl.String, strict=False)
    if by == "time":
        hours, minutes = column.str.extract_groups(r"^(\d{1,3}):(\d\d)$").struct.unnest()
        column = 60 * hours.cast(int, strict=False) + minutes.cast(int, strict=False)
    return None if column.has_nulls() else column


def blockage_suffix(results: Results) -> str:
    """Of several blockages, days are grouped by the first whose place or else start varies."""
    runs = results.paired
    for pattern in (r"^place_\d+$", r"^start_\d+$"):
        for column in runs.select(pl.col(pattern)):
            if column.n_unique() > 1:
                return column.name[column.name.index("_") :]
    return "_0" if "place_0" in runs.columns else ""


def place_label(network: NetworkMap | None, place: str) -> str:
    """A place by the names of its stations, where those are known."""
    if network is None or not network.places.get(place):
        return place
    routes = network.places[place]
    stretches = [[routes[0][0], routes[0][-1]]]
    for route in routes[1:]:  # Sections in a row are one stretch of track.
        if route[0] == stretches[-1][1]:
            stretches[-1][1] = route[-1]
        else:
            stretches.append([route[0], route[-1]])
    names = [" to ".join(network.stations[end].name for end in ends) for ends in stretches]
    return first_few(names, 2, " and ")


def _by_place(places: pl.Series, network: NetworkMap | None) -> list[Group]:
    days = Counter(places)
    order = sorted(days, key=lambda place: (-days[place], place))
    alone = order
    if len(order) > _OWN_PLACES + _AREAS or len(places) < 2 * len(order):
        alone = [place for place in order[:_OWN_PLACES] if days[place] >= POOLED_DAYS]
    rare = order[len(alone) :]
    mapped = [place for place in rare if network and network.places.get(place)]
    pools = [[place] for place in alone]
    pools += _areas(network, mapped, days) if network and mapped else []
    found = []
    for pool in pools:
        group = Group(place_label(network, pool[0]), places.is_in(pool).to_numpy(), tuple(pool))
        if network and pool[1:]:
            station = _busiest_station(network, pool, days)
            label = f"{len(pool)} places around {network.stations[station].name}"
            group = group._replace(label=label, around=(station,))
        found.append(group)
    if others := sorted(set(rare) - set(mapped)):
        label = counted(len(others), "other place" if found else "place")
        found.append(Group(label, places.is_in(others).to_numpy(), tuple(others)))
    return found


def _areas(network: NetworkMap, places: Sequence[str], days: Counter[str]) -> list[list[str]]:
    """Join the area with the fewest days to the nearest, until a few large ones are left."""
    at, areas = network.positions(), [[place] for place in places]
    stations = ([at[s] for route in network.places[place] for s in route] for place in places)
    centres = np.array([np.mean(points, axis=0) for points in stations])
    sizes = np.array([days[place] for place in places])
    while len(areas) > 1 and (len(areas) > _AREAS or sizes.min() < POOLED_DAYS):
        small = int(sizes.argmin())
        area, centre, size = areas.pop(small), centres[small], sizes[small]
        centres, sizes = np.delete(centres, small, 0), np.delete(sizes, small)
        near = int(np.linalg.norm(centres - centre, axis=1).argmin())
        centres[near] = np.average([centres[near], centre], axis=0, weights=[sizes[near], size])
        sizes[near] += size
        areas[near] += area
    ordered = [sorted(area, key=lambda place: (-days[place], place)) for area in areas]
    return sorted(ordered, key=lambda area: (-sum(days[place] for place in area), area))


def _busiest_station(network: NetworkMap, area: Sequence[str], days: Counter[str]) -> str:
    """The station that an area's blockages touched most often. A tie goes to a junction."""
    touched: Counter[str] = Counter()
    for place in area:
        touched.update({s: days[place] for route in network.places[place] for s in route})
    lines = Counter(station for step in network.track for station in step)
    return min(touched, key=lambda s: (-touched[s], -lines[s], s))


def _by_time(starts: pl.Series) -> list[Group]:
    hours = starts.to_numpy() // 60
    width = _PERIOD_HOURS if np.ptp(hours) >= 2 * _PERIOD_HOURS else 1
    first = hours - (hours - _PEAK_HOUR) % width
    return [
        Group(f"{format_time(60 * max(0, h))} to {format_time(60 * (h + width) - 1)}", first == h)
        for h in np.unique(first).tolist()
    ]


def by_duration(minutes: Sample, counted: Mask) -> list[Group]:
    """A class for each of a few durations, or else classes with about equally many branches."""
    ends = np.unique(minutes[counted])
    if len(ends) > _DURATION_CLASSES:
        count = min(_DURATION_CLASSES, max(2, counted.sum() // POOLED_DAYS))
        shares = np.arange(1, count + 1) / count
        ends = np.unique(np.quantile(minutes[counted], shares, method="lower"))
    classes, found = np.searchsorted(ends, minutes), []
    for number in range(len(ends)):
        own = counted & (classes == number)
        found.append(Group(f"{extent(minutes[own])} min", own.any(axis=1), branches=own))
    return found


LEAST_DAYS = 5
"""A group with fewer days has no interval, and never stands out."""
_OWN_SPREAD_DAYS = 30
"""Fewer days easily lack the rare expensive ones, and so understate their own spread."""


class GroupMean(NamedTuple):
    """The mean of something in one group of days."""

    group: Group
    value: Estimate
    elsewhere: float | None
    """Only if the group stands out: the mean of the groups that do not."""

    @property
    def days(self) -> int:
        return int(self.group.days.sum())


def costs_by(results: StudyRuns, by: Factor = "place") -> pl.DataFrame:
    """A row for each policy and each group of days by ``place``, ``time`` or ``duration``.

    It holds the ``days``, their mean ``cost`` with an interval from ``low`` to ``high``, and
    whether the group ``stands_out`` from the others by more than chance explains.
    """
    results = as_results(results)
    cells = {policy: cost_cells(results, by, policy) for policy in results.policies}
    return _table(by, cells, "cost")


def differences_by(results: StudyRuns, by: Factor = "place") -> pl.DataFrame:
    """As `costs_by`, with each policy's paired ``difference`` from the ``baseline``."""
    results = as_results(results)
    table = _table(by, difference_cells(results, by), "difference")
    return table.select(by, "policy", baseline=pl.lit(results.baseline)).hstack(table[:, 2:])


def cost_cells(results: Results, by: Factor, policy: str) -> list[GroupMean]:
    found = groups(results, by)
    cells = _cells(results, by_branch(results, policy), found, len(found), len(found))
    return [cell._replace(value=non_negative(cell.value)) for cell in cells]


def difference_cells(results: Results, by: Factor) -> dict[str, list[GroupMean]]:
    """The intervals of one factor hold together, and so do the tests of all three."""
    policies, base = challengers(results), by_branch(results, results.baseline)
    found = groups(results, by)
    intervals = len(policies) * len(found)
    tests = len(policies) * sum(len(groups(results, factor)) for factor in FACTORS)
    return {
        p: _cells(results, by_branch(results, p) - base, found, intervals, tests) for p in policies
    }


def challengers(results: Results) -> list[str]:
    """The policies that one could choose in place of the baseline."""
    return [policy for policy in results.contenders if policy != results.baseline]


def chosen(policy: str | None, policies: Sequence[str], default: str) -> str:
    """The policy that a user asked a figure for."""
    if policy is not None and policy not in policies:
        raise InputError(f"expected one of {', '.join(policies)}, not {policy!r}", "policy")
    return default if policy is None else policy


def _table(by: Factor, cells: dict[str, list[GroupMean]], name: str) -> pl.DataFrame:
    rows = [
        (cell.group.label, policy, cell.days, *cell.value, cell.elsewhere is not None)
        for policy, found in cells.items()
        for cell in found
    ]
    numbers = dict.fromkeys((name, "low", "high"), float)
    schema = {str(by): str, "policy": str, "days": int, **numbers, "stands_out": bool}
    return pl.DataFrame(rows, schema, orient="row")


class _Spread(NamedTuple):
    """The standard deviation of a day around the mean of its group, pooled over the groups."""

    deviation: float
    freedom: int

    def margin(self, comparisons: int, *sizes: int) -> float:
        """The margin of error of one group's mean, or of the difference between two."""
        error = self.deviation * sum(1 / size for size in sizes) ** 0.5
        return float(reach(self.freedom, 0, comparisons) * error)


def _cells(
    results: Results, values: Sample, found: Sequence[Group], intervals: int, tests: int
) -> list[GroupMean]:
    """``values`` has a column for each branch. A group's days are the means of its branches."""
    weights, plans = [group.weights(results) for group in found], results.plans
    parts = [pooled(values, own) for own in weights]
    if results.awaited or all(group.days.sum() < LEAST_DAYS for group in found):
        means = (float(np.average(values, weights=own)) for own in weights)
        return [GroupMean(g, Estimate(mean), None) for g, mean in zip(found, means, strict=True)]
    squares = sum(float(days[own > 0].var() * (own > 0).sum()) for days, own in parts)
    freedom = sum(int(group.days.sum()) - 1 for group in found)
    spread = _Spread((squares / freedom) ** 0.5, freedom)
    outliers, rest = _standing_out(values, weights, plans, spread, tests)
    return [
        GroupMean(
            group,
            _estimate(*parts[number], plans, spread, intervals),
            float(np.average(values, weights=rest)) if number in outliers else None,
        )
        for number, group in enumerate(found)
    ]


def _estimate(
    values: Sample, weights: Sample, plans: Plans | None, spread: _Spread, comparisons: int
) -> Estimate:
    mask = weights > 0
    found, days = residuals(values, plans, weights), int(mask.sum())
    if days < LEAST_DAYS or not found.freedom:
        return Estimate(found.mean)
    least = spread.margin(comparisons, days) if days < _OWN_SPREAD_DAYS else 0
    # So far out in the tail, the skewness of a few crew plans is too erratic to correct for.
    skewness = residuals(values[mask]).skewness
    below, above = (max(least, _margin(found, s * skewness, comparisons)) for s in (-1, 1))
    if not above:
        return Estimate(found.mean)
    return Estimate(found.mean, found.mean - below, found.mean + above)


def _standing_out(
    values: Sample, weights: Sequence[Sample], plans: Plans | None, spread: _Spread, tests: int
) -> tuple[list[int], Sample]:
    """The groups whose mean differs from that of the rest, and the weights of that rest.

    The clearest is set aside first, since all would seem to differ from a rest that holds it.
    """
    outliers: list[int] = []
    rest = np.sum(weights, axis=0)
    while True:
        # Of two groups either differs from the other, and the smaller is the exception.
        ratio, _, number = max(
            (round(_contrast(values, own, rest - own, plans, spread, tests), 6), -own.sum(), n)
            for n, own in enumerate(weights)
            if n not in outliers
        )
        if ratio <= 1:
            return outliers, rest
        outliers.append(number)
        rest = rest - weights[number]


def _contrast(
    values: Sample, own: Sample, rest: Sample, plans: Plans | None, spread: _Spread, tests: int
) -> float:
    """The difference between two groups' means, as a multiple of what chance can explain.

    Their own spread allows for a group that varies more than others, and the pooled spread for one
    that happens to lack the rare expensive days. The larger margin counts.
    """
    parts = pooled(values, own), pooled(values, rest)
    sizes = [int((weights > 0).sum()) for _, weights in parts]
    if min(sizes) < LEAST_DAYS:
        return 0
    one, other = (residuals(days, plans, weights) for days, weights in parts)
    if not (freedom := min(one.freedom, other.freedom)):
        return 0
    gap = Residuals(
        one.mean - other.mean, one.raw - other.raw, one.adjusted - other.adjusted, freedom
    )
    margin = max(_margin(gap, 0, tests), spread.margin(tests, *sizes))
    return abs(gap.mean) / max(margin, 1e-6)


def _margin(found: Residuals, skewness: float, comparisons: int) -> float:
    return float(reach(found.freedom, skewness, comparisons) * found.standard_error)
