"""An incident log that has been laid on a day's network."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from rescheduler import InputError
from rescheduler.common.wording import counted, first_few
from scenarios.day.network import Section
from scenarios.disruptions.places import Places
from scenarios.durations import Empirical

Status: TypeAlias = Literal["unusable", "used in part", "in doubt", "filtered"]

_MOST_LISTED = 2_000


class Incident(NamedTuple):
    """A record that can be replayed."""

    starts: int
    """Minutes since the service day's midnight."""
    minutes: int
    sections: tuple[Section, ...]
    estimate: int | None
    """The duration that was announced, if the log has it."""
    name: str
    date: str = ""
    """The service day as YYYY-MM-DD, if the log is replayed by date."""
    failure: bool = False
    """Whether it is played as a failed train, and not as a blockage."""


class Remark(NamedTuple):
    """Why a record is not replayed, or not as it was written."""

    file: str
    row: int
    record: str
    status: Status
    cause: str
    """One of a few fixed phrases, to count by."""
    detail: str

    def __str__(self) -> str:
        return f"{self.record} (row {self.row}{': ' * bool(self.detail)}{self.detail})"


@dataclass(frozen=True, repr=False)
class Incidents:
    """The usable records of a log, and a remark on each of the others. See `read_incidents`."""

    file: str
    usable: tuple[Incident, ...]
    """Sorted, so that their order does not depend on that of the log's rows."""
    remarks: tuple[Remark, ...] = ()
    notes: tuple[str, ...] = ()
    """What was assumed of the file as a whole."""
    dates: tuple[str, ...] = ()
    """Every date that the log spans, if each replication plays all the records of one."""

    def __post_init__(self) -> None:
        if not self.usable:
            raise InputError("needs at least one record", "usable")
        ordered = sorted(self.usable, key=lambda one: one._replace(estimate=one.estimate or 0))
        object.__setattr__(self, "usable", tuple(ordered))

    def __repr__(self) -> str:
        return f"<Incidents {self.file}: {len(self.usable):,} of {self.records:,} records usable>"

    @property
    def unusable(self) -> tuple[Remark, ...]:
        """The records that pass the filters and cannot be replayed."""
        return self._with("unusable")

    @property
    def records(self) -> int:
        """How many records the log holds, usable or not."""
        return len(self.usable) + len(self.unusable) + len(self._with("filtered"))

    @cached_property
    def places(self) -> Places:
        """Each place that some usable record blocks, weighted by the number that do."""
        counts = dict(sorted(Counter(one.sections for one in self._blockages).items()))
        return Places(tuple(counts), tuple(counts.values()))

    @cached_property
    def durations(self) -> Empirical:
        """The distribution of the usable records' durations, which a policy may know."""
        return Empirical(tuple(one.minutes for one in self._blockages))

    @property
    def days(self) -> int:
        """How many different days it can replay: one for each date, or else for each record."""
        return len(self.dates or self.usable)

    def played(self, seed: int, replication: int) -> Incident:
        """The record of a replication. The seed shuffles them, so any first few are a sample."""
        if self.dates:
            raise InputError(f"{self.file} is replayed by date, so a day has no one record")
        return self._day(seed, replication)[1][0]

    def _day(self, seed: int, replication: int) -> tuple[str, list[Incident]]:
        if replication >= self.days:
            days = counted(self.days, "date" if self.dates else "usable record")
            cause = f"{self.file} has {days}, one for each day from 0 to {self.days - 1}"
            raise InputError(cause, "replication")
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(b"incidents")))
        return self._days[int(rng.permutation(self.days)[replication])]

    @cached_property
    def _days(self) -> list[tuple[str, list[Incident]]]:
        """The name and the records of each day that it can replay."""
        by_date = defaultdict(list)
        for one in self.usable:
            by_date[one.date].append(one)
        dated = [(date, by_date[date]) for date in self.dates]
        return dated or [(one.name, [one]) for one in self.usable]

    @cached_property
    def _blockages(self) -> tuple[Incident, ...]:
        """The records that close track. A log without any still needs a distribution."""
        return tuple(one for one in self.usable if not one.failure) or self.usable

    def summary(self) -> list[str]:
        """Lines for a terminal: the count of each kind of record, with the first few names."""
        lines = [f"{self.file}: {len(self.usable):,} of {counted(self.records, 'record')} usable"]
        if self.dates:
            quiet = sum(not records for _, records in self._days)
            span = f"{counted(self.days, 'date')} from {self.dates[0]} to {self.dates[-1]}"
            lines.append(f"  {span}, of which {quiet:,} without a usable record")
        return lines + [f"  {line}" for line in (*by_cause(self.remarks), *self.notes)]

    def account(self) -> dict[str, Any]:
        """The counts, and the first of the records that are unusable, as JSON can hold them."""
        causes = Counter((remark.status, remark.cause) for remark in self.remarks)
        return {
            "file": self.file,
            "records": self.records,
            "usable": len(self.usable),
            "filtered": len(self._with("filtered")),
            "causes": [
                {"status": status, "cause": cause, "records": count}
                for (status, cause), count in sorted(causes.items())
            ],
            "unusable": [remark._asdict() for remark in self.unusable[:_MOST_LISTED]],
            "notes": list(self.notes),
        }

    def settings(self) -> dict[str, Any]:
        """What identifies the log in a study's settings: its usable records, and not its file."""
        dates = {"dates": len(self.dates)} if self.dates else {}
        failures = {"failures": n} if (n := sum(one.failure for one in self.usable)) else {}
        return {"records": len(self.usable), "sha256": self._digest, **dates, **failures}

    @cached_property
    def _digest(self) -> str:
        return sha256(json.dumps(self.usable + self.dates).encode()).hexdigest()

    def _with(self, status: Status) -> tuple[Remark, ...]:
        return tuple(remark for remark in self.remarks if remark.status == status)


def by_cause(remarks: tuple[Remark, ...]) -> list[str]:
    """A line for each status and cause. Records that a filter leaves out need no names."""
    groups: dict[tuple[Status, str], list[Remark]] = {}
    for remark in remarks:
        groups.setdefault((remark.status, remark.cause), []).append(remark)
    return [
        f"{len(group):,} {status}, {cause}"
        + ("" if status == "filtered" else f": {first_few(group, 3, '; ')}")
        for (status, cause), group in sorted(groups.items())
    ]
