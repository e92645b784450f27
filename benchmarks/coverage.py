"""How often intervals hold the truth, and how often a verdict is wrong, in resampled studies.

The populations are days that railcrew has simulated on generated crew plans, so their means are
the truth and the effect of a crew plan is the simulated one. ``tests/cases/README.md`` says how
they were made.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import stdtrit

from analysis.threshold import Difference
from scenarios.study.schema import UNTIL_REPLICATIONS
from sim.experiment.statistics import Estimate, Plans, Sample, StudyVerdict, estimate, residuals
from sim.experiment.stopping import FIRST_LOOK, next_check, sequential_verdict

CASES = Path(__file__).parents[1] / "tests" / "cases"
MARGIN = 0.01

Interval = Callable[[Sample, Plans], Estimate]


class Coverage(NamedTuple):
    covered: float
    width: float
    """The median, in cost units."""
    lopsided: float
    """One interval in twenty has one side at least so many times as long as the other."""


@cache
def population() -> Mapping[str, Sample]:
    """`wqr` minus `es` on ``network``, with a row for each crew plan and a column for each day."""
    days = pl.read_csv(CASES / "network-days.csv").sort("crew_plan", "replication")
    plans = days["crew_plan"].n_unique()
    short, long, drawn = (
        days[c].to_numpy().reshape(plans, -1) * 1.0 for c in ("short", "long", "drawn")
    )
    return {"short": short, "long": long, "unbranched": drawn, "branched": (short + long) / 2}


def hall(sample: Sample, plans: Plans) -> Estimate:
    """The report's interval."""
    return estimate(sample, 1, plans)


def student(sample: Sample, plans: Plans) -> Estimate:
    return _corrected(sample, plans, 0)


def cornish_fisher(sample: Sample, plans: Plans) -> Estimate:
    """Student's interval, with Johnson's first-order term for skewness on the longer side."""
    return _corrected(sample, plans, 1)


def _corrected(sample: Sample, plans: Plans, weight: float) -> Estimate:
    found = residuals(sample, plans)
    t = stdtrit(found.freedom, 0.975)
    shift = weight * found.skewness * (2 * t * t + 1) / 6
    below, above = np.array([t - min(shift, 0), t + max(shift, 0)]) * found.standard_error
    return Estimate(found.mean, found.mean - below, found.mean + above)


def _resampled(plans: int, studies: int) -> Iterator[tuple[NDArray[np.int64], Plans]]:
    """The rows of each study's crew plans, and the plan of each of its days."""
    count, days = population()["short"].shape
    for rows in np.random.default_rng(1).integers(count, size=(studies, plans)):
        yield rows, np.repeat(np.arange(plans), days)


def coverage(kind: str, plans: int, interval: Interval, studies: int) -> Coverage:
    """For the mean difference, in studies of so many crew plans with all their days."""
    values = population()[kind]
    found = [interval(values[rows].ravel(), units) for rows, units in _resampled(plans, studies)]
    mean, low, high = np.array(found, float).T
    sides = np.sort([mean - low, high - mean], axis=0)
    covered = np.mean((low <= values.mean()) & (values.mean() <= high))
    lopsided = np.quantile(sides[1] / sides[0], 0.95)
    return Coverage(float(covered), float(np.median(high - low)), float(lopsided))


def threshold_coverage(plans: int, studies: int) -> tuple[float, float]:
    """How often q's interval holds the true q, and its median width. Having none is a miss."""
    short, long = population()["short"], population()["long"]
    truth, ranges = short.mean() / (short.mean() - long.mean()), []
    for rows, units in _resampled(plans, studies):
        every = np.ones(len(units), bool)
        line = Difference(short[rows].ravel(), long[rows].ravel(), every, every, units)
        ranges.append(line.undecided() or (np.nan, np.nan))
    low, high = np.array(ranges).T
    return float(np.mean((low <= truth) & (truth <= high))), float(np.nanmedian(high - low))


@cache
def verdict_days(study: str) -> Sample:
    """A row for each day of a built-in study, with its cost under `es`, `wqr` and `sqr`."""
    days = pl.read_csv(CASES / "verdict-days.csv").filter(study=study)
    return days.select("es", "wqr", "sqr").to_numpy()


def verdict_error(study: str, excess: tuple[float, ...], studies: int) -> tuple[float, float]:
    """The share of studies under ``until`` whose verdict is wrong, and their median days.

    Each policy's costs are shifted to lie ``excess`` margins above the best. A verdict is wrong if
    it chooses a policy outside the margin, or calls one the cheapest that is not.
    """
    days = verdict_days(study)[:, : len(excess)]
    margin = MARGIN * days.mean()
    days = days - days.mean(axis=0) + days.mean() + margin * (np.array(excess) - np.mean(excess))
    rng, wrong, lengths = np.random.default_rng(1), 0, []
    for _ in range(studies):
        verdict, length = _until_verdict(days[rng.integers(len(days), size=UNTIL_REPLICATIONS)])
        lengths.append(length)
        if verdict.choose is not None:
            own, *others = np.roll(excess, -int(verdict.choose))
            wrong += own > 1 or (verdict.kind == "cheapest" and own >= min(others))
    return wrong / studies, float(np.median(lengths))


def _until_verdict(costs: Sample) -> tuple[StudyVerdict, int]:
    days = FIRST_LOOK
    while True:
        columns = {str(number): column for number, column in enumerate(costs[:days].T)}
        verdict = sequential_verdict(columns, None, MARGIN, len(columns))
        if verdict.choose is not None or days == len(costs):
            return verdict, days
        days = min(next_check(days), len(costs))


GAPS = {
    "Two tie": (0, 0),
    "`es` just outside": (1.01, 0),
    "`wqr` just outside": (0, 1.01),
    "Three tie": (0, 0, 0),
    "Two just outside": (1.01, 0, 1.01),
}


def tables(studies: int) -> Iterator[str]:
    yield "Mean difference: coverage, median width, lopsidedness\n"
    methods = {"Hall": hall, "Cornish-Fisher": cornish_fisher, "Student": student}
    yield _row("Days", list(methods))
    for kind in ("unbranched", "branched", "short"):
        for plans in (10, 30):
            found = (coverage(kind, plans, method, studies) for method in methods.values())
            cells = [f"{c.covered:.1%}, {c.width:,.0f}, {c.lopsided:.1f}" for c in found]
            yield _row(f"{kind.capitalize()}, {plans} plans", cells)
    for plans in (10, 30):
        yield "\nq on {} plans: coverage {:.1%}, median width {:.2f}".format(
            plans, *threshold_coverage(plans, studies // 4)
        )
    yield "\nWrong verdicts, and the median days\n"
    yield _row("Study", list(GAPS))
    for study in pl.read_csv(CASES / "verdict-days.csv")["study"].unique().sort():
        errors = (verdict_error(study, excess, studies // 4) for excess in GAPS.values())
        yield _row(f"`{study}`", [f"{error:.1%}, {days:.0f}" for error, days in errors])


def _row(heading: str, cells: list[str]) -> str:
    return f"| {heading} | {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=4_000, help="q and verdicts take a quarter")
    for line in tables(parser.parse_args().studies):
        print(line, flush=True)
