"""The crew plans that a study's replications are spread over."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rescheduler import Duty, InputError, Rules
from rescheduler.common.errors import within
from scenarios.day import Day, Staffing
from scenarios.planning import plan_crew
from scenarios.study.rules import planning_rules
from scenarios.study.study import Study


class PlanKey(NamedTuple):
    """Which of a study's plans is meant. The points of a sweep mostly share theirs."""

    number: int
    rules: Rules


def plan_key(study: Study, number: int) -> PlanKey:
    return PlanKey(number, planning_rules(study.day))


def crew_plan(study: Study, key: PlanKey) -> tuple[Duty, ...]:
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
