"""Each policy's expected cost against the probability of a long day, and against its overrun."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.rendering.wording import extent
from analysis.results import (
    Results,
    branch_weights,
    by_branch,
    comparisons,
    day_means,
    difference,
    gives_both_outcomes,
    has_both_kinds,
    pooled,
    spec,
)
from analysis.statistics.patterns import by_duration
from analysis.sweep import SweepResults
from analysis.threshold import cheapest_ranges, expected_cost, threshold
from scenarios.study.policies import OWN_POLICY
from sim.experiment.statistics import Estimate, Sample, estimate

Curve = Mapping[float, float]
"""The cost at each of some probabilities, in their order."""
Range = tuple[float, float, tuple[str, ...]]
"""Two probabilities, and the policies that are cheapest between them."""


@dataclass(frozen=True)
class Curves:
    """The curves, and the results that the straight ones and their thresholds come from."""

    reference: Results
    costs: Mapping[str, Curve]

    @property
    def proven(self) -> bool:
        """Whether each curve that one could choose is known at every probability."""
        reference = self.reference
        drawn = (p for p in reference.contenders if len(self.costs.get(p, ())) > 1)
        return all(is_exact_line(reference, policy) for policy in drawn)

    def cheapest(self) -> list[Range]:
        """The cheapest of the curves that one could choose, in each range that they all span.

        Curves that coincide there are all named. Empty if there is nothing to choose between.
        """
        choices = self.reference.contenders
        curves = {p: curve for p, curve in self.costs.items() if p in choices and len(curve) > 1}
        if len({tuple(curve.items()) for curve in curves.values()}) < 2:
            return []
        first, last = max(map(min, curves.values())), min(map(max, curves.values()))
        knots = sorted({p for curve in curves.values() for p in curve if first <= p <= last})
        ranges: list[Range] = []
        for left, right in pairwise(knots):
            ends = {policy: (_at(c, left), _at(c, right)) for policy, c in curves.items()}
            for low, high, best in cheapest_ranges(ends):
                tied = tuple(policy for policy in ends if ends[policy] == ends[best])
                joins = ranges and ranges[-1][2] == tied
                start = ranges.pop()[0] if joins else left + low * (right - left)
                ranges.append((start, left + high * (right - left), tied))
        return ranges


def is_exact_line(results: Results, policy: str) -> bool:
    """Exact costs hold at other probabilities only for a policy that is known to ignore them."""
    found = spec(results, policy)
    return results.exact and found != OWN_POLICY and not found.uses_probabilities


def probability_key(sweep: SweepResults) -> str | None:
    """The swept key that is the probability of a long day, if there is one."""
    return next((key for key in sweep.keys if key.rpartition(".")[2] == "p_long"), None)


def cost_curves(results: Results | SweepResults) -> Curves | None:
    """Lines, and `hedge` at each probability that it planned for. None without both kinds of day.

    Of a sweep this takes the first slice along ``p_long``, or else the first point.
    """
    points = _by_probability(results)
    both = [point for point in points.values() if point.scenario_costs]
    if not both:
        return None
    reference = max(both, key=_scarcer_outcomes)
    costs: dict[str, Curve] = {}
    for policy, (short, long) in reference.scenario_costs.items():
        adapts = spec(reference, policy).uses_probabilities
        costs[policy] = _sampled(policy, points, reference) if adapts else {0: short, 1: long}
    return Curves(reference, costs)


def _scarcer_outcomes(results: Results) -> int:
    """How many days give the cost of the kind of day that is least known."""
    if has_both_kinds(results):
        return results.days
    long = int(results.long_days.sum())
    short = results.days if gives_both_outcomes(results, results.baseline) else results.days - long
    return min(short, long)


def _by_probability(results: Results | SweepResults) -> dict[float, Results]:
    if isinstance(results, Results):
        return {long_share(results): results}
    if (key := probability_key(results)) is None:
        return _by_probability(results.points[0])
    first = results.slices(key)[0]
    points = {float(v[key]): point for v, point in zip(first.values, first.points, strict=True)}
    return dict(sorted(points.items()))


def long_share(results: Results) -> float:
    """The probability of a long day: the study's if it states one, and else that of the runs."""
    if results.study.p_long is not None:
        return results.study.p_long
    long = by_branch(results, results.baseline, "long")
    return round(float(np.average(long, weights=branch_weights(results))), 9)


def _sampled(policy: str, points: Mapping[float, Results], reference: Results) -> Curve:
    curve, baseline = {}, reference.baseline
    for p_long, point in points.items():
        if (cost := _cost(point, policy, p_long)) is None:
            continue
        # Measured from the baseline on the same days, so that the luck of each point cancels.
        there = _cost(point, baseline, p_long)
        if there is not None and not spec(reference, baseline).uses_probabilities:
            cost += expected_cost(reference.scenario_costs[baseline], p_long) - there
        curve[p_long] = cost
    return curve


def _cost(point: Results, policy: str, p_long: float) -> float | None:
    if policy in point.scenario_costs:
        return expected_cost(point.scenario_costs[policy], p_long)
    if policy in point.policies and p_long in (0, 1):
        return float(day_means(point, policy).mean())
    return None


def _at(curve: Curve, p_long: float) -> float:
    # Rounded, so that equal curves tie and do not seem to cross.
    return round(float(np.interp(p_long, list(curve), list(curve.values()))), 6)


class Overrun(NamedTuple):
    """A policy's cost above the baseline's, on the days that overran by about so many minutes."""

    label: str
    minutes: float
    extra: Estimate
    q: float | None
    """The threshold if all long days were like these, where the lines cross."""


def _long_minutes(results: Results) -> tuple[Sample, Sample]:
    """Each branch's overrun (its duration, without an estimate), and its weight if it is long."""
    minutes, long = (by_branch(results, results.baseline, name) for name in ("duration", "long"))
    if results.study.optimistic is not None:
        minutes = (minutes - results.study.optimistic).clip(1)
    return minutes, branch_weights(results) * long


def overruns(results: Results, policy: str) -> list[Overrun]:
    """First the short days, and then a class for each length. Empty without both kinds of day."""
    if policy not in results.scenario_costs or results.study.optimistic is None:
        return []
    (minutes, weights), line = _long_minutes(results), difference(results, policy, results.baseline)
    extra = by_branch(results, policy) - by_branch(results, results.baseline)
    classes = [Overrun("none", 0, _mean(results, line.short, line.short_days.astype(float)), None)]
    for group in by_duration(minutes, weights > 0):
        mean = _mean(results, *pooled(extra, own := group.weights(results)))
        q = threshold((0, 0), (line.means[0], mean.mean)).q
        classes.append(Overrun(group.label, float(np.average(minutes, weights=own)), mean, q))
    return classes


def _mean(results: Results, values: Sample, weights: Sample) -> Estimate:
    return estimate(values, comparisons(results), results.plans, weights)


def threshold_conditions(results: Results) -> str:
    """What a long day is in these runs. A threshold holds only for such days."""
    (minutes, weights), announced = _long_minutes(results), results.study.optimistic
    lasts = "lasts" if announced is None else f"outlasts the announced {announced} minutes by"
    length = f"{extent(minutes[weights > 0])} minutes"
    if np.ptp(minutes[weights > 0]):
        length += f" ({np.average(minutes, weights=weights):,.0f} on average)"
    return f"Here a long blockage {lasts} {length}. Other lengths give other thresholds."
