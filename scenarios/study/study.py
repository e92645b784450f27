"""A study: a day, what goes wrong on it, and the policies to compare."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from math import prod
from typing import Any

from rescheduler import InputError, Settings
from rescheduler.common.schema import MAX_COST, stated_rules
from rescheduler.common.validation import checked_costs, checked_rules
from rescheduler.common.values import MAX_SEED, freeze_fields, plain, whole
from rescheduler.common.wording import counted, first_few, html_table, shortened
from scenarios.day import Day, digest
from scenarios.disruptions.blockage_table import with_station_ids
from scenarios.disruptions.blockages import Disruption
from scenarios.disruptions.chance import Reserves, TrainDelays
from scenarios.disruptions.incidents import Incidents
from scenarios.durations import TwoPoint
from scenarios.planning.covered_day import require_fitting_rules, staffed_part
from scenarios.study.cancel_costs import CancelCost, costs_by_task
from scenarios.study.identity import resume_key
from scenarios.study.overrides import changed_fields
from scenarios.study.overview import overview
from scenarios.study.policies import Variant, name_of, require_comparable, with_variants
from scenarios.study.rules import with_fitting_duties
from scenarios.study.sweep import Cell, Sweep

MAX_REPLICATIONS = 100_000
MAX_CREW_PLANS, USUAL_CREW_PLANS = 100, 10
MAX_DISRUPTIONS = 20
MAX_DECISION_TIME = 120


@dataclass(frozen=True, slots=True)
class Point:
    """One combination of a sweep's values, with the study that has them."""

    number: int
    values: Mapping[str, Cell]
    """The swept settings, as their columns in the results hold them."""
    study: "Study"
    """The study with these settings, and without a sweep."""

    def __str__(self) -> str:
        values = ", ".join(f"{key} = {value}" for key, value in self.values.items())
        return f"point {self.number} ({values})"


class _DefaultPlanCount(int):
    """A number of crew plans that nobody asked for, which `replace` must not carry to a new day."""


@dataclass(frozen=True, repr=False)
class Study:
    """What to simulate, and how often. Vary one with `dataclasses.replace`."""

    name: str
    day: Day
    """Tasks that no duty drives are taken out of it, and named in its ``left_out``.

    Generated duties that break its rules are planned again.
    """
    policies: tuple[str | Variant, ...]
    replications: int
    """With an incident log it is lowered to the number of usable records, if it is more."""
    seed: int
    disruptions: tuple[Disruption, ...]
    solver: Settings = field(default_factory=Settings)
    """A dictionary like a study file's ``[solver]`` table will do."""
    decision_time: int = 0
    """The minutes between the dispatcher's snapshot and the moment that orders take effect."""
    train_delays: TrainDelays | None = None
    reserves: Reserves = field(default_factory=Reserves)
    sweep: Sweep = field(default_factory=Sweep)
    """A grid of settings to run the study at. A plain dictionary will do."""
    precision: float | None = None
    """Stop early once every paired interval is within this share of the mean cost to each side."""
    crew_plans: int = _DefaultPlanCount(1)
    """How many generated crew plans the replications are spread over. 1 is the day's own duties.

    By default it is 10 for a built-in day with its own duties, and 1 for any other day.
    """
    vary_ties: bool = True
    """Whether each replication draws a seed for the solver's tie-breaks."""
    error_sample: int = 0
    """On so many first replications ``full`` solves each problem again, to measure the error."""
    lost_minute_cost: int = 0
    """What each lost train minute adds to a day's cost. The rescheduler does not see it."""
    cancel_costs: tuple[CancelCost, ...] = ()
    """What cancelling a task costs. The first entry that fits a task counts."""

    def __post_init__(self) -> None:
        freeze_fields(self, "replications", "seed", "decision_time")
        if isinstance(self.solver, Mapping):
            object.__setattr__(self, "solver", Settings.from_table(self.solver))
        self._require_kinds()
        if not 1 <= self.replications <= MAX_REPLICATIONS:
            cause = f"must be from 1 to {MAX_REPLICATIONS:,}, got {self.replications}"
            raise InputError(cause, "replications")
        if not 0 <= self.seed <= MAX_SEED:
            raise InputError(f"must be from 0 to 2^63 - 1, got {self.seed}", "seed")
        if (share := self.precision) is not None and not (
            isinstance(share, float) and 0 < share < 1
        ):
            cause = f"must be above 0 and below 1, such as 0.01 for 1%, got {share!r}"
            raise InputError(cause, "precision")
        sample = whole(self.error_sample, "error_sample", 0, MAX_REPLICATIONS)
        object.__setattr__(self, "error_sample", sample)
        price = whole(self.lost_minute_cost, "costs.lost_minute_cost", 0, MAX_COST)
        object.__setattr__(self, "lost_minute_cost", price)
        require_few(len(self.disruptions))
        self._settle_what_varies()
        day = with_fitting_duties(_with_checked_numbers(self.day))
        object.__setattr__(self, "day", staffed_part(day))
        self._settle_disruptions()
        costs_by_task(self.day, self.cancel_costs)
        if not 0 <= self.decision_time <= MAX_DECISION_TIME:
            cause = f"must be from 0 to {MAX_DECISION_TIME} minutes, got {self.decision_time}"
            raise InputError(cause, "decision_time")
        if (count := self.reserves.count) and count > (planned := len(self.planned_reserves)):
            cause = f"{self.day.name} has only {planned} reserves to keep, got {count}"
            raise InputError(cause, "reserves.count")
        # From Python a variant may come as the table that a study file would hold.
        object.__setattr__(self, "policies", with_variants(self.policies))
        require_comparable(self.policies, self.solver)
        if isinstance(self.sweep, Mapping):
            object.__setattr__(self, "sweep", Sweep(self.sweep))
        if self.sweep:
            self.points()  # A bad point must show now, and not hours into the run.

    def __repr__(self) -> str:
        days = counted(self.replications, "day")
        points = f" at {len(self.points())} points" if self.sweep else ""
        policies = first_few(self.policy_names, 6)
        return shortened(f"<Study {self.name}: {days}{points} on {self.day.name} under {policies}>")

    def _repr_html_(self) -> str:
        return html_table(
            f"Study {self.name}", overview(self.settings(), self.day, self.disruptions)
        )

    def _settle_what_varies(self) -> None:
        if isinstance(self.crew_plans, _DefaultPlanCount):
            built_in = self.day.generated and self.day.generated.built_in
            object.__setattr__(
                self, "crew_plans", _DefaultPlanCount(USUAL_CREW_PLANS if built_in else 1)
            )
        else:
            whole(self.crew_plans, "crew_plans", 1, MAX_CREW_PLANS)
        if not isinstance(self.vary_ties, bool):
            raise InputError(f"must be true or false, got {self.vary_ties!r:.40}", "vary_ties")

    def _settle_disruptions(self) -> None:
        if sum(one.incidents is not None for one in self.disruptions) > 1:
            raise InputError("only one can replay incidents; its file may be a list", "disruptions")
        if log := self.incidents:
            object.__setattr__(self, "replications", min(self.replications, len(log.usable)))
        by_id = tuple(with_station_ids(one, self.day) for one in self.disruptions)
        object.__setattr__(self, "disruptions", by_id)

    def _require_kinds(self) -> None:
        _require_kind(self.day, Day, "day")
        _require_kind(self.policies, tuple, "policies")
        _require_kind(self.disruptions, tuple, "disruptions")
        for index, disruption in enumerate(self.disruptions):
            _require_kind(disruption, Disruption, f"disruptions[{index}]")
        _require_kind(self.cancel_costs, tuple, "cancel_costs")
        for index, entry in enumerate(self.cancel_costs):
            _require_kind(entry, CancelCost, f"cancel_costs[{index}]")
        _require_kind(self.solver, Settings, "solver")
        _require_kind(self.reserves, Reserves, "reserves")
        if self.train_delays is not None:
            _require_kind(self.train_delays, TrainDelays, "train_delays")

    def points(self) -> tuple[Point, ...]:
        """Each point of the sweep with its own study. Without a sweep there is one."""
        return self._swept if self.sweep else (Point(0, {}, self),)

    @cached_property
    def _swept(self) -> tuple[Point, ...]:
        self.sweep.require_few_runs(self.replications * len(self.policies))
        base = replace(self, sweep=Sweep())
        points, legal = [], {self.day.rules}
        for number, (cells, values) in enumerate(self.sweep.expanded(len(self.disruptions))):
            point = Point(number, cells, base)
            try:
                changed = replace(base, **changed_fields(base, values, self.sweep.folder))
                if changed.day.rules not in legal:
                    require_fitting_rules(changed.day)
            except InputError as error:
                raise InputError(str(error), f"sweep, {point}") from None
            legal.add(changed.day.rules)
            points.append(replace(point, study=changed))
        return tuple(points)

    def at(self, point: int | None) -> "Study":
        """The study at one point of its sweep. Only a study without a sweep needs none."""
        points, point = self.points(), plain(point)
        if point is None and not self.sweep:
            return self
        if type(point) is not int or not 0 <= point < len(points):
            if not self.sweep:
                raise InputError("the study has no sweep", "point")
            cause = f"the study is a sweep; choose from {points[0]} to {points[-1]}"
            raise InputError(cause, "point")
        return points[point].study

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
        """The day as it is simulated, with ``cancel_costs`` written into its tasks."""
        if not (costs := costs_by_task(self.day, self.cancel_costs)):
            return self.day
        tasks = (replace(t, cancel_cost=costs.get(t.id, t.cancel_cost)) for t in self.day.tasks)
        return replace(self.day, tasks=tuple(tasks))

    @property
    def incidents(self) -> Incidents | None:
        """The incident log that the study replays, if any."""
        return next((one.incidents for one in self.disruptions if one.incidents), None)

    @property
    def p_long(self) -> float | None:
        """The chance of the long day, if the disruptions make only a short and a long one."""
        if self.sweep or len(self.disruptions) != 1:
            return None
        only, delays = self.disruptions[0], self.train_delays
        late = delays is not None and delays.probability > 0
        if late or not only.is_concrete or self.reserves.is_random(len(self.planned_reserves)):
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
        extras = {
            "precision": self.precision,
            "error_sample": self.error_sample,
            "decision_time": self.decision_time,
            "train_delays": self.train_delays and asdict(self.train_delays),
            "reserves": self.reserves != Reserves() and asdict(self.reserves),
            "cancel_costs": [entry.settings() for entry in self.cancel_costs],
            "sweep": self.sweep and self._sweep_settings(),
        }
        priced = {"lost_minute_cost": self.lost_minute_cost} if self.lost_minute_cost else {}
        return {
            "day": self.day.name,
            "day_sha256": digest(self.day),
            "policies": [p if isinstance(p, str) else p.settings() for p in self.policies],
            "replications": self.replications,
            "seed": self.seed,
            "crew_plans": int(self.crew_plans),
            "vary_ties": self.vary_ties,
            "disruptions": [disruption.settings() for disruption in self.disruptions],
            "solver": json.loads(json.dumps(asdict(self.solver))),
            "rules": stated_rules(self.day.rules),
            "costs": asdict(self.day.costs) | priced,
            **{key: value for key, value in extras.items() if value},
        }

    def _sweep_settings(self) -> dict[str, Any]:
        values = [point.values for point in self.points()]
        # The values may name files, so the digest covers what was read from them.
        content = json.dumps([resume_key(point.study.settings()) for point in self.points()])
        return {
            "values": {key: list(dict.fromkeys(v[key] for v in values)) for key in values[0]},
            "sha256": sha256(content.encode()).hexdigest(),
        }


def _require_kind(value: object, kind: type, place: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"expected {kind.__name__}, got {type(value).__name__}", place)


def _with_checked_numbers(day: Day) -> Day:
    rules, costs = checked_rules(day.rules), checked_costs(day.costs)
    # Only NumPy's numbers call for a copy, which loses the day's indexes.
    if repr((rules, costs)) == repr((day.rules, day.costs)):
        return day
    return replace(day, rules=rules, costs=costs)


def require_few(disruptions: int) -> None:
    if disruptions > MAX_DISRUPTIONS:
        cause = f"{disruptions:,} are more than the limit of {MAX_DISRUPTIONS}"
        raise InputError(cause, "disruptions")
