"""Which policy is cheapest, whether the runs can tell, and how many more days that would take."""

from dataclasses import dataclass
from math import ceil, floor, log1p, log10
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from analysis.results import (
    Results,
    comparisons,
    constants_count,
    day_extras,
    extra_cost,
    mean_of,
    plans_used,
)
from analysis.statistics.measures import ranked
from rescheduler.common.wording import counted
from scenarios.study.schema import MAX_CREW_PLANS, MAX_REPLICATIONS
from sim.experiment.statistics import (
    CONFIDENCE,
    FIRST_CHECK,
    STEADY_PLANS,
    Estimate,
    Plans,
    Sample,
    reach,
    residuals,
)

POWER = 0.8
_POWER_QUANTILE = float(ndtri(POWER))


class Size(NamedTuple):
    """The days of a study, and its crew plans if it needs more of them than it has."""

    days: int
    plans: int | None = None


def size_to_show(results: Results, values: Sample, comparisons: int = 1) -> Size | None:
    """The study that would show the sign of these values' mean four times in five, if it is real.

    None if no study within the limits would.
    """
    mean = float(values.mean())
    return _size(results, values if mean > 0 else -values, abs(mean), comparisons)


def size_to_halve(results: Results, values: Sample) -> Size | None:
    """The study whose interval for the mean of these values would be half as wide."""
    found = residuals(values, results.plans)
    errors = float(reach(found.freedom, -found.skewness)) + _POWER_QUANTILE
    return _size(results, values, errors * found.standard_error / 2, 1)


def advice(results: Results, size: Size | None, outcome: str) -> str:
    """A clause that says what study would bring an outcome, such as "show it"."""
    if size is None:
        plans = "" if _days_are_independent(results) else f" on {MAX_CREW_PLANS} crew plans"
        return (
            f"by the spread seen so far even {MAX_REPLICATIONS:,} days{plans} might not {outcome}"
        )
    if size.plans is None:
        return f"about {counted(rounded_up(size.days - results.days), 'more day')} would {outcome}"
    days = f"{rounded_up(size.days):,} days, in a new folder"
    return f"it would take more crew plans to {outcome}: about {size.plans}, with {days}"


def _planned_crew_plans(results: Results) -> int:
    """How many crew plans further days would be spread over."""
    return max(results._design["crew_plans"], plans_used(results))


def _days_are_independent(results: Results) -> bool:
    """Whether further days would share no crew plan, or all share the only one."""
    growing = results._design["until"] is not None and plans_used(results) == results.days
    return results.plans is None or growing


def days_to_draw(chance: float) -> int:
    """How many days it takes to draw a day of this chance, four times in five."""
    return 1 if chance >= POWER else rounded_up(ceil(log1p(-POWER) / log1p(-chance)))


def rounded_up(days: int) -> int:
    """Round up to two figures, since the number is only a rough guide."""
    step: int = 10 ** max(0, floor(log10(days)) - 1)
    return ceil(days / step) * step


def _size(results: Results, values: Sample, effect: float, comparisons: int) -> Size | None:
    """The smallest study whose interval's lower end would mostly lie within ``effect``."""
    found, now = residuals(values, results.plans), results.days
    between, within = _variance_components(values, results.plans)
    days = np.unique(np.geomspace(now + 1, max(now + 1, MAX_REPLICATIONS), 500).round())

    def first(plans: Sample) -> Size | None:
        units = np.minimum(days, plans)
        errors = reach(units - 1, -found.skewness * np.sqrt(now / days), comparisons)
        enough = (errors + _POWER_QUANTILE) * np.sqrt(between / units + within / days) <= effect
        at = int(enough.argmax())
        return Size(int(days[at]), int(units[at])) if enough[at] else None

    if _days_are_independent(results):
        return (size := first(days)) and Size(size.days)
    planned = _planned_crew_plans(results)
    same = first(np.full(len(days), planned))
    in_step = np.ceil(days * plans_used(results) / now)  # As many days for each plan as now.
    more = first(in_step.clip(planned, max(planned, MAX_CREW_PLANS)))
    # Days alone cannot remove the variance between plans, and are slow to make up for it.
    if same and (more is None or same.days <= 2 * more.days):
        return Size(same.days)
    return more


def _variance_components(values: Sample, plans: Plans | None) -> tuple[float, float]:
    """The variance between crew plans and that between the days of one, by one-way ANOVA."""
    _, units, sizes = np.unique(
        np.arange(len(values)) if plans is None else plans, return_inverse=True, return_counts=True
    )
    days, count = len(values), len(sizes)
    means = np.bincount(units, values) / sizes
    within = float(((values - means[units]) ** 2).sum()) / max(1, days - count)
    mean_square = float(sizes @ (means - values.mean()) ** 2) / (count - 1)
    typical_size = (days - float(sizes @ sizes) / days) / (count - 1)
    return max(0, (mean_square - within) / typical_size), within


@dataclass(frozen=True)
class Ranking:
    """How the policies that one could choose rank."""

    leaders: list[str]
    """The cheapest, and those that cost the same on every day."""
    cost: float
    leads: dict[str, Estimate]
    """What the leaders save on each other policy, nearest first."""
    close: list[str]
    """The policies that the runs cannot tell from the leaders."""


def ranking(results: Results) -> Ranking:
    best, *others = ranked(results)
    twins = [p for p in others if not day_extras(results, p, best).any()]
    leads = {p: extra_cost(results, p, best) for p in others if p not in twins}
    close = [p for p, lead in leads.items() if not _is_shown(results, lead)]
    return Ranking([best, *twins], mean_of(results, best).mean, leads, close)


def _is_shown(results: Results, lead: Estimate) -> bool:
    return lead.mean > 1e-5 and constants_count(results) if lead.low is None else lead.low > 1e-5


def unseen_share(units: int) -> float:
    """The largest share of all days, or crew plans, that so many can miss, at 95% confidence."""
    return float(1 - (1 - CONFIDENCE) ** (1 / units))


def size_needed(results: Results, found: Ranking) -> Size | None:
    """The study that would show the undecided leads four times in five, if they are real."""
    sizes = []
    for policy in found.close:
        extra = day_extras(results, policy, found.leaders[0])
        if found.leads[policy].low is None:
            sizes.append(_size_to_believe(results))
        elif size := size_to_show(results, extra, comparisons(results)):
            sizes.append(size)
        else:
            return None
    plans = [size.plans for size in sizes if size.plans]
    return Size(max(size.days for size in sizes), max(plans, default=None))


def _size_to_believe(results: Results) -> Size:
    few = results.plans is not None and plans_used(results) < STEADY_PLANS
    if few and (_planned_crew_plans(results) < STEADY_PLANS or results.days >= FIRST_CHECK):
        return Size(max(results.days, FIRST_CHECK), STEADY_PLANS)
    return Size(max(results.days + 1, FIRST_CHECK))
