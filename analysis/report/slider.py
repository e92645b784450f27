"""A slider for the probability of a long day, over figures that are all computed beforehand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.loading import AnyRuns, as_either
from analysis.plots.style import looks_of
from analysis.rendering.markup import html_of
from analysis.rendering.wording import span
from analysis.results import Results, cost_line, difference, extra_cost, mean_of, spec
from analysis.statistics.curves import cost_curves, long_share, threshold_conditions
from analysis.statistics.service import losses_differ
from analysis.threshold import Difference, expected_cost
from rescheduler import InputError
from sim.experiment.statistics import Estimate, non_negative

STEPS = 100


@dataclass(frozen=True, repr=False)
class Slider:
    """A piece of HTML that needs no network and no running Python."""

    html: str

    def __repr__(self) -> str:
        return "<Slider: shown in a notebook; its HTML is in .html>"

    def _repr_html_(self) -> str:
        return self.html


def probability_slider(results: AnyRuns) -> Slider:
    """Each policy's expected cost with its 95% band, at a probability that the reader moves.

    It shows itself in a notebook. `hedge` and `oracle` have no row, as they have no threshold.
    """
    results = as_either(results)
    curves = cost_curves(results)
    if curves is None or not (policies := slider_policies(curves.reference)):
        cause = "a slider needs the costs of short and long days, with one blockage a day"
        raise InputError(f"{cause}, and a policy other than hedge", "results")
    reference, looks = curves.reference, looks_of(results)
    chance = long_share(reference)
    html = html_of(
        "slider",
        colours={policy: looks[policy].colour for policy in policies},
        frames=_frames(reference, policies),
        start=round(STEPS * (chance if chance < 1 else 0.5)),
        unpriced=losses_differ(reference),
        exact=reference.exact,
        conditions=threshold_conditions(reference),
    )
    return Slider(html)


def slider_policies(results: Results) -> list[str]:
    lines = (p for p in results.contenders if not spec(results, p).uses_probabilities)
    return [policy for policy in lines if policy in results.scenario_costs]


def _frames(results: Results, policies: list[str]) -> list[dict[str, Any]]:
    """For each position of the slider: each row's words, and where its mark and band lie."""
    costs = {
        policy: _along(results, cost_line(results, policy), results.scenario_costs[policy])
        for policy in policies
    }
    costs = {policy: list(map(non_negative, line)) for policy, line in costs.items()}
    baseline = results.baseline
    lines = {p: difference(results, p, baseline) for p in policies if p != baseline}
    extras = {policy: _along(results, line, line.means) for policy, line in lines.items()}
    own = round(position := STEPS * long_share(results))
    if abs(position - own) < 1e-6 and 0 < own < STEPS:  # Here the report has its own estimates.
        for policy in policies:
            costs[policy][own] = mean_of(results, policy)
        for policy in extras:
            extras[policy][own] = extra_cost(results, policy, baseline)
    ends = [end for line in costs.values() for one in line for end in one if end is not None]
    left, width = min(ends), (max(ends) - min(ends)) or 1

    def row(policy: str, step: int) -> dict[str, Any]:
        cost = costs[policy][step]
        mark, low, high = (
            round(100 * ((cost.mean if x is None else x) - left) / width, 1) for x in cost
        )
        return {
            "cost": f"{cost.mean:,.0f}{_interval(cost)}",
            "against": _against(extras[policy][step], baseline) if policy in extras else "",
            "mark": f"left: {mark}%",
            "band": f"left: {low}%; width: {high - low:.1f}%",
        }

    return [
        {"p": f"{step / STEPS:.2f}", "rows": [row(policy, step) for policy in policies]}
        for step in range(STEPS + 1)
    ]


def _along(results: Results, line: Difference, ends: tuple[float, float]) -> list[Estimate]:
    """A line's band around the costs that the threshold's figure draws."""
    chances = np.linspace(0, 1, STEPS + 1)
    means = np.array([expected_cost(ends, p) for p in chances])
    if results.exact or not line.has_band:
        return list(map(Estimate, means.tolist()))
    shift = means - [expected_cost(line.means, p) for p in chances]
    low, high = (end + shift for end in line.band(chances))
    return list(map(Estimate, means.tolist(), low.tolist(), high.tolist()))


def _interval(value: Estimate) -> str:
    return "" if value.low == value.high else f" ({span(value.low, value.high)})"


def _against(extra: Estimate, baseline: str) -> str:
    undecided = extra.low is not None and extra.high is not None and extra.low <= 0 <= extra.high
    return f"{extra.mean:+z,.0f}{_interval(extra)} against {baseline}{': undecided' * undecided}"
