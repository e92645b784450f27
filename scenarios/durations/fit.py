"""Fitting a lognormal to recorded durations: ``python -m scenarios.durations.fit FILE...``."""

import argparse
from collections.abc import Sequence
from math import exp

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from rescheduler import InputError
from scenarios.durations import MAX_DURATION, MAX_SIGMA, Duration, Empirical, Lognormal, Truncated
from scenarios.durations.records import read_minutes


def fit_truncated(minutes: Sequence[int], shortest: int, longest: int) -> Lognormal:
    """The likeliest lognormal for durations that were recorded only within these limits."""
    counts = np.bincount(minutes, minlength=longest + 1)[shortest:]
    edges = np.log(np.arange(shortest, longest + 2) - 0.5)

    def negative_log_likelihood(parameters: Sequence[float]) -> float:
        chances = np.diff(ndtr((edges - parameters[0]) / parameters[1])) + 1e-300
        return -float(counts @ np.log(chances / chances.sum()))

    logs, bounds = np.log(minutes), [(0, np.log(MAX_DURATION - 1)), (0.01, MAX_SIGMA)]
    start = np.clip((logs.mean(), logs.std()), *np.transpose(bounds))
    centre, sigma = minimize(negative_log_likelihood, start, method="Nelder-Mead", bounds=bounds).x
    return Lognormal(round(exp(centre), 1), round(float(sigma), 2))


def distance(one: Duration, other: Duration) -> float:
    """The largest gap between two cumulative distributions (Kolmogorov's distance)."""
    return max(abs(one.cdf(minutes) - other.cdf(minutes)) for minutes in range(MAX_DURATION))


def describe(minutes: Sequence[int], shortest: int, longest: int) -> str:
    """A plain and a truncated lognormal as a study file takes them, and how well each fits."""
    records, logs = Empirical(tuple(minutes)), np.log(minutes)
    plain = Lognormal(round(exp(logs.mean()), 1), round(float(logs.std()), 2))
    truncated = Truncated(fit_truncated(minutes, shortest, longest), shortest, longest)
    lines = [f"# {len(minutes):,} records of {shortest} to {longest} minutes: {_spread(records)}"]
    for fitted in (plain, truncated):
        keys = ", ".join(f"{k} = {v!r}".replace("'", '"') for k, v in fitted.settings().items())
        lines.append(f"# {_spread(fitted)}; distance {distance(fitted, records):.3f}")
        lines.append(f"duration = {{ {keys} }}")
    return "\n".join(lines)


def _spread(duration: Duration) -> str:
    return ", ".join(f"{p:.0%} within {duration.quantile(p)}" for p in (0.1, 0.5, 0.9))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m scenarios.durations.fit",
        description="Fit a lognormal to recorded durations.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help="CSV files")
    parser.add_argument("--column", default="duration_minutes", help="the column of minutes")
    parser.add_argument("--shortest", type=int, default=30, help="leave out shorter records")
    parser.add_argument("--longest", type=int, default=720, help="leave out longer records")
    given = parser.parse_args(arguments)
    limits = given.shortest, given.longest
    try:
        minutes = [m for file in given.files for m in read_minutes(file, given.column, *limits)]
        print(describe(minutes, *limits))
    except InputError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
