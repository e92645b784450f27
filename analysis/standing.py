"""Which policy is cheapest, and whether the runs can tell."""

from dataclasses import dataclass
from math import ceil, floor, log1p, log10

from scipy.special import ndtri

from analysis.measures import comparisons, extra_cost, mean_of, ranked
from analysis.results import Results
from sim.precision import FIRST_CHECK
from sim.statistics import CONFIDENCE, Estimate, critical_value

POWER = 0.8
STEADY_DAYS = FIRST_CHECK
"""A lead that never varies has no interval, and is believed after so many days."""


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
    close = [p for p, lead in leads.items() if not _is_shown(results, lead)]
    return Standing([best, *twins], mean_of(results, best).mean, leads, close)


def _is_shown(results: Results, lead: Estimate) -> bool:
    if lead.low is not None:
        return lead.low > 1e-9
    steady = results.days >= STEADY_DAYS and not results.awaited
    return lead.mean > 1e-9 and (steady or bool(results.expected_costs))


def unseen_share(days: int) -> float:
    """The largest share of all days that so many can miss entirely, at 95% confidence."""
    return float(1 - (1 - CONFIDENCE) ** (1 / days))


def days_to_draw(chance: float) -> int:
    """How many days hold one of this chance four times in five."""
    return 1 if chance >= POWER else _rounded_up(ceil(log1p(-POWER) / log1p(-chance)))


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
    if any(found.leads[policy].low is None for policy in found.close):
        days = max(days, STEADY_DAYS)
    while days < (noise * (critical_value(days, pairs) + float(ndtri(POWER)))) ** 2:
        days += max(1, days // 50)
    return _rounded_up(days - results.days)


def _rounded_up(days: int) -> int:
    """To two figures, since it is a rough guide."""
    step: int = 10 ** max(0, floor(log10(days)) - 1)
    return ceil(days / step) * step
