"""Small hand-written policies, so that the simulation is tested apart from the solver."""

from dataclasses import replace

from rescheduler import Drive, Solution, TaxiTrip, check
from rescheduler.common.duty_rules import DutyRuleChecker


def _legal(problem, duty, legs):
    return not any(DutyRuleChecker.of(problem).violations(duty, legs))


def _without_riders_on_cancelled(problem, completions):
    """Strand whoever rides a task without a driver, until nobody does."""
    while True:
        driven = {leg.task for legs in completions.values() for leg in legs if type(leg) is Drive}
        stuck = [
            name
            for name, legs in completions.items()
            if any(type(leg) is not TaxiTrip and leg.task not in driven for leg in legs)
        ]
        if not stuck:
            stranded = frozenset(duty.id for duty in problem.duties if duty.id not in completions)
            cancelled = frozenset(problem.open_tasks) - driven
            return Solution(completions, stranded, cancelled)
        for name in stuck:
            del completions[name]


class GiveUp:
    """Strands every broken duty, and cancels what it would have driven."""

    name = "give up"

    def mend(self, problem, duty):
        return None

    def reschedule(self, problem):
        completions = {}
        for duty in problem.duties:
            legs = problem.planned_rest(duty)
            legs = legs if _legal(problem, duty, legs) else self.mend(problem, duty)
            if legs is not None:
                completions[duty.id] = legs
        return _without_riders_on_cancelled(problem, completions)


class TaxiOnward(GiveUp):
    """Sends a broken duty by taxi to the first planned leg from which its rest is legal."""

    name = "taxi onward"

    def mend(self, problem, duty):
        here = DutyRuleChecker.of(problem).after(duty, problem.fixed_legs(duty))
        rest = problem.planned_rest(duty)
        for tail in (rest[skipped:] for skipped in range(len(rest) + 1)):
            first = DutyRuleChecker.of(problem).movement(tail[0]) if tail else None
            target = first.origin if first else duty.base
            taxi = TaxiTrip(here.place, target, max(here.time, problem.now))
            for legs in (tail, (taxi, *tail)):
                if _legal(problem, duty, legs):
                    return legs
        return None


class Dawdling(TaxiOnward):
    """Also delays each of some tasks in each stage, with their stock, wherever that is legal."""

    name = "dawdling"

    def __init__(self, minutes, wanted):
        self.minutes, self.wanted = minutes, wanted

    def reschedule(self, problem):
        solution = super().reschedule(problem)
        for task in filter(self.wanted, problem.open_tasks.values()):
            delays, late = dict(solution.delays), self.minutes
            while task and late > delays.get(task.id, 0):
                delays[task.id] = late
                onward = problem.open_tasks.get(task.next)
                late += task.arrives + task.min_turn - onward.departs if onward else 0
                task = onward
            if check(problem, tried := replace(solution, delays=delays)).legal:
                solution = tried
        return solution


class Forgetful(GiveUp):
    """Leaves a task without a driver, and does not cancel it."""

    name = "forgetful"

    def reschedule(self, problem):
        solution = super().reschedule(problem)
        return replace(solution, cancelled=frozenset(sorted(solution.cancelled)[1:]))


class Scripted:
    """Gives the schedules that it was handed, one for each stage."""

    name = "scripted"

    def __init__(self, *solutions):
        self.solutions = list(solutions)

    def reschedule(self, problem):
        solution = self.solutions.pop(0)
        assert check(problem, solution).legal, check(problem, solution).violations
        return solution
