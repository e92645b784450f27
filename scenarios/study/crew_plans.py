"""The crew plans that a study's days are spread over, and the labour rules that they keep."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rescheduler import BreakTotal, Duty, InputError, Rules
from rescheduler.common.errors import within
from rescheduler.common.values import whole
from scenarios.day import Day, Generated, Staffing, digest
from scenarios.planning import plan_crew
from scenarios.planning.covered_day import breaches
from scenarios.study.schema import StudySchema


class PlanKey(NamedTuple):
    """What identifies a crew plan. Points of a sweep that have the same key share the plan."""

    number: int
    rules: Rules
    staffing: Staffing | None
    day_sha256: str


CrewPlans: TypeAlias = Mapping[PlanKey, tuple[Duty, ...]]


def plan_key(study: StudySchema, number: int) -> PlanKey:
    day, made = study.day, study.day.generated
    staffing = replace(made.staffing, licences=None) if made else None  # The duties hold those.
    return PlanKey(number, planning_rules(day), staffing, digest(day) * (study.crew_plans > 1))


def crew_plan(study: StudySchema, key: PlanKey) -> tuple[Duty, ...]:
    """The duties of one plan. They follow from the study's seed and the plan's number."""
    if study.crew_plans == 1:
        return study.day.duties
    seeds = np.random.SeedSequence(study.seed, spawn_key=(key.number, *b"crew plan"))
    staffing = replace(_staffing_like(study.day), seed=int(seeds.generate_state(1)[0]))
    with within("crew_plans"):
        duties = plan_crew(replace(study.day, rules=key.rules), staffing, cached=True).duties
        if not duties:
            raise InputError("no generated duty can cover any task; see to the bases and taxis")
    return duties


def _staffing_like(day: Day) -> Staffing:
    """Plans get as many reserves as the day has, and each base the licences held there."""
    usual = day.generated.staffing if day.generated else Staffing()
    held = defaultdict(list)
    for duty in day.duties:
        held[duty.base].append(duty.licences)
    licences = {
        base: frozenset[str]().union(*filter(None, own))
        for base, own in held.items()
        if None not in own and day.places[base].base
    }
    reserves = sum(duty.reserve for duty in day.duties)
    return replace(usual, reserves=reserves, licences=usual.licences or licences)


MOST_LOST = 0.05
"""Rules are refused if they leave more than this share of the day's tasks without a driver."""


def planning_rules(day: Day) -> Rules:
    """The stricter of the day's rules and those that its duties were generated under.

    So a study that relaxes a rule gives the rescheduler more room on the same plans.
    """
    return _strictest(day.rules, day.generated.rules if day.generated else day.rules)


def with_fitting_duties(day: Day) -> Day:
    """The day, planned again if its duties are generated and break its rules."""
    made, rules = day.generated, planning_rules(day)
    if made is None or rules == _strictest(made.rules) or not breaches(day):
        return day
    return _planned(day, made, rules, _staffing_like(day))


def with_own_plan(day: Day, before: Day, planner: Mapping[str, Any], *, relax: bool) -> Day:
    """The day of a point, planned again if the point changes what the planner is asked for.

    ``before`` is the day without the point's rules. If the point is to ``relax`` the plan, looser
    rules also count as a change.
    """
    if (made := day.generated) is None:
        if planner:
            cause = f"the duties of {day.name} are not generated, so they are never planned again"
            raise InputError(f"{cause}; plan a copy of its folder, and name that as day", "planner")
        return day
    rules = planning_rules(day)
    if relax:
        own = {one.name: getattr(day.rules, one.name) for one in fields(Rules)}
        changed = {key: new for key, new in own.items() if new != getattr(before.rules, key)}
        rules = _strictest(replace(rules, **changed))
    with within("planner"):
        given: dict[str, Any] = {key: whole(value, key) for key, value in planner.items()}
        staffing = replace(usual := _staffing_like(day), **given)
    if staffing == usual and rules == planning_rules(day):
        return day
    return _planned(day, made, rules, staffing)


def _planned(day: Day, made: Generated, rules: Rules, staffing: Staffing) -> Day:
    with within("rules"):
        plan = plan_crew(replace(day, rules=rules), staffing, cached=True)
        lost = sorted(day.driven & plan.uncovered.keys())
        if len(lost) > MOST_LOST * len(day.driven):
            raise InputError(
                f"under these rules, which are in minutes, no duty can drive {len(lost):,} of the"
                f" {len(day.driven):,} tasks, such as {lost[0]}: {plan.uncovered[lost[0]]}"
            )
    made = replace(made, duties=plan.duties, rules=rules, staffing=staffing)
    return replace(day, duties=plan.duties, _generated=made)


def _strictest(*rules: Rules) -> Rules:
    """The strictest value of each rule. No overtime is planned, so its limit keeps the default."""
    return Rules(
        min_connection=max(one.min_connection for one in rules),
        min_break=max(one.min_break for one in rules),
        max_stretch=min(one.max_stretch for one in rules),
        max_duty=_least(one.max_duty for one in rules),
        max_driving=_least(one.max_driving for one in rules),
        break_totals=_binding({total for one in rules for total in one.break_totals}),
    )


def _least(limits: Iterable[int | None]) -> int | None:
    return min((limit for limit in limits if limit is not None), default=None)


def _binding(totals: set[BreakTotal]) -> tuple[BreakTotal, ...]:
    """The totals that no other one implies."""
    kept: list[BreakTotal] = []
    for total in sorted(totals, key=lambda total: (total.over, -total.minutes)):
        if total.minutes > (kept[-1].minutes if kept else 0):
            kept.append(total)
    return tuple(kept)
