"""The crew planner: a timetable goes in, and legal duties come out."""

from collections.abc import Callable

from scenarios.day import Day, Staffing
from scenarios.planning.plan import CrewPlan, load_plan, plan_key, store_plan

__all__ = ["CrewPlan", "Staffing", "plan_crew"]


def plan_crew(
    day: Day,
    staffing: Staffing | None = None,
    *,
    cached: bool = False,
    progress: Callable[[float], None] | None = None,
) -> CrewPlan:
    """Plan duties and reserves for a day's tasks, whatever duties it has now.

    The same input gives the same plan on every machine. If ``cached``, the plan is kept on disk,
    in the folder that ``RAILCREW_CACHE`` names or else in the user's cache folder.
    ``progress`` is called now and then with the share of the steps that is done.
    """
    staffing = staffing or Staffing()
    key = plan_key(day, staffing) if cached else None
    if key and (plan := load_plan(key)):
        return plan
    # Imported late, since a plan from the cache has no need of the compiler.
    from scenarios.planning.planner import make_plan

    plan = make_plan(day, staffing, progress or (lambda _: None))
    if key:
        store_plan(key, plan)
    return plan
