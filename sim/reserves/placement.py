"""A recommended roster, what it cost on the fresh days beside other rosters, and its folder."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import polars as pl

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.storage import write_atomically
from rescheduler.common.wording import counted, html_table, listed
from scenarios import Day, write_day
from scenarios.study import Study
from scenarios.tables.day_layout import entries
from sim.experiment.statistics import DailyValues, Estimate, paired_difference
from sim.model.reserve_use import reserve_basis
from sim.reserves.rosters import Roster, standing_by
from sim.reserves.target import TARGET_DAYS, allowed_failures
from sim.store.journal import Journal
from sim.store.output_folder import UNUSED_RECORDS, as_csv, locked, unwritable, write_unused_records

RECOMMENDED, EVEN, PRESENT = "recommended", "even spread", "present plan"

_CAUSES_NAMED = 4
_ESTIMATE = dict.fromkeys(("low", "high"), pl.Float64)


@dataclass(frozen=True, repr=False, eq=False)
class Placement:
    """What `place_reserves` found. Every cost in it is that of a fresh day."""

    day: Day
    """The study's day with the recommended reserves in place of its own."""
    policy: str
    training_days: range
    """The replications on which the rosters were chosen."""
    fresh_days: range
    """The replications on which they were judged."""
    rosters: Mapping[int, Roster]
    """The recommended roster for each number of reserves on the curve."""
    runs: pl.DataFrame
    """The ``total_cost`` and ``cancelled_tasks`` of each fresh day under each ``roster``."""
    target: float | None = None
    """The share of days without a cancellation that the number of reserves was chosen for."""
    _events: tuple[str, ...] = ()
    _cancelled: tuple[Sequence[list[str]], ...] = ()

    def __repr__(self) -> str:
        return f"<Placement: {counted(self.reserves, 'reserve')} on {self.day.name}>"

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._gain_rows(), ("against", "gain a day", "interval"))

    @property
    def reserves(self) -> int:
        """How many reserves were asked for, or were found for the target."""
        return len(standing_by(self.day))

    def roster(self) -> pl.DataFrame:
        """The recommended reserves, by base and start."""
        rows = [
            (
                one.id,
                one.base,
                self.day.places[one.base].name,
                *map(format_time, (one.starts, one.ends)),
            )
            for one in standing_by(self.day)
        ]
        schema = dict.fromkeys(("duty", "base", "name", "starts", "ends"), pl.String)
        return pl.DataFrame(rows, schema, orient="row")

    def shares(self) -> pl.DataFrame:
        """For each roster, the share of days on which no task is cancelled for want of a driver.

        ``low`` and ``high`` are Wilson's 95% interval.
        """
        from scipy.stats import binomtest  # It takes half a second, which dispatching cannot spare.

        good = (pl.col("cancelled_tasks") == 0).sum()
        counts = self.runs.group_by("roster", "reserves", maintain_order=True).agg(good).rows()
        days = len(self.fresh_days)
        rows = [
            (*key, n / days, *binomtest(n, days).proportion_ci(method="wilson"))
            for *key, n in counts
        ]
        schema = {"roster": pl.String, "reserves": pl.Int64, "share": pl.Float64}
        return pl.DataFrame(rows, schema | _ESTIMATE, orient="row")

    @property
    def reaches_target(self) -> bool:
        """False only if there is a target, and no number of reserves reaches it."""
        allowed = allowed_failures(self.target or 0, len(self.fresh_days))
        return sum(map(bool, self._cancelled)) <= allowed

    def gains(self) -> pl.DataFrame:
        """What the roster saves a day against the even spread and the present plan.

        The two paired intervals hold together with 95% confidence.
        """
        own, rows = self._costs(RECOMMENDED, self.reserves), []
        for name in (EVEN, PRESENT):
            reserves = self.runs.filter(roster=name)["reserves"][0]
            costs = self._costs(name, reserves)
            rows.append(
                (name, reserves, costs.values.mean(), *paired_difference(costs, own, 2).estimate)
            )
        schema = {"against": pl.String, "reserves": pl.Int64, "mean_cost": pl.Float64}
        return pl.DataFrame(rows, schema | {"gain": pl.Float64} | _ESTIMATE, orient="row")

    def curve(self) -> pl.DataFrame:
        """The mean cost with each number of reserves, and its paired saving against the fewest."""
        without, rows = self._costs(RECOMMENDED, min(self.rosters)), []
        for reserves in self.rosters:
            costs = self._costs(RECOMMENDED, reserves)
            rows.append(
                (reserves, costs.values.mean(), *paired_difference(without, costs).estimate)
            )
        schema = {"reserves": pl.Int64, "mean_cost": pl.Float64, "saving": pl.Float64}
        return pl.DataFrame(rows, schema | _ESTIMATE, orient="row")

    def finding(self) -> str:
        """The number for any target, the two gains, and the events that they rest on, in words."""
        own = self._costs(RECOMMENDED, self.reserves)
        sentences = [
            *self._on_target(),
            f"{self._title()}: the mean cost of a day is {own.values.mean():,.0f}.",
        ]
        for name, reserves, cost, *gain in self.gains().rows():
            other = f"the {name} of {counted(reserves, 'reserve')}"
            same = not paired_difference(self._costs(name, reserves), own).by_day.any()
            words = (
                "the roster costs the same on every day"
                if same
                else _verdict(Estimate(*gain), cost)
            )
            sentences.append(f"Against {other}, {words}.")
        return "\n".join([*sentences, reserve_basis(self._events)])

    def _on_target(self) -> Iterator[str]:
        if self.target is None:
            return
        shares = {(name, n): Estimate(*rest) for name, n, *rest in self.shares().rows()}
        own, count = shares[RECOMMENDED, self.reserves], counted(self.reserves, "reserve")
        goal = f"no train is cancelled for want of a driver on {100 * self.target:g}% of days"
        if self.reaches_target and len(self.fresh_days) < TARGET_DAYS[0]:
            yield f"You need {count} so that {goal}. On so few days that is only a rough guess."
        elif self.reaches_target:
            yield f"You need {count} so that {goal}."
        else:
            yield f"No number of reserves ensures that {goal}. More than {count} did not help."
        others = [
            f"the {'roster' if name == RECOMMENDED else name} of {n:,} reaches {one.mean:.0%}"
            for (name, n), one in shares.items()
            if name != RECOMMENDED or n == self.reserves - 1
        ]
        yield (
            f"With {self.reserves:,}, {own.mean:.0%} of the {len(self.fresh_days):,} fresh days "
            f"had no cancellation (95% interval {own.low:.0%} to {own.high:.0%}). By comparison, "
            f"{listed(others)}."
        )
        days = Counter(cause for day in self._cancelled for cause in sorted({c for _, c, _ in day}))
        for cause, number in days.most_common(_CAUSES_NAMED):
            task, _, why = next(one for day in self._cancelled for one in day if one[1] == cause)
            yield (
                f"Trains are still cancelled after {cause} on {counted(number, 'day')}. "
                f"One example is task {task}: {why}."
            )

    def _title(self) -> str:
        roster = counted(self.reserves, "recommended reserve")
        return f"{roster} under {self.policy}, on {counted(len(self.fresh_days), 'fresh day')}"

    def _gain_rows(self) -> list[tuple[str, int, str]]:
        rows = self.gains().select("against", "gain", "low", "high").rows()
        return [(name, round(gain[0]), interval_text(Estimate(*gain))) for name, *gain in rows]

    def _costs(self, roster: str, reserves: int) -> DailyValues:
        runs = self.runs.filter(roster=roster, reserves=reserves)
        days, costs, plans = runs.select("replication", "total_cost", "crew_plan").to_numpy().T
        return DailyValues(days, costs.astype(float), plans if np.ptp(plans) else None)


def interval_text(value: Estimate) -> str:
    return "none" if value.low is None else f"{value.low:z,.0f} to {value.high:z,.0f}"


def _verdict(gain: Estimate, cost: float) -> str:
    share = f" ({gain.mean / cost:z.1%})" if cost else ""
    size = f"the gain is {gain.mean:z,.0f} a day{share}"
    if gain.low is None or gain.high is None:
        return f"{size}, without an interval, since it does not vary"
    meaning = "cheaper" if gain.low > 0 else "more expensive" if gain.high < 0 else None
    verdict = f"the roster is {meaning}" if meaning else "these days cannot tell the two apart"
    return f"{size}, with a 95% interval of {interval_text(gain)}, so {verdict}"


JOURNAL, DAY = "reserves.log", "day"
_LAST_WRITTEN = "costs.csv"


@contextmanager
def open_journal(folder: Path | None, study: Study, force: bool) -> Iterator[Journal]:
    """The runs stored so far. A folder that holds anything else is refused before any work."""
    if folder is None:
        with TemporaryFile() as temporary:
            yield Journal(temporary)
        return
    held = [path.name for path in entries(folder) if not path.name.startswith(".")]
    if held and JOURNAL not in held:
        cause = f"holds {held[0]}, and no search for reserves; choose another output folder"
        raise InputError(cause, file=folder)
    if _LAST_WRITTEN in held and not force:
        cause = "holds a recommendation already; choose another folder, or replace it with --force"
        raise InputError(cause, file=folder)
    with unwritable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), (folder / JOURNAL).open("a+b") as file:
            (folder / UNUSED_RECORDS).unlink(missing_ok=True)
            write_unused_records(folder, study)
            yield Journal(file)


def write_placement(placement: Placement, folder: Path) -> None:
    write_day(placement.day, folder / DAY, force=True)
    tables = {
        "roster": placement.roster(),
        "gains": placement.gains(),
        "curve": placement.curve(),
        "shares": placement.shares(),
    }
    for name, table in tables.items():
        write_atomically(folder / f"{name}.csv", as_csv(table))
    write_atomically(folder / _LAST_WRITTEN, as_csv(placement.runs))
