"""Each policy's expected cost as a function of the probability of a long day."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.results import Results, gives_both_outcomes, spec
from analysis.sweep import SweepResults
from analysis.threshold import cheapest_ranges, expected_cost
from scenarios.study.policies import OWN_POLICY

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
    return (
        results.exact
        and (found := spec(results, policy)) != OWN_POLICY
        and not found.uses_probabilities
    )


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
    long = int(results.long_days.sum())
    return (
        long if gives_both_outcomes(results, results.baseline) else min(long, results.days - long)
    )


def _by_probability(results: Results | SweepResults) -> dict[float, Results]:
    if isinstance(results, Results):
        p_long = results.study.p_long
        return {float(results.long_days.mean()) if p_long is None else p_long: results}
    if (key := probability_key(results)) is None:
        return _by_probability(results.points[0])
    first = results.slices(key)[0]
    points = {float(v[key]): point for v, point in zip(first.values, first.points, strict=True)}
    return dict(sorted(points.items()))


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
        return float(point.sample(policy).mean())
    return None


def _at(curve: Curve, p_long: float) -> float:
    # Rounded, so that equal curves tie and do not seem to cross.
    return round(float(np.interp(p_long, list(curve), list(curve.values()))), 6)
