"""What a day is measured by beside its cost: the lost train service, and the solver's error."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import rescheduler
from rescheduler import Result, Settings
from sim.errors import RunError
from sim.model.dispatcher import Stage
from sim.model.railway import Railway
from sim.model.record import CostBounds
from sim.policies import BuiltInPolicy, Policy


def lost_train_minutes(railway: Railway) -> int:
    """The planned minutes, from station to station, that no train of the series has run.

    A train that turns makes good what it runs of an opposite train's way. Lateness loses nothing.
    """
    day, plan = railway.day, railway.plan
    vacant: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    extra: Counter[tuple[str, str, str]] = Counter()
    for name in sorted(railway.changed, key=plan.order.__getitem__):
        planned = day.stops[name]
        run = railway.stops[name] if name in railway.timetable else ()
        if run is planned:
            continue
        series = day.services[plan.timetable[name].train].series
        steps = Counter((series, here.station, ahead.station) for here, ahead in pairwise(run))
        for here, ahead in pairwise(planned):
            if steps[step := (series, here.station, ahead.station)]:
                steps[step] -= 1
            else:
                leaves = ahead.arrives if ahead is planned[-1] else ahead.departs
                vacant[step].append(leaves - here.departs)
        extra.update(steps)
    return sum(sum(minutes[extra[step] :]) for step, minutes in vacant.items())


def reference(policy: Policy, stages: Sequence[Stage], *, measure: bool) -> CostBounds:
    """With ``measure``, solve each stage again by ``full``. Otherwise use the stages' own bounds.

    ``full`` says nothing of a policy that minimises something else than the stage's cost, as
    `hedge` and a user's own may, or that may delay trains.
    """
    if not isinstance(policy, BuiltInPolicy) or policy.policy == "hedge" or policy.settings.retime:
        return CostBounds()
    if not measure:
        bounds = [s.result.lower_bound for s in stages if s.result.lower_bound is not None]
        return CostBounds(None, sum(bounds) if len(bounds) == len(stages) else None)
    again = [_solved_in_full(policy, stage) for stage in stages]
    bound = sum(
        max(result.lower_bound or 0, stage.result.lower_bound or 0)
        for result, stage in zip(again, stages, strict=True)
    )
    return CostBounds(sum(result.cost for result in again), bound)


def _solved_in_full(policy: BuiltInPolicy, stage: Stage) -> Result:
    problem, own, _ = stage
    if own.status == "optimal":
        return own
    # No time limit, so that the measurement repeats.
    settings = Settings(method="full", seed=policy.settings.seed, threads=policy.settings.threads)
    try:
        result = rescheduler.solve(problem, policy.solves_as, settings, start=own.solution)
    except Exception as error:
        cause = f"measuring the solver's error raised {type(error).__name__}: {error}"
        raise RunError(cause, problem) from error
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result
