"""Which policy is cheapest, and whether the runs can tell."""

from dataclasses import dataclass
from math import ceil, floor, log10

from scipy.special import ndtri

from analysis.measures import comparisons, extra_cost, mean_of, ranked
from analysis.results import Results
from sim.statistics import Estimate, critical_value

POWER = 0.8


@dataclass(frozen=True)
class Standing:
    """How the policies that one could choose rank."""

    leaders: list[str]
    """The cheapest, and those that cost the same on every day."""
    cost: float
    leads: dict[str, Estimate]
    """What the leaders save on each other policy, nearest first."""
    close: list[str]
    """The policies that the runs cannot tell from the leaders."""


def standing(results: Results) -> Standing:
    best, *others = ranked(results)
    twins = [p for p in others if (results.sample(p) == results.sample(best)).all()]
    leads = {p: extra_cost(results, p, best) for p in others if p not in twins}
    exact = bool(results.expected_costs)
    close = [p for p, lead in leads.items() if (lead.mean if exact else lead.low or 0) <= 1e-9]
    return Standing([best, *twins], mean_of(results, best).mean, leads, close)


def more_days_needed(results: Results, found: Standing) -> int | None:
    """How many more days would show the undecided leads four times in five, if they are real."""
    if results.days < 2 or any(found.leads[policy].mean <= 0 for policy in found.close):
        return None
    best = results.sample(found.leaders[0])
    noise = max(
        float((results.sample(policy) - best).std(ddof=1)) / found.leads[policy].mean
        for policy in found.close
    )
    days, pairs = results.days + 1, comparisons(results)
    while days < (noise * (critical_value(days, pairs) + float(ndtri(POWER)))) ** 2:
        days += max(1, days // 50)
    more = days - results.days
    step: int = 10 ** max(0, floor(log10(more)) - 1)
    return ceil(more / step) * step
