"""What the runs say, in plain words."""

from collections import defaultdict
from math import isinf

import numpy as np

from analysis.loading import AnyRuns, as_either
from analysis.rendering.wording import NO_BOUND, cheapest, extent, price, span, told_apart
from analysis.results import (
    Results,
    UnsampledDayType,
    day_extras,
    extra_cost,
    mean_of,
    plans_used,
    spec,
)
from analysis.statistics.measures import ranked
from analysis.statistics.ranking import Ranking, advice, days_to_draw, ranking, size_needed
from analysis.statistics.service import BreakEven, break_even, unpriced_losses
from analysis.sweep import SweepResults
from rescheduler.common.wording import counted, listed
from scenarios.study.schema import MAX_REPLICATIONS

_LISTED_VALUES = 6


def finding(results: AnyRuns) -> str:
    """Which policy is cheapest and by how much, or that the runs cannot tell."""
    results = as_either(results)
    if isinstance(results, SweepResults):
        first, words = results.points[0], _sweep_finding(results)
    else:
        first, words = results, " ".join([_comparison(results), *lost_service(results)])
    aside = "This compares the policies in penalty points, which the verdict is not on. "
    return aside * (first.objective.measure != "total_cost") + words


def _comparison(results: Results) -> str:
    found = ranking(results)
    best, cost = found.leaders[0], f"{found.cost:,.0f}"
    if results.awaited:
        return _one_kind(results, found, results.awaited)
    if not found.leads:
        return _without_runner_up(results, found)
    runner_up, lead = next(iter(found.leads.items()))
    claim = _claim(results, found)
    share = lead.mean / (found.cost + lead.mean or 1)
    saving = f"{lead.mean:,.0f} ({share:.1%}) less than {runner_up}"
    if results.expected_costs:
        chance = f"With a long day at probability {results.study.p_long:g}"
        if found.close:
            return f"{chance}, {best} and {runner_up} both have an expected cost of {cost}."
        return f"{chance}, {claim}, at an expected cost of {cost}: {saving}."
    if results.days == 1:
        return f"On the one day simulated, {claim}, at {cost}: {saving}."
    if lead.low is not None:
        saving += f", with a 95% interval of {span(lead.low, lead.high)}"
    elif not np.ptp(day_extras(results, runner_up, best)):
        saving += " on every day simulated"
    if not found.close:
        return f"{claim}, at {cost} a day on average: {saving}."
    plans = "" if results.plans is None else f" on {counted(plans_used(results), 'crew plan')}"
    return (
        f"These {results.days:,} days{plans} cannot tell {best} from {listed(found.close, 'or')}. "
        f"On average {best} costs {cost} a day: {saving}.{_more_days(results, found)}"
    )


def _claim(results: Results, found: Ranking) -> str:
    """A policy that buys its lead with lost service is not called the cheapest."""
    if break_even(results) is None:
        return cheapest(found.leaders)
    return f"{listed(found.leaders)} {'have' if found.leaders[1:] else 'has'} the lowest crew cost"


def _one_kind(results: Results, found: Ranking, awaited: UnsampledDayType) -> str:
    best, more = found.leaders[0], days_to_draw(awaited.chance)
    question = "which policy is cheapest" if len(results.contenders) > 1 else f"what {best} costs"
    advice = (
        f"Even {MAX_REPLICATIONS:,} days would hardly bring one."
        if results.days + more > MAX_REPLICATIONS
        else f"About {counted(more, 'more day')} would probably bring one."
    )
    return (
        f"The runs cannot tell yet {question}: a day is {awaited.kind} with probability "
        f"{awaited.chance:.3g}, but none was among the {counted(results.days, 'day')} simulated. "
        f"All figures here are for {awaited.seen} days only. {advice}"
    )


def _without_runner_up(results: Results, found: Ranking) -> str:
    mean = " in expectation" if results.expected_costs else " on average" * (results.days > 1)
    cost = f"{found.cost:,.0f}{mean}"
    if len(found.leaders) > 1:
        return f"{listed(found.leaders)} cost the same on every day simulated: {cost}."
    if len(results.policies) > 1:
        return f"{found.leaders[0]} is the only policy here that one could choose. It costs {cost}."
    return f"Only {found.leaders[0]} ran, so there is nothing to compare. It costs {cost}."


def _more_days(results: Results, found: Ranking) -> str:
    if results.objective.measure != "total_cost":
        return ""
    if (verdict := results.verdict()).kind == "within":
        margin = f"the margin of {verdict.margin:,.0f}"
        return f" That hardly matters: no policy beats {verdict.choose} by more than {margin}."
    if any(found.leads[policy].mean <= 0 for policy in found.close):
        return ""
    return f" If the lead is real, {advice(results, size_needed(results, found), 'show it')}."


def lost_service(results: Results) -> list[str]:
    """Withdrawn trains cost nothing unless they are priced, which flatters `pessimist`."""
    if not (lost := unpriced_losses(results)):
        return []
    if even := break_even(results):
        return [f"But lost service is not priced: {_losses(results, *even[:2])}.", _price(even)]
    found = ranking(results)
    cautious = (p for p in found.leads if spec(results, p).assumes == "pessimistic")
    if (policy := next(cautious, None)) and lost[policy] > lost[found.leaders[0]]:
        return [f"Lost service is not priced: {_losses(results, policy, found.leaders[0])}."]
    return []


def _losses(results: Results, policy: str, other: str) -> str:
    lost = unpriced_losses(results)
    fewer, more = told_apart(lost[other], lost[policy])
    return (
        f"{policy} costs {mean_of(results, policy).mean:,.0f} and loses {more} train minutes a "
        f"day, against {fewer} under {other}"
    )


def _price(even: BreakEven) -> str:
    if even.price <= 0:
        return f"So {even.other} is cheaper at any price for a lost train minute."
    interval = ""
    if even.low is not None and even.high is not None:
        end = "or more" if isinf(even.high) else f"to {price(even.high)}"
        interval = f" (95% interval {price(even.low)} {end})"
    return (
        f"They break even at a price of {price(even.price)} for a lost train minute{interval}, "
        f"above which {even.other} is cheaper."
    )


def value_of_information(results: Results) -> str | None:
    """What planning for all ends is worth, and what knowing the end is, where the runs show it."""
    sentences, oracle = [], results.oracle
    hedge = next((p for p in ranked(results) if spec(results, p).uses_probabilities), None)
    if hedge and "es" in results.policies:
        saving = _saving(results, hedge, "es")
        sentences = [
            f"The value of the stochastic solution is what {hedge} saves: it costs {saving}."
        ]
    if oracle and oracle not in results.contenders:
        saving = _saving(results, oracle, ranked(results)[0])
        sentences += [
            f"{oracle} knows the true duration from the start, so it is a yardstick and no choice. "
            f"It costs {mean_of(results, oracle).mean:,.0f}: {saving}.",
            f"That estimates the expected value of perfect information. {NO_BOUND}",
        ]
    return " ".join(sentences) or None


def _saving(results: Results, policy: str, other: str) -> str:
    extra = extra_cost(results, other, policy)
    words = f"{abs(extra.mean):,.0f} {'less' if extra.mean >= 0 else 'more'} than {other}"
    if extra.low is not None and extra.high is not None:
        low, high = (extra.low, extra.high) if extra.mean >= 0 else (-extra.high, -extra.low)
        words += f" (95% interval {span(low, high)})"
    return words + (f", on {results.awaited.seen} days only" if results.awaited else "")


def _sweep_finding(sweep: SweepResults) -> str:
    if len({policy for point in sweep.points for policy in point.contenders}) == 1:
        costs = [ranking(point).cost for point in sweep.points]
        return (
            f"{sweep.points[0].contenders[0]} is the only option. Over the points its mean cost "
            f"runs from {min(costs):,.0f} to {max(costs):,.0f}."
        )
    groups: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for position, point in enumerate(sweep.points):
        found = ranking(point)
        lead = min((lead.mean for lead in found.leads.values()), default=0)
        if found.close or point.awaited:
            groups["The runs cannot tell which is cheapest"].append((position, 0))
        else:
            same = len(found.leaders) > 1 and not lead
            claim = f"{listed(found.leaders)} cost the same" if same else _claim(point, found)
            groups[claim].append((position, lead))
    largest_first = sorted(groups.items(), key=lambda group: -len(group[1]))
    claims = [f"{claim} {_where(sweep, *zip(*at, strict=True))}." for claim, at in largest_first]
    return " ".join([*claims, *_sweep_lost_service(sweep)])


def _where(sweep: SweepResults, positions: tuple[int, ...], leads: tuple[float, ...]) -> str:
    total, key = len(sweep.points), sweep.keys[0]
    at, kind = ("in", key) if key == "alternative" else ("at", "point")
    words = f"{at} {len(positions)} of {total} {kind}s"
    words = f"{at} every {kind}" if len(positions) == total else words
    if len(sweep.keys) == 1 and len(positions) <= min(_LISTED_VALUES, total - 1):
        words += f" ({key} = {', '.join(str(sweep.values[n][key]) for n in positions)})"
    return words + (f", by {extent(leads)} a day" if max(leads) else "")


def _sweep_lost_service(sweep: SweepResults) -> list[str]:
    prices: dict[tuple[str, str], list[float]] = defaultdict(list)
    for even in filter(None, map(break_even, sweep.points)):
        prices[even.policy, even.other].append(even.price)
    sentences = []
    for (policy, other), found in prices.items():
        amounts = extent(found, price)
        sentences.append(
            f"At {counted(len(found), 'point')} {policy} loses more service than {other}, which is "
            f"not priced there; they break even at a price of {amounts} for a lost train minute."
        )
    return sentences


def event_findings(results: Results) -> list[str]:
    """How many drivers and trains an average day lost, and what restarting cost and won back."""
    policy = results.baseline

    def mean(column: str) -> float:
        return mean_of(results, policy, column).mean if column in results.runs.columns else 0.0

    columns = {"sick_drivers": "sick drivers", "failed_trains": "failed trains"}
    lost = [f"{mean(name):,.1f} {words}" for name, words in columns.items() if mean(name)]
    sentences = [f"An average day had {listed(lost)}."] if lost else []
    if mean("restart_minutes") or mean("restart_cost"):
        sentences.append(
            f"Under {policy}, restarting trains after an early end won back "
            f"{mean('restart_minutes'):,.0f} train minutes on an average day, and rescheduling the "
            f"drivers for it cost {mean('restart_cost'):,.0f} penalty points."
        )
    return sentences
