"""A study's labour rules, and the generated duties that must keep them."""

from dataclasses import replace

from rescheduler import BreakTotal, InputError, Rules
from rescheduler.common.errors import within
from scenarios.day import Day
from scenarios.planning import plan_crew
from scenarios.planning.covered_day import breaches

MOST_LOST = 0.05
"""The share of its tasks that a day may lose to stricter rules and still be the same day."""


def planning_rules(day: Day) -> Rules:
    """The stricter of the day's rules and those that its duties were generated under.

    So a study that relaxes a rule gives the rescheduler more room on the same plans.
    """
    return _strictest(day.rules, day.generated.rules if day.generated else day.rules)


def with_fitting_duties(day: Day) -> Day:
    """The day, planned again if its duties are generated and break its rules."""
    made, rules = day.generated, planning_rules(day)
    if made is None or rules == _strictest(made.rules, made.rules) or not breaches(day):
        return day
    with within("rules"):
        plan = plan_crew(replace(day, rules=rules), made.staffing, cached=True)
        lost = sorted(day.driven & plan.uncovered.keys())
        if len(lost) > MOST_LOST * len(day.driven):
            raise InputError(
                f"under these rules, which are in minutes, no duty can drive {len(lost):,} of the"
                f" {len(day.driven):,} tasks, such as {lost[0]}: {plan.uncovered[lost[0]]}"
            )
    made = replace(made, duties=plan.duties, rules=rules)
    return replace(day, duties=plan.duties, _generated=made)


def _strictest(one: Rules, other: Rules) -> Rules:
    """No overtime is planned, so its limit is left at the default."""
    return Rules(
        min_connection=max(one.min_connection, other.min_connection),
        min_break=max(one.min_break, other.min_break),
        max_stretch=min(one.max_stretch, other.max_stretch),
        max_duty=_least(one.max_duty, other.max_duty),
        max_driving=_least(one.max_driving, other.max_driving),
        break_totals=_binding({*one.break_totals, *other.break_totals}),
    )


def _least(*limits: int | None) -> int | None:
    return min((limit for limit in limits if limit is not None), default=None)


def _binding(totals: set[BreakTotal]) -> tuple[BreakTotal, ...]:
    """The totals that no other one implies."""
    kept: list[BreakTotal] = []
    for total in sorted(totals, key=lambda total: (total.over, -total.minutes)):
        if total.minutes > (kept[-1].minutes if kept else 0):
            kept.append(total)
    return tuple(kept)
