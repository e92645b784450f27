"""The prices that turn a run's measures into money, and the measure that a verdict is on."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescheduler import InputError
from rescheduler.common.errors import unknown
from rescheduler.common.schema import MAX_COST
from rescheduler.common.values import plain
from scenarios.day import Day

MONEY, PENALTIES = "money", "total_cost"
# The tables of runs name an objective by its position, so a new measure goes at the end.
PRICED = (
    *("total_cost", "stage1_cost", "stage2_cost", "changed_duty_cost", "new_task_cost"),
    *("new_transfer_cost", "taxi_cost", "overtime_cost", "stranded_cost", "cancel_cost"),
    *("delay_cost", "lost_service_cost", "restart_cost", "duration", "cancelled_tasks"),
    *("changed_duties", "taxi_trips", "stranded_drivers", "delay_minutes", "lost_train_minutes"),
    *("spare_units", "overtime_minutes", "held_minutes", "reserves_present", "reserves_used"),
    *("sick_drivers", "failed_trains", "early_ends", "restart_minutes", "duties", "paid_hours"),
    *("cancelled_trains", "cancelled_trains_no_driver", "lost_train_km"),
    *("lost_train_km_no_driver", "passenger_minutes"),
)
"""The measures of a run that can have a price."""
OBJECTIVES = (MONEY, *PRICED)
_LONGEST_CURRENCY = 20
# The part of a measure that rescheduling decides, and its size in the measure's unit.
_RESCHEDULED = {
    "paid_hours": ("overtime_minutes", 1 / 60),
    "cancelled_trains": ("cancelled_trains_no_driver", 1),
    "lost_train_km": ("lost_train_km_no_driver", 1),
}
_PLANNED = ("paid_hours", "duties", "reserves_present")
_ROUNDING = 1e-5


def checked_prices(table: object, key: str = "prices") -> dict[str, Any] | None:
    """A ``[prices]`` table, with each price as a float."""
    if table is None:
        return None
    if not isinstance(table, Mapping) or not table.keys() - {"currency"}:
        raise InputError("needs the price of at least one measure, such as paid_hours", key)
    checked: dict[str, Any] = {}
    for name, given in table.items():
        value, place = plain(given), f"{key}.{name}"
        if name == "currency":
            if not (isinstance(value, str) and 0 < len(value.strip()) <= _LONGEST_CURRENCY):
                raise InputError(f'expected a short name such as "EUR", got {value!r:.40}', place)
        elif name == "objective":
            raise InputError("belongs above the first table of the file", place)
        elif name not in PRICED:
            raise InputError(unknown("measure", str(name), PRICED), place)
        elif type(value) not in (int, float) or not 0 <= value <= MAX_COST:
            raise InputError(f"must be a number from 0 to {MAX_COST:,}, got {value!r:.40}", place)
        checked[name] = value.strip() if name == "currency" else float(value)
    return checked


def checked_objective(name: object, key: str = "objective") -> object:
    if name is not None and name not in OBJECTIVES:
        raise InputError(unknown("measure", str(name), OBJECTIVES), key)
    return name


class Objective(NamedTuple):
    """The measure that a verdict seeks the least of, and the prices behind ``money``."""

    measure: str
    prices: Mapping[str, float]
    currency: str

    @classmethod
    def of(cls, table: Mapping[str, Any] | None, measure: str | None) -> "Objective":
        prices = dict(table or {})
        currency = prices.pop("currency", "")
        if measure == MONEY and not prices:
            raise InputError("money needs a [prices] table", "objective")
        return cls(measure or (MONEY if prices else PENALTIES), prices, currency)

    @property
    def weights(self) -> Mapping[str, float]:
        """The objective as a weighted sum of measures."""
        return self.prices if self.measure == MONEY else {self.measure: 1.0}

    @property
    def needs(self) -> dict[str, str]:
        """Each measure that the runs must have, and the key that asks for it."""
        own = {} if self.measure == MONEY else {self.measure: "objective"}
        return own | {name: f"prices.{name}" for name in self.prices}

    @property
    def inputs(self) -> list[str]:
        """The measures that the objective and its `common_part` are computed from."""
        parts = (_RESCHEDULED[name][0] for name in self.weights if name in _RESCHEDULED)
        return list(dict.fromkeys([*self.weights, *parts]))

    def common_part(self, values: Callable[[str], NDArray[np.float64]]) -> float:
        """How much of the objective's mean is the same in all that is compared.

        That is the planned hours and duties that all have, and whatever else is equal on every day.
        ``values`` gives a measure with a row for each day and a column for each thing compared.
        """
        common = 0.0
        for name, weight in self.weights.items() if self.measure != PENALTIES else ():
            part, size = _RESCHEDULED.get(name, (name, 0))
            decided = size * values(part)
            for share, planned in ((values(name) - decided, name in _PLANNED), (decided, False)):
                if planned or (share.shape[1] > 1 and np.ptp(share, axis=1).max() < _ROUNDING):
                    common += weight * float(share.min(axis=1).mean())
        return common

    def require_measured(self, day: Day) -> None:
        """Refuse a measure that the day has no data for, since it would silently count as zero."""
        for name, key in self.needs.items():
            if name == "passenger_minutes" and not day.passengers:
                cause = "has no passenger counts; add passengers.csv to its folder"
                raise InputError(f"{day.name} {cause}, or leave this line out", key)
            if name.startswith("lost_train_km") and day.schematic:
                cause = "has schematic positions, and so no kilometres; use lost_train_minutes"
                raise InputError(f"{day.name} {cause}", key)
