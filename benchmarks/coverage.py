"""How often the 95% intervals hold the truth, in studies resampled from 300 simulated days.

The days are the population, so their mean is the truth. Crew plans are generated: each adds one
random effect of mean zero to the differences of all its days.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import stats

from analysis.threshold import Difference
from sim.experiment.statistics import Mask, Plans, Sample, estimate

DAYS = Path(__file__).parents[1] / "tests" / "cases" / "days.csv"


class Design(NamedTuple):
    """How days share crew plans. ``effect`` is a plan's standard deviation over that of a day."""

    plans: int = 1
    effect: float = 0
    skewed: bool = False
    """Whether the effects have the shape of the days' differences, and not the normal one."""

    def __str__(self) -> str:
        if self.plans == 1:
            return "independent"
        return f"{self.plans} plans, effect {self.effect:g}{', skewed' * self.skewed}"


DESIGNS = (
    Design(),
    *(Design(10, effect) for effect in (0, 0.25, 0.5, 1)),
    *(Design(10, effect, skewed=True) for effect in (0.5, 2)),
    Design(3, 0.5),
    Design(2, 0.5),
)


class Coverage(NamedTuple):
    covered: float
    width: float
    """The median width, over that of Student's interval on the same sampling units."""
    by_day: float
    """What Student's interval covers if it takes the days as independent."""


@cache
def population() -> tuple[Sample, Sample, Mask]:
    """`wqr` minus `es` on each day, in the first stage and in total, and which days are long."""
    runs = pl.read_csv(DAYS).sort("replication")
    es, wqr = (runs.filter(policy=policy) for policy in ("es", "wqr"))
    first, total = ((wqr[c] - es[c]).to_numpy() * 1.0 for c in ("stage1_cost", "total_cost"))
    return first, total, es["long"].to_numpy()


def difference_coverage(short_only: bool, days: int, design: Design, studies: int) -> Coverage:
    """For the mean difference, over all days or over short days alone."""
    _, total, long = population()
    values, rng = total[~long] if short_only else total, np.random.default_rng(1)
    truth, plans, rows = values.mean(), _plans(days, design), []
    units = np.arange(days) if plans is None else plans
    by_unit, by_day = _student(units.max() + 1), _student(days)
    for _ in range(studies):
        sample = rng.choice(values, days) + _effects(values, days, design, rng)
        mean, low, high = estimate(sample, plans=plans)
        assert low is not None and high is not None
        width = (high - low) / (2 * by_unit(np.bincount(units, sample) / np.bincount(units)))
        rows.append((low <= truth <= high, width, abs(mean - truth) <= by_day(sample)))
    covered, widths, naive = np.array(rows).T
    return Coverage(float(covered.mean()), float(np.median(widths)), float(naive.mean()))


def threshold_coverage(
    long_only: bool, days: int, design: Design, studies: int
) -> tuple[float, float]:
    """How often q's interval holds the true q, and its median width. Having none is a miss."""
    first, total, long = population()
    if long_only:
        first, total, long = first[long], total[long], long[long]
    truth = first.mean() / (first.mean() - total[long].mean())
    rng, rows = np.random.default_rng(1), []
    for _ in range(studies):
        drawn = rng.integers(len(first), size=days)
        on_short = first[drawn] + _effects(first, days, design, rng)
        on_long = total[drawn] + _effects(total[long], days, design, rng)
        line = Difference(on_short, on_long, np.ones(days, bool), long[drawn], _plans(days, design))
        low, high = line.undecided() or (np.nan, np.nan)
        rows.append((low <= truth <= high, high - low))
    covered, widths = np.array(rows).T
    return float(covered.mean()), float(np.nanmedian(widths))


def _plans(days: int, design: Design) -> Plans | None:
    return np.arange(days) % design.plans if design.plans > 1 else None


def _effects(values: Sample, days: int, design: Design, rng: np.random.Generator) -> Sample:
    if design.skewed:
        effects = rng.choice(values, design.plans) - values.mean()
    else:
        effects = rng.normal(0, values.std(), design.plans)
    return np.asarray(design.effect * effects[np.arange(days) % design.plans])


def _student(size: int) -> Callable[[Sample], float]:
    """Half the width of Student's interval, for samples of one size."""
    factor = stats.t.ppf(0.975, size - 1) / np.sqrt(size)
    return lambda sample: float(factor * sample.std(ddof=1))


def tables(studies: int) -> Iterator[str]:
    yield "Mean difference: coverage, width over Student's, (coverage of Student's by day)\n"
    yield "| Design | All days, 30 | All days, 100 | Short days, 30 | Short days, 100 |"
    yield "|---" * 5 + "|"
    cases = [(restricted, days) for restricted in (False, True) for days in (30, 100)]
    for design in DESIGNS:
        found = (difference_coverage(*case, design, studies) for case in cases)
        yield _row(design, [f"{c.covered:.1%}, {c.width:.2f} ({c.by_day:.0%})" for c in found])
    yield "\nThreshold q: coverage, median width\n"
    yield "| Design | Half long, 30 | Half long, 100 | All long, 30 | All long, 100 |"
    yield "|---" * 5 + "|"
    for design in DESIGNS:
        pairs = (threshold_coverage(*case, design, studies // 4) for case in cases)
        yield _row(design, [f"{covered:.1%}, {width:.2f}" for covered, width in pairs])


def _row(design: Design, cells: list[str]) -> str:
    return f"| {design} | {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=4_000, help="a cell; q takes a quarter")
    for line in tables(parser.parse_args().studies):
        print(line, flush=True)
