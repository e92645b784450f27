"""Lost train service, and the price for it at which two policies break even."""

from typing import NamedTuple

import numpy as np

from analysis.results import Results, day_extras, mean_of
from analysis.statistics.measures import causes
from analysis.statistics.ranking import ranking
from analysis.threshold import Difference

_LOST = "lost_train_minutes"


class BreakEven(NamedTuple):
    """Above this price for a lost train minute, ``other`` is cheaper than ``policy``."""

    policy: str
    other: str
    price: float
    low: float | None = None
    high: float | None = None
    """From ``low`` to ``high`` the runs cannot tell the two apart. It may be infinite."""


def unpriced_losses(results: Results) -> dict[str, float]:
    """The train minutes that each choice loses a day. Empty if they are priced, or unknown."""
    judged = results.objective.measure == "total_cost"
    if not judged or _LOST not in results.counts or "lost_service_cost" in causes(results):
        return {}
    return {p: round(mean_of(results, p, _LOST).mean, 6) for p in results.contenders}


def losses_differ(results: Results) -> bool:
    """Whether the costs alone leave out something in which the policies differ."""
    return len(set(unpriced_losses(results).values())) > 1


def break_even(results: Results) -> BreakEven | None:
    """The lowest price at which a policy that loses less service overtakes the least costly one."""
    if not (lost := unpriced_losses(results)):
        return None
    found = ranking(results)
    policy = max(found.leaders, key=lost.__getitem__)
    prices = {
        other: (mean_of(results, other).mean - found.cost) / (lost[policy] - lost[other])
        for other in (*found.leaders, *found.leads)
        if lost[other] < lost[policy]
    }
    if not prices:
        return None
    other, price = min(prices.items(), key=lambda item: item[1])
    return BreakEven(policy, other, price, *_undecided(results, policy, other, price))


def _undecided(results: Results, policy: str, other: str, price: float) -> tuple[float, ...]:
    """Fieller's interval for the price, which is a ratio of two mean differences as q is."""
    if results.expected_costs or results.awaited or price <= 0:
        return ()
    cost, lost = day_extras(results, policy, other), day_extras(results, policy, other, _LOST)
    every = np.ones(results.days, bool)
    # (1 - p) cost + p price lost is zero where a minute costs price p / (1 - p).
    ends = Difference(cost, price * lost, every, every, results.plans).undecided() or ()
    return tuple(price * p / (1 - p) if p < 1 else np.inf for p in ends)
