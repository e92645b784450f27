"""When the taxis of a schedule leave. The cost leaves that open, but it matters to the driver."""

from collections.abc import Iterator
from dataclasses import replace

from rescheduler.checker.recovery import Robustness, must_be_robust
from rescheduler.common.duty_rules import DutyRuleChecker
from rescheduler.model import Duty, Legs, PolicyName, Problem, Solution, TaxiTrip


def with_timely_taxis(problem: Problem, solution: Solution, policy: PolicyName) -> Solution:
    """A legal schedule at no higher cost, with its waits for taxis moved to canteens."""
    timing = _Timing(DutyRuleChecker.of(problem, solution.delays), policy)
    completions = dict(solution.completions)
    for duty in problem.duties:
        if (legs := completions.get(duty.id)) and legs != problem.planned_rest(duty):
            completions[duty.id] = timing.completion(duty, legs)
    return replace(solution, completions=completions)


class _Timing:
    def __init__(self, checker: DutyRuleChecker, policy: PolicyName) -> None:
        self._checker, self._problem, self._policy = checker, checker.problem, policy
        self._robustness = Robustness(checker)

    def completion(self, duty: Duty, legs: Legs) -> Legs:
        for index, leg in enumerate(legs):
            if isinstance(leg, TaxiTrip):
                before, after = legs[:index], legs[index + 1 :]
                times = self._better_times(leg, self._best_time(duty, before, leg, after))
                others = ((*before, replace(leg, departs=time), *after) for time in times)
                legs = next((other for other in others if self._may_take(duty, other, legs)), legs)
        return legs

    def _best_time(self, duty: Duty, before: Legs, taxi: TaxiTrip, after: Legs) -> int:
        checker, problem = self._checker, self._problem
        if taxi.origin not in problem.canteens:
            return max(problem.now, checker.after(duty, problem.fixed_legs(duty) + before).time)
        if taxi.destination in problem.canteens or not after:
            return taxi.departs
        train = checker.movement(after[0])
        minutes = problem.taxi_minutes[taxi.origin, taxi.destination]
        latest = train.departs - problem.min_connection(taxi.destination) - minutes if train else 0
        return max(taxi.departs, latest)

    def _better_times(self, taxi: TaxiTrip, best: int) -> Iterator[int]:
        """The best time, and the nearest to it on the taxi's own side of t2.

        Only a taxi that leaves from t2 on can be dropped, and ``hedge`` has counted on the side.
        """
        outlook, times = self._problem.outlook, [best]
        if outlook and (best < outlook.known_at) != (taxi.departs < outlook.known_at):
            same_side = outlook.known_at - (taxi.departs < outlook.known_at)
            times = [same_side] if self._policy == "hedge" else [best, same_side]
        return (time for time in times if time != taxi.departs)

    def _may_take(self, duty: Duty, legs: Legs, present: Legs) -> bool:
        """Whether the legs are legal, and lose no recovery that the policy asks for."""
        if any(self._checker.violations(duty, legs)):
            return False
        robust = must_be_robust(self._problem, duty, self._policy)
        if not (robust and self._robustness.violation(duty, legs)):
            return True
        return self._robustness.violation(duty, present) is not None
