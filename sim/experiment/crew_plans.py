"""Making a study's crew plans before its days are simulated."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import TypeAlias

import loky

from rescheduler import Duty
from rescheduler.common.progress import with_progress
from scenarios import Study
from scenarios.planning.covered_day import undriven
from scenarios.study.crew_plans import PlanKey, crew_plan, plan_key

Plans: TypeAlias = Mapping[PlanKey, tuple[Duty, ...]]


def make_plans(study: Study, workers: int | None, progress: bool | None) -> Plans:
    """Every generated plan that some replication needs, at any point of the sweep."""
    if study.crew_plans == 1:
        return {}
    numbers = range(min(study.crew_plans, study.replications))
    wanted = {plan_key(point.study, n): point.study for point in study.points() for n in numbers}
    # The planner spends its time in compiled code, which leaves other threads free to run.
    threads = ThreadPoolExecutor(min(workers or loky.cpu_count(), loky.cpu_count()))
    try:
        plans = {key: threads.submit(crew_plan, point, key) for key, point in wanted.items()}
        for plan in with_progress(as_completed(plans.values()), len(plans), "crew plans", progress):
            plan.result()
    finally:
        threads.shutdown(cancel_futures=True)
    return {key: plan.result() for key, plan in plans.items()}


def most_undriven(study: Study, plans: Plans) -> int:
    """The most of the study's tasks that any one plan leaves without a driver."""
    own = (point.study.day.duties for point in study.points() if point.study.day is not study.day)
    return max(
        (len(undriven(replace(study.day, duties=d))) for d in plans.values() or own), default=0
    )
