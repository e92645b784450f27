"""Every completion of a small problem, and its best schedule, judged by the checker alone."""

from collections import defaultdict
from functools import cache
from itertools import count, islice, product
from math import inf
from typing import NamedTuple

from ortools.sat.python import cp_model

from rescheduler import Drive, Ride, Solution, TaxiTrip
from rescheduler.checker.cost import completion_cost
from rescheduler.checker.recovery import Robustness
from rescheduler.common.duty_rules import DutyRuleChecker, is_broken
from tests.rescheduler.random_problems import random_problem

MOST_ROUTES = 400


class Option(NamedTuple):
    cost: int
    legs: tuple


def driven(legs):
    return [leg.task for leg in legs if isinstance(leg, Drive)]


def ridden(legs):
    return [leg.task for leg in legs if isinstance(leg, Ride)]


@cache
def random_cases(number, instant=False, optional=False):
    """The first random problems that are quick to enumerate, by seed."""
    cases = ((seed, BruteForce(random_problem(seed, instant, optional))) for seed in count())
    return dict(islice((case for case in cases if case[1].is_quick()), number))


class BruteForce:
    def __init__(self, problem):
        self.problem = problem
        self.checker = DutyRuleChecker.of(problem)
        self.robustness = Robustness(self.checker)
        self.completions = cache(self._completions)
        self.options = cache(self._options)

    def is_quick(self):
        beyond = (islice(self._all_routes(duty), MOST_ROUTES, None) for duty in self.problem.duties)
        return all(next(routes, None) is None for routes in beyond)

    def must_be_robust(self, duty, policy):
        return policy == "sqr" or (policy == "wqr" and is_broken(self.problem, duty))

    def allows(self, duty, legs, robust):
        if any(self.checker.violations(duty, legs)):
            return False
        return not robust or self.robustness.violation(duty, legs) is None

    def cost_as_changed(self, duty, legs):
        """The checker's cost, but the planned rest too pays what a changed duty does."""
        problem, costs = self.problem, self.problem.costs
        if legs != problem.planned_rest(duty):
            return completion_cost(self.checker, duty, legs)
        overtime = max(0, self.checker.after(duty, duty.legs).time - duty.ends)
        return costs.changed_duty + costs.overtime_minute * overtime

    def reordered(self, legs):
        """Whether some scenario puts the tasks of a completion in another order."""
        tasks = [self.problem.timetable[leg.task] for leg in legs if not isinstance(leg, TaxiTrip)]
        for scenario in self.problem.scenarios:
            versions = (scenario.changes.get(task.id, task) for task in tasks)
            departures = [version.departs for version in versions if version]
            if departures != sorted(departures):
                return True
        return False

    def least_reduced_cost(self, duty, robust, multipliers, usable, no_rides, reorder=True):
        return min(
            (
                cost - sum(multipliers[task] for task in driven(legs))
                for cost, legs in self.options(duty, robust)
                if usable.issuperset(driven(legs) + ridden(legs))
                and no_rides.isdisjoint(ridden(legs))
                and (reorder or not robust or not self.reordered(legs))
            ),
            default=inf,
        )

    def optimum(self, policy, unrecoverable=0):
        """The cost of the best schedule, and that schedule."""
        problem, model = self.problem, cp_model.CpModel()
        cancelled = {task: model.new_bool_var(task) for task in problem.open_tasks}
        stranded = {duty.id: model.new_bool_var(duty.id) for duty in problem.duties}
        choices = [
            (duty, option, model.new_bool_var(""))
            for duty in problem.duties
            for option in self._choices(duty, self.must_be_robust(duty, policy))
        ]
        exempt = [
            (duty, option, model.new_bool_var(""))
            for duty in problem.duties
            if unrecoverable and self.must_be_robust(duty, policy)
            for option in self._choices(duty, False)
        ]
        model.add(sum(chosen for _, _, chosen in exempt) <= unrecoverable)
        choices += exempt
        for duty in problem.duties:
            model.add_exactly_one(stranded[duty.id], *(x for d, _, x in choices if d is duty))
        for task, dropped in cancelled.items():
            model.add_exactly_one(dropped, *(x for _, o, x in choices if Drive(task) in o.legs))
        for _, option, chosen in choices:
            for task in ridden(option.legs):
                model.add_implication(chosen, ~cancelled[task])
        model.minimize(
            sum(option.cost * chosen for _, option, chosen in choices)
            + sum(stranded.values()) * (problem.costs.changed_duty + problem.costs.stranded)
            + sum(problem.cancel_cost(problem.timetable[t]) * x for t, x in cancelled.items())
        )
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(model) == cp_model.OPTIMAL
        return round(solver.objective_value), Solution(
            {duty.id: option.legs for duty, option, chosen in choices if solver.value(chosen)},
            frozenset(name for name, chosen in stranded.items() if solver.value(chosen)),
            frozenset(name for name, chosen in cancelled.items() if solver.value(chosen)),
        )

    def taxi_times(self, position, latest_end):
        return range(position.time, latest_end + 1)

    def _choices(self, duty, robust):
        plan = self.problem.planned_rest(duty)
        kept = [Option(0, plan)] if self.allows(duty, plan, robust) else []
        return kept + [option for option in self.options(duty, robust) if option.legs != plan]

    def _options(self, duty, robust):
        """For each choice of tasks and roles the cheapest completion, priced as a changed one."""
        cheapest = (
            next((o for o in alike if self.allows(duty, o.legs, robust)), None)
            for alike in self.completions(duty).values()
        )
        return [option for option in cheapest if option]

    def _completions(self, duty):
        """All that get home in time, licences aside, by tasks and roles, cheapest first."""
        alike = defaultdict(list)
        for route in self._all_routes(duty):
            roles = ([leg, Drive(leg.task)] if isinstance(leg, Ride) else [leg] for leg in route)
            for legs in product(*roles):
                tasks = tuple(leg for leg in legs if not isinstance(leg, TaxiTrip))
                alike[tasks].append(Option(self.cost_as_changed(duty, legs), legs))
        return {tasks: sorted(found, key=lambda o: o.cost) for tasks, found in alike.items()}

    def _all_routes(self, duty):
        return self._routes(duty, self.checker.after(duty, self.problem.fixed_legs(duty)), ())

    def _routes(self, duty, position, legs):
        """Each way home as a passenger. None holds a task twice."""
        checker, latest_end = self.checker, duty.ends + self.problem.rules.max_overtime
        if checker.can_end(duty, position, bool(legs)):
            yield legs
        steps = [Ride(task) for task in self.problem.open_tasks if Ride(task) not in legs]
        if not legs or isinstance(legs[-1], Ride):
            steps += [
                TaxiTrip(taxi.origin, taxi.destination, departs)
                for taxi in self.problem.taxis
                if taxi.origin == position.place
                for departs in self.taxi_times(position, latest_end)
            ]
        for leg in steps:
            movement = checker.movement(leg)
            if movement.arrives > latest_end or checker.boarding_breach(position, movement):
                continue
            after = checker.moved(position, movement)
            if checker.stretch_breach(after) is None:
                yield from self._routes(duty, after, (*legs, leg))
