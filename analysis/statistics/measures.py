"""Expected values, tails and regret."""

import numpy as np
import polars as pl

from analysis.loading import StudyRuns, as_results
from analysis.results import Results
from analysis.stored import CAUSE_NAMES
from scenarios.study.policies import precedence
from sim.experiment.statistics import Estimate, Sample

TAIL = 0.95


def day_weights(results: Results) -> Sample:
    """Each day's probability: the true one where at most two can happen, else an equal share."""
    long, p_long = results.long_days, results.study.p_long
    if p_long is None or not results.expected_costs:
        return np.full(results.days, 1 / results.days)
    alike = np.where(long, long.sum(), (~long).sum())
    return np.asarray(np.where(long, p_long, 1 - p_long) / alike)


def expectation(results: Results, values: Sample, comparisons: int = 1) -> Estimate:
    """The expected value of something known for each day. An exact one has no interval."""
    if results.expected_costs:
        return Estimate(results.weighted(values))
    return results.sampled(values, comparisons)


def mean_of(results: Results, policy: str, column: str = "total_cost") -> Estimate:
    return expectation(results, results.sample(policy, column))


def comparisons(results: Results) -> int:
    return len(results.policies) * (len(results.policies) - 1) // 2


def extra_cost(results: Results, policy: str, baseline: str) -> Estimate:
    """How much more a policy costs on the same days. All pairs' intervals hold together."""
    extra = results.sample(policy) - results.sample(baseline)
    return expectation(results, extra, max(1, comparisons(results)))


def ranked(results: Results) -> list[str]:
    """The policies that one could choose, cheapest first."""
    return sorted(
        results.contenders,
        key=lambda policy: (
            mean_of(results, policy).mean,
            precedence(results.kind(policy), policy),
        ),
    )


def causes(results: Results) -> dict[str, str]:
    """The columns of the causes that cost anything, with their names in words."""
    columns = {f"{cause}_cost": name for cause, name in CAUSE_NAMES.items()}
    return {c: name for c, name in columns.items() if _is_known(results, c) and _any(results, c)}


def tail_costs(results: StudyRuns) -> pl.DataFrame:
    """A row for each policy: ``mean``, ``median``, ``quantile_95``, ``cvar_95`` and ``worst``.

    CVaR is the mean cost of the most expensive 5% of days.
    """
    results = as_results(results)
    weights, rows = day_weights(results), []
    for policy in results.policies:
        costs = results.sample(policy)
        median, high = (quantile(costs, weights, share) for share in (0.5, TAIL))
        # Rockafellar and Uryasev's form, which also holds where many days cost the same.
        cvar = high + float(weights @ np.maximum(costs - high, 0)) / (1 - TAIL)
        worst = float(costs[weights > 0].max())
        rows.append((policy, mean_of(results, policy).mean, median, high, cvar, worst))
    numbers = dict.fromkeys(("mean", "median", "quantile_95", "cvar_95", "worst"), float)
    return pl.DataFrame(rows, {"policy": str, **numbers}, orient="row")


def regret(results: StudyRuns) -> pl.DataFrame:
    """A row for each other policy: its extra cost over ``oracle``. Empty if that did not run."""
    results = as_results(results)
    rows = []
    if oracle := results.oracle:
        for policy in (p for p in results.contenders if p != oracle):
            extra = results.sample(policy) - results.sample(oracle)
            worst, beaten = float(extra.max()), int((extra < 0).sum())
            rows.append((policy, *extra_cost(results, policy, oracle), worst, beaten))
    numbers = dict.fromkeys(("regret", "low", "high", "worst"), float)
    return pl.DataFrame(rows, {"policy": str, **numbers, "days_below_oracle": int}, orient="row")


def quantile(costs: Sample, weights: Sample, share: float) -> float:
    order = np.argsort(costs)
    return float(costs[order[np.searchsorted(weights[order].cumsum(), share - 1e-9)]])


def _is_numeric(results: Results, column: str) -> bool:
    return column in results.runs.columns and results.runs[column].dtype.is_numeric()


def _is_known(results: Results, column: str) -> bool:
    return _is_numeric(results, column) and not results.paired[column].has_nulls()


def _any(results: Results, column: str) -> bool:
    return bool((results.paired[column] != 0).any())
