"""What a solver returns: its progress, its result, and the counts of the work that it has done."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from rescheduler.checker.cost import Breakdown
from rescheduler.common.names import policy_words
from rescheduler.common.values import relative_gap
from rescheduler.common.wording import html_table
from rescheduler.model import Solution


@dataclass(frozen=True, slots=True)
class Progress:
    """How a solve stands. The bounds are those of `Result`."""

    seconds: float
    cost: int
    lower_bound: int | None
    core_bound: int | None


@dataclass(frozen=True, repr=False)
class Result:
    """A legal schedule, with its cost and what is known about its quality."""

    solution: Solution
    breakdown: Breakdown
    policy: str
    method: str
    seconds: float
    status: Literal["optimal", "feasible", "time limit", "interrupted"] = "feasible"
    """It is ``optimal`` only where that is proven for the whole problem."""
    lower_bound: int | None = None
    """No schedule of the whole problem costs less under this policy."""
    core_bound: int | None = None
    """No schedule of the first core problem costs less. Schedules beyond that core may."""
    core_cost: int | None = None
    """The cost after the first core problem, before any wider search."""
    cancelled_because: Mapping[str, str] = field(default_factory=dict)
    stranded_because: Mapping[str, str] = field(default_factory=dict)
    statistics: Mapping[str, Any] = field(default_factory=dict)
    """Sizes and counts of the work done. The names depend on the method."""
    unrecoverable: int = 0
    """How many of the duties that the policy names were allowed to lack a recovery."""
    expected_cost: float | None = None
    """Under ``hedge``, the cost plus each solved second stage times its probability.

    It is never below the schedule's true expected cost. It is None if the solve was stopped first.
    """
    expected_bound: float | None = None
    """Under ``hedge`` with ``full``: no schedule of the whole problem has a lower expected cost."""

    @property
    def cost(self) -> int:
        """The schedule's total cost."""
        return self.breakdown.total

    @property
    def gap(self) -> float | None:
        """The share of the cost that lies above the bound: the whole problem's, else the core's.

        A gap to the core's bound says nothing of the distance to the optimum. `proven_gap` does.
        """
        if self.lower_bound is not None:
            return self.proven_gap
        if self.core_bound is not None:
            return relative_gap(self.cost, self.core_bound)
        return None

    @property
    def proven_gap(self) -> float | None:
        """The share of the cost above `lower_bound`. No schedule saves more than this."""
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)

    def __repr__(self) -> str:
        return f"<Result: {self.method}, {self.policy}, cost {self.cost}, {self.status}>"

    def figures(self) -> dict[str, Any]:
        """The fields that a solution file holds beside the schedule."""
        figures = {
            "cost": self.cost,
            "status": self.status,
            "policy": self.policy,
            "unrecoverable": self.unrecoverable or None,
            "method": self.method,
            "lower_bound": self.lower_bound,
            "core_bound": self.core_bound,
            "expected_cost": self.expected_cost,
            "expected_bound": self.expected_bound,
            "breakdown": self.breakdown.by_cause,
            "cancelled_because": dict(self.cancelled_because) or None,
            "stranded_because": dict(self.stranded_because) or None,
            "solver_seconds": round(self.seconds, 3),
        }
        return {name: value for name, value in figures.items() if value is not None}

    def summary(self, withdrawn: int = 0) -> str:
        """The result in a few lines of text, with the problem's count of ``withdrawn`` tasks."""
        lines = [f"{name:<18}{value}" for name, value in self._rows(withdrawn).items()]
        lines += _first_reasons(self.cancelled_because, "cancelled", "tasks")
        lines += _first_reasons(self.stranded_because, "stranded", "drivers")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_table("Result", self._rows().items())

    def _rows(self, withdrawn: int = 0) -> dict[str, object]:
        parts = self.breakdown
        causes = ", ".join(
            f"{cause.replace('_', ' ')} {cost:,}" for cause, cost in parts.by_cause.items() if cost
        )
        cancelled = parts.cancelled_tasks and f"{parts.cancelled_tasks:,} (for want of a driver)"
        dropped = f"{withdrawn:,} (by the emergency timetable, at no cost)"
        policy = policy_words(self.policy, self.unrecoverable)
        return {
            "method": f"{self.method}, policy {policy}, {self.seconds:.2f} s",
            "status": self.status,
            "cost": f"{self.cost:,}" + (f" ({causes})" if causes else ""),
            **self._bound_rows(),
            **self._expected_rows(),
            "changed duties": parts.changed_duties,
            "cancelled tasks": cancelled,
            **({"withdrawn tasks": dropped} if withdrawn else {}),
            "stranded drivers": parts.stranded_drivers,
            "taxi trips": parts.taxi_trips,
            **({"delay minutes": parts.delay_minutes} if parts.delay_minutes else {}),
        }

    def _expected_rows(self) -> dict[str, str]:
        if self.expected_cost is None:
            return {}
        rows = {"expected cost": f"{self.expected_cost:,.1f} (both stages)"}
        if self.expected_bound is not None:
            gap = f"proven gap {relative_gap(self.expected_cost, self.expected_bound):.2%}"
            rows["expected bound"] = f"{self.expected_bound:,.1f} (whole problem, {gap})"
        return rows

    def _bound_rows(self) -> dict[str, str]:
        if self.lower_bound is not None:
            gap = f"proven gap {self.proven_gap:.2%}"
            return {"lower bound": f"{self.lower_bound:,} (whole problem, {gap})"}
        if self.core_bound is None:
            return {}
        beaten = ", and the search went beyond it" * (self.cost < self.core_bound)
        return {
            "lower bound": "none proven for the whole problem; the method full proves one",
            "core bound": f"{self.core_bound:,} (holds for the first core problem only{beaten})",
        }


def _first_reasons(reasons: Mapping[str, str], fate: str, kind: str, shown: int = 10) -> list[str]:
    lines = [f"{name} is {fate}: {why}" for name, why in reasons.items()]
    if len(lines) <= shown + 1:
        return lines
    return [*lines[:shown], f"and {len(lines) - shown:,} more {fate} {kind}"]


@dataclass
class Statistics:
    rounds: int = 0
    pricing_calls: int = 0
    """One for each duty in each round."""
    columns: int = 0
    regions: int = 0
    """The steps of large neighbourhood search."""
    neighbourhoods: int = 0
    """The core problems around uncovered tasks."""
    entered_duties: int = 0
    """Those that the duals brought into a core."""
    nodes: int = 0
    backtracks: int = 0
    horizons: int = 0
    retiming_cores: int = 0
    copies: int = 0

    core_duties: int | None = None
    core_tasks: int | None = None
    uncovered_after_core: int | None = None
    root_value: float | None = None
    root_rounds: int | None = None
    master_rows: list[int] | None = None
    cost_after_repair: int | None = None
    uncovered_after_repair: int | None = None
    cost_before_retiming: int | None = None
    expected_cost: float | None = None
    candidate: str | None = None

    def count_round(self, duties: int, columns: int) -> None:
        self.rounds += 1
        self.pricing_calls += duties
        self.columns += columns

    def as_dict(self) -> dict[str, Any]:
        """What the method has set or counted."""
        told = {
            name: value
            for name, value in vars(self).items()
            if value != getattr(self.__class__, name)
        }
        return told | ({"columns": self.columns} if self.rounds else {})
