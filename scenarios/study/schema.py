"""The keys of a study file, and their types."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator, model_validator

from rescheduler import Costs, Rules
from rescheduler.common.clock import LAST_MINUTE
from rescheduler.common.errors import within
from rescheduler.common.names import POLICIES
from rescheduler.common.schema import (
    Cost,
    CostsSchema,
    Name,
    Number,
    RulesSchema,
    Strict,
    Whole,
)
from scenarios.disruptions.chance import Reserves, TrainDelays
from scenarios.study.cancel_costs import CancelCost
from scenarios.tables.toml_file import Time, as_list

FORMAT = 1


Names = Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(max_length=10_000)]


def _counted(value: object) -> object:
    """``reserves = 45`` is short for a table with that count."""
    return value if isinstance(value, dict) else {"count": value}


class StudyCostsSchema(CostsSchema):
    """The rescheduler's costs, and the one that only a simulated day has."""

    lost_minute_cost: Cost = 0

    def build(self) -> Costs:
        return Costs(**self.model_dump(exclude={"lost_minute_cost"}))

    def over(self, costs: Costs) -> Costs:
        """A day's costs with those that the table gives."""
        return replace(costs, **self.model_dump(exclude={"lost_minute_cost"}, exclude_unset=True))


class StudyRulesSchema(RulesSchema):
    """TOML has no null, so ``false`` switches an optional rule off."""

    @field_validator("max_duty", "max_driving", mode="before")
    @classmethod
    def _no_limit(cls, value: object) -> object:
        return None if value is False else value

    @field_validator("break_totals", mode="before")
    @classmethod
    def _no_totals(cls, value: object) -> object:
        return () if value is False else [value] if isinstance(value, dict) else value

    def over(self, rules: Rules) -> Rules:
        """A day's rules with those that the table gives."""
        given = self.build()
        return replace(rules, **{key: getattr(given, key) for key in self.model_fields_set})


class _Departs(Strict):
    earliest: Time = 0
    latest: Time = LAST_MINUTE


class CancelCostSchema(Strict):
    category: Names = ()
    series: Names = ()
    departs: _Departs = Field(default_factory=_Departs)
    cost: Cost


CancelCosts = Annotated[tuple[CancelCostSchema, ...], BeforeValidator(as_list)]


def built_cancel_costs(entries: Sequence[CancelCostSchema]) -> tuple[CancelCost, ...]:
    built = []
    for index, entry in enumerate(entries):
        with within(f"cancel_costs[{index}]"):
            times = entry.departs.earliest, entry.departs.latest
            built.append(CancelCost(entry.cost, entry.category, entry.series, *times))
    return tuple(built)


class ReservesSchema(Strict):
    count: Whole | None = None
    share: Number | None = None
    absence: Number = 0.0

    def build(self) -> Reserves:
        return Reserves(self.count, self.share, self.absence)


class TrainDelaysSchema(Strict):
    probability: Number
    mean: Number = 3.0
    longest: Whole = 15
    wait: Whole = 10

    def build(self) -> TrainDelays:
        return TrainDelays(self.probability, self.mean, self.longest, self.wait)


class StudySchema(Strict):
    format: Whole = FORMAT
    day: Annotated[str, Field(min_length=1, max_length=4096)]
    policies: Annotated[tuple[Any, ...], BeforeValidator(as_list)] = POLICIES
    replications: Whole = 30
    precision: Number | None = None
    seed: Whole = 1
    crew_plans: Any = None
    vary_ties: Any = True
    error_sample: Any = 0
    disruptions: Annotated[list[dict[str, Any]], BeforeValidator(as_list)]
    solver: dict[str, Any] = Field(default_factory=dict)
    rules: StudyRulesSchema | None = None
    costs: StudyCostsSchema = Field(default_factory=StudyCostsSchema)
    decision_time: Whole = 0
    reserves: Annotated[ReservesSchema, BeforeValidator(_counted)] = Field(
        default_factory=ReservesSchema
    )
    train_delays: TrainDelaysSchema | None = None
    sweep: dict[str, Any] = Field(default_factory=dict)
    cancel_costs: CancelCosts = ()

    @model_validator(mode="before")
    @classmethod
    def _in_their_tables(cls, data: Any) -> Any:
        for table, schema in (("rules", StudyRulesSchema), ("costs", StudyCostsSchema)):
            for key in sorted(schema.model_fields.keys() & data):
                raise ValueError(f"{key} belongs in the table [{table}]")
        return data
