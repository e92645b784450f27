"""Expected values, tails and regret."""

import numpy as np
import polars as pl

from analysis.loading import StudyRuns, as_results
from analysis.results import (
    Results,
    branch_weights,
    by_branch,
    day_means,
    extra_cost,
    is_measured,
    mean_of,
)
from analysis.stored import CAUSE_NAMES
from sim.experiment.statistics import Sample

TAIL = 0.95


def distribution(
    results: Results, policy: str, column: str = "total_cost"
) -> tuple[Sample, Sample]:
    """A policy's value in each branch of each day, and the probability of each."""
    weights, p_long = branch_weights(results) / results.days, results.study.p_long
    if results.branches == 1 and p_long is not None and results.expected_costs:
        long = results.long_days[:, None]
        weights = np.where(long, p_long, 1 - p_long) / np.where(long, long.sum(), (~long).sum())
    return by_branch(results, policy, column)[weights > 0], weights[weights > 0]


def ranked(results: Results, column: str = "total_cost") -> list[str]:
    """The policies that one could choose, cheapest first."""
    preferred = sorted(results.contenders, key=results._precedence)
    return sorted(preferred, key=lambda policy: mean_of(results, policy, column).mean)


def occurs(results: Results, column: str) -> bool:
    """Whether a column is other than zero in some run."""
    return any(day_means(results, policy, column).any() for policy in results.policies)


def causes(results: Results) -> dict[str, str]:
    """The columns of the causes that cost anything, with their names in words."""
    columns = {f"{cause}_cost": name for cause, name in CAUSE_NAMES.items()}
    return {
        c: name for c, name in columns.items() if is_measured(results, c) and occurs(results, c)
    }


def tail_costs(results: StudyRuns) -> pl.DataFrame:
    """A row for each policy: ``mean``, ``median``, ``quantile_95``, ``cvar_95`` and ``worst``.

    CVaR is the mean cost of the most expensive 5% of days.
    """
    results = as_results(results)
    rows = []
    for policy in results.policies:
        costs, weights = distribution(results, policy)
        median, high = (quantile(costs, weights, share) for share in (0.5, TAIL))
        # Rockafellar and Uryasev's form, which also holds where many days cost the same.
        cvar = high + float(weights @ np.maximum(costs - high, 0)) / (1 - TAIL)
        worst = float(costs.max())
        rows.append((policy, mean_of(results, policy).mean, median, high, cvar, worst))
    numbers = dict.fromkeys(("mean", "median", "quantile_95", "cvar_95", "worst"), float)
    return pl.DataFrame(rows, {"policy": str, **numbers}, orient="row")


def regret(results: StudyRuns) -> pl.DataFrame:
    """A row for each other policy: its extra cost over ``oracle``. Empty if that did not run."""
    results = as_results(results)
    rows = []
    if oracle := results.oracle:
        for policy in (p for p in results.contenders if p != oracle):
            extras = distribution(results, policy)[0] - distribution(results, oracle)[0]
            beaten = int((day_means(results, policy) < day_means(results, oracle)).sum())
            rows.append((policy, *extra_cost(results, policy, oracle), float(extras.max()), beaten))
    numbers = dict.fromkeys(("regret", "low", "high", "worst"), float)
    return pl.DataFrame(rows, {"policy": str, **numbers, "days_below_oracle": int}, orient="row")


def quantile(costs: Sample, weights: Sample, share: float) -> float:
    order = np.argsort(costs)
    return float(costs[order[np.searchsorted(weights[order].cumsum(), share - 1e-9)]])
