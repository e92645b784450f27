"""A study: a day, what goes wrong on it, and the policies to compare."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from math import prod
from typing import Any, NamedTuple

from rescheduler import Duty, InputError
from rescheduler.common.errors import unknown, within
from rescheduler.common.schema import MAX_COST
from rescheduler.common.validation import checked_costs, checked_rules, validate
from rescheduler.common.values import freeze_fields, plain, whole
from rescheduler.common.wording import counted, first_few, html_table, shortened
from scenarios.day import Day
from scenarios.disruptions.blockage_table import require_valid_disruption, with_station_ids
from scenarios.disruptions.incidents import Incidents
from scenarios.disruptions.news import names_duties, require_known_subjects
from scenarios.disruptions.reduced_timetable import require_known_trains
from scenarios.durations import TwoPoint
from scenarios.planning.covered_day import require_fitting_rules, staffed_part
from scenarios.study.alternatives import listed_points, on_other_day, with_values
from scenarios.study.cancel_costs import costs_by_task, with_cancel_costs
from scenarios.study.crew_plans import with_fitting_duties
from scenarios.study.policies import name_of, require_comparable
from scenarios.study.prices import Objective
from scenarios.study.resume_key import overview, resume_key
from scenarios.study.schema import (
    FIELDS,
    KEYS,
    STUDY_COSTS,
    USUAL_CREW_PLANS,
    DefaultPlanCount,
    StudySchema,
    grows_plans,
    stored_settings,
)
from scenarios.study.sweep import ALTERNATIVE, MAX_RUNS, Alternatives, Cell, Sweep


@dataclass(frozen=True, slots=True)
class Point:
    """One alternative, or one combination of a sweep's values, with the study that has them."""

    number: int
    values: Mapping[str, Cell]
    """The alternative's name or the swept settings, as their columns in the results hold them."""
    study: "Study"
    """The study with these settings, and without a sweep or alternatives."""

    def __str__(self) -> str:
        if ALTERNATIVE in self.values:
            return f"alternative {self.values[ALTERNATIVE]!r}"
        values = ", ".join(f"{key} = {value}" for key, value in self.values.items())
        return f"point {self.number} ({values})"


class Alternative(NamedTuple):
    """One of the things that a study compares on the same days, under each of its policies."""

    study: "Study"
    roster: tuple[Duty, ...] | None = None
    """If given, these reserves replace those of each crew plan that have no legs."""


@dataclass(frozen=True, repr=False)
class Study(StudySchema):
    """What to simulate, and how often. Vary one with `dataclasses.replace`."""

    def __post_init__(self) -> None:
        freeze_fields(self)
        for name in FIELDS:
            self._set(name, KEYS[name].check(getattr(self, name), name))
        for name in STUDY_COSTS:
            self._set(name, whole(getattr(self, name), f"costs.{name}", 0, MAX_COST))
        if self.cancelled_passenger and not self.day.passengers:
            cause = f"{self.day.name} has no passenger counts; add passengers.csv to its folder"
            raise InputError(cause, "costs.cancelled_passenger")
        if isinstance(self.crew_plans, DefaultPlanCount):
            built_in = self.day.generated and self.day.generated.built_in
            several = grows_plans(self) or (built_in and not names_duties(self.news))
            self._set("crew_plans", DefaultPlanCount(USUAL_CREW_PLANS if several else 1))
        self._set("day", staffed_part(with_fitting_duties(_with_checked_numbers(self.day))))
        self._settle_disruptions()
        if self.crew_plans > 1 and names_duties(self.news):
            raise InputError(
                "must be 1, since the news names duties of the day's own plan", "crew_plans"
            )
        if self.news:
            with within("news"):
                require_known_subjects(self.news, self.day)
        for index, reduced in enumerate(self.reduced_timetable):
            with within(f"reduced_timetable[{index}]"):
                require_known_trains(reduced, self.day)
        costs_by_task(self.day, self.cancel_costs)
        if (count := self.reserves.count) and count > (planned := len(self.planned_reserves)):
            cause = f"{self.day.name} has only {planned} reserves to keep, got {count}"
            cause += "; an alternative plans more with planner.reserves" * bool(self.day.generated)
            raise InputError(cause, "reserves.count")
        require_comparable(self.policies, self.solver)
        Objective.of(self.prices, self.objective).require_measured(self.day)
        if self.sweep and self.alternatives:
            raise InputError("a study has either a sweep or alternatives, not both", "sweep")
        if self.has_points:
            self.points()  # A bad point must show now, and not hours into the run.

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        days = counted(self.replications, "day")
        points = f" at {len(self.points())} points" if self.sweep else ""
        points += f" in {counted(len(self.points()), ALTERNATIVE)}" if self.alternatives else ""
        policies = first_few(self.policy_names, 6)
        return shortened(f"<Study {self.name}: {days}{points} on {self.day.name} under {policies}>")

    def _repr_html_(self) -> str:
        return html_table(
            f"Study {self.name}", overview(self.settings(), self.day, self.disruptions)
        )

    def _settle_disruptions(self) -> None:
        if sum(one.incidents is not None for one in self.disruptions) > 1:
            raise InputError("only one can replay incidents; its file may be a list", "disruptions")
        if log := self.incidents:
            self._set("replications", min(self.replications, log.days))
        by_id = tuple(with_station_ids(one, self.day) for one in self.disruptions)
        self._set("disruptions", by_id)

    @property
    def has_points(self) -> bool:
        """Whether it has a sweep or alternatives."""
        return bool(self.sweep or self.alternatives)

    def points(self) -> tuple[Point, ...]:
        """Each alternative or point of the sweep. A study with neither is its own only point."""
        return self._points if self.has_points else (Point(0, {}, self),)

    @cached_property
    def _points(self) -> tuple[Point, ...]:
        listed = list(listed_points(self))
        if (runs := len(listed) * self.replications * len(self.policies)) > MAX_RUNS:
            cause = f"{runs:,} runs are more than the limit of {MAX_RUNS:,}"
            raise InputError(cause, "sweep" if self.sweep else "alternatives")
        base = replace(self, sweep=Sweep(), alternatives=Alternatives())
        folder = (self.sweep or self.alternatives).folder
        points, legal = [], {self.day.rules}
        for number, (cells, day, values) in enumerate(listed):
            point = Point(number, cells, base)
            try:
                study = on_other_day(base, day) if day else base
                study = with_values(study, values, folder, relax=not self.sweep)
                if day or study.day.rules not in legal:
                    require_fitting_rules(study.day)
            except InputError as error:
                raise InputError(str(error), f"{'sweep, ' * bool(self.sweep)}{point}") from None
            if not day:
                legal.add(study.day.rules)
            points.append(replace(point, study=study))
        return tuple(points)

    def point(self, point: int | str | None) -> Point:
        """An alternative by its name or number, or a point of the sweep by its number."""
        points, point, names = self.points(), plain(point), list(self.alternatives.changes)
        if point is None and not self.has_points:
            return points[0]
        if type(point) is int and 0 <= point < len(points):
            return points[point]
        if point in names:
            return points[names.index(point)]
        if names and isinstance(point, str):
            raise InputError(unknown(ALTERNATIVE, point, names), ALTERNATIVE)
        if names:
            cause = f"the study has alternatives; choose from {', '.join(map(repr, names))}"
            raise InputError(cause, ALTERNATIVE if point is None else "point")
        if isinstance(point, str):
            raise InputError("the study has no alternatives", ALTERNATIVE)
        if not self.sweep:
            raise InputError("the study has no sweep", "point")
        raise InputError(f"the study is a sweep; choose from {points[0]} to {points[-1]}", "point")

    def at(self, point: int | str | None) -> "Study":
        """The study of that `point`, which is None for a study without a sweep or alternatives."""
        return self.point(point).study

    @property
    def policy_names(self) -> tuple[str, ...]:
        """The name of each policy or variant, in the study's order."""
        return tuple(map(name_of, self.policies))

    @property
    def planned_reserves(self) -> tuple[str, ...]:
        """The ids of the day's reserve duties, sorted."""
        return tuple(sorted(duty.id for duty in self.day.duties if duty.reserve))

    @cached_property
    def priced_day(self) -> Day:
        """The day as it is simulated, with the costs of cancelling written into its tasks."""
        return with_cancel_costs(self.day, self.cancel_costs, self.cancelled_passenger)

    @property
    def incidents(self) -> Incidents | None:
        """The incident log that the study replays, if any."""
        return next((one.incidents for one in self.disruptions if one.incidents), None)

    @property
    def p_long(self) -> float | None:
        """The chance of the long day, if the disruptions make only a short and a long one."""
        if self.has_points or len(self.disruptions) != 1:
            return None
        only = self.disruptions[0]
        other_events = (
            self.news
            or self.sickness
            or (self.train_failures and self.train_failures.per_day)
            or (self.train_delays and self.train_delays.probability)
            or any(0 < one.probability < 1 for one in self.reduced_timetable)
            or self.reserves.is_random(len(self.planned_reserves))
        )
        if other_events or not only.is_concrete:
            return None
        law = only.duration
        if isinstance(law, TwoPoint) and law.short <= only.optimistic < law.long:
            return law.p_long
        return self.long_chance if law.quantile(0) == law.quantile(1) else None

    @property
    def long_chance(self) -> float:
        """The chance that some blockage outlasts its optimistic estimate."""
        short = prod(1 - each.long_chance for each in self.disruptions)
        return round(1.0 - short, 12)  # Probabilities need not add up to exactly 1.

    def settings(self) -> dict[str, Any]:
        """What identifies the study, fit for JSON. What is switched off is left out."""
        stored = stored_settings(self)
        if self.alternatives:
            stored["alternatives"] = list(self._alternative_settings())
        if self.sweep:
            cells = [point.values for point in self.points()]
            values = {key: list(dict.fromkeys(one[key] for one in cells)) for key in cells[0]}
            # The values may name files, so the digest covers what was read from them.
            keys = [resume_key(point.study.settings()) for point in self.points()]
            stored["sweep"] = {"values": values, "sha256": _digest(keys)}
        return stored

    def _alternative_settings(self) -> Iterator[dict[str, Any]]:
        for name, (_, values, day) in self.alternatives.changes.items():
            stated = {"name": name} | ({"day": day} if day else {}) | dict(values)
            text = json.dumps(stated, default=lambda v: repr(v) if plain(v) is v else plain(v))
            yield json.loads(text) | {"sha256": _digest(resume_key(self.at(name).settings()))}


def _digest(content: object) -> str:
    return sha256(json.dumps(content).encode()).hexdigest()


def _with_checked_numbers(day: Day) -> Day:
    rules, costs = checked_rules(day.rules), checked_costs(day.costs)
    # A copy loses the day's indexes, so it is made only to replace NumPy's numbers.
    if repr((rules, costs)) == repr((day.rules, day.costs)):
        return day
    return replace(day, rules=rules, costs=costs)


def require_valid(study: Study) -> None:
    """Make the checks that are too slow to repeat whenever a study is varied."""
    with within("day"):
        validate(study.day.as_problem())
    require_fitting_rules(study.day)
    for name, (day, *_) in study.alternatives.changes.items():
        if day:
            with within(f"alternative {name!r}"):
                require_valid(study.at(name))
    for index, disruption in enumerate(study.disruptions):
        with within(f"disruptions[{index}]"):
            require_valid_disruption(disruption, study.day)
