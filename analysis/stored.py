"""The columns that a table of runs must have, and the stored settings that the analysis reads."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import polars as pl
from pydantic import TypeAdapter, ValidationError

from rescheduler import InputError
from scenarios.disruptions.blockage_table import StoredBlockage
from scenarios.study.policies import MAX_POLICIES
from scenarios.study.prices import MONEY, PENALTIES
from scenarios.study.schema import delays_trains, simulated_events, stored_value, swept_keys
from sim.store.reader import MEASURES, TITLES

COSTS = ("stage1_cost", "stage2_cost", "total_cost")
COUNTS = ("cancelled_tasks", "changed_duties", "taxi_trips", "stranded_drivers")
_CONSEQUENCES = [measure.name for measure in MEASURES if measure.role == "consequence"]
# The columns of `Results.summary` keep the order in which they were released.
_RELEASED = (
    "delay_minutes",
    "lost_train_minutes",
    "spare_units",
    "overtime_minutes",
    "reserves_used",
)
OPTIONAL_COUNTS = (*_RELEASED, *(name for name in _CONSEQUENCES if name not in COUNTS + _RELEASED))
SERVICE = tuple(measure.name for measure in MEASURES if measure.role == "service")
CAUSE_NAMES = {m.name.removesuffix("_cost"): m.title for m in MEASURES if m.role == "cause"}
"""The title of each cause of cost. Its column is the key followed by ``_cost``."""
_NUMBERS = ("replication", "duration", *COSTS, *COUNTS)
_BLOCKAGES = TypeAdapter(list[StoredBlockage])


def title_of(measure: str) -> str:
    """A measure's name in words, which tells a penalty from the count that it is charged for."""
    words = {MONEY: "Money", PENALTIES: "Penalty points"}.get(measure) or TITLES[measure]
    return f"{words} (points)" if measure.endswith("_cost") and measure != PENALTIES else words


class Design:
    """A study's stored settings. A key that cannot be read counts as left out."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self.day = day if isinstance(day := settings.get("day"), str) else None
        self.events = simulated_events(settings)
        self.swept, self.delays_trains = swept_keys(settings), delays_trains(settings)
        each = settings.get("alternatives")
        self.alternatives = [a for a in each if isinstance(a, dict)] if type(each) is list else []

    def __getitem__(self, key: str) -> Any:
        return stored_value(self._settings, key)

    def stored(self, key: str) -> Any:
        """A key's plain JSON. A distribution that was read from a file cannot be built again."""
        return self._settings.get(key)

    @cached_property
    def disruptions(self) -> list[StoredBlockage] | None:
        """None if the runs came without their study's settings."""
        with suppress(ValidationError):
            return _BLOCKAGES.validate_python(self._settings.get("disruptions"))
        return None


def require_columns(runs: pl.DataFrame) -> None:
    for name in ("policy", "long", *_NUMBERS):
        if name not in runs.columns:
            raise InputError("is missing", f"column {name}")


def validate_runs(runs: pl.DataFrame) -> None:
    """Raise `InputError` unless policies can be compared on these runs."""
    require_columns(runs)
    if "point" in runs.columns and runs["point"].n_unique() > 1:
        raise InputError("holds several points of a sweep; filter on one", "column point")
    finished = runs.drop_nulls(COSTS)
    if finished.is_empty():
        raise InputError("holds no finished run")
    for column in runs.select("policy", "replication").get_columns():
        _validate_column(column)
    optional = [name for name in OPTIONAL_COUNTS if name in runs.columns]
    others = ("mean_total_cost", MONEY, f"mean_{MONEY}")
    optional += [name for name in runs.columns if name in others and runs[name].count()]
    for column in finished.select("long", *_NUMBERS, *optional).get_columns():
        _validate_column(column)
    if "crew_plan" in runs.columns:
        _validate_plans(finished)
    if runs["policy"].n_unique() > MAX_POLICIES:
        raise InputError(f"has more than the limit of {MAX_POLICIES} policies", "column policy")
    keys = runs.select("replication", "policy")
    for replication, policy in keys.filter(keys.is_duplicated()).head(1).rows():
        raise InputError(f"the policy {policy!r} has two runs", f"replication {replication}")
    if not has_complete_day(finished):
        raise InputError("holds no day that every policy finished")


def has_complete_day(finished: pl.DataFrame) -> bool:
    """Whether some day has a run of every policy that finished any."""
    return finished["replication"].value_counts()["count"].max() == finished["policy"].n_unique()


def _validate_plans(finished: pl.DataFrame) -> None:
    _validate_column(finished["crew_plan"])
    mixed = finished.filter(pl.col("crew_plan").n_unique().over("replication") > 1)
    if not mixed.is_empty():
        first = mixed["replication"].sort()[0]
        raise InputError("its policies ran on different crew plans", f"replication {first}")


def _validate_column(column: pl.Series) -> None:
    if column.name == "policy":
        expected, fits = "text", column.dtype == pl.String
    elif column.name == "long":
        expected, fits = "true or false", column.dtype == pl.Boolean
    else:
        expected = "a number"
        fits = column.dtype.is_numeric() and column.cast(pl.Float64).is_finite().all()
    if not fits or column.has_nulls():
        raise InputError(f"expected {expected} in every row", f"column {column.name}")
