"""The rows and columns of a core problem with copies (thesis 5.7 to 5.16).

Each retimable task counts as one more duty, whose columns are its options: a copy, or cancelling.
An option covers the rows of the copies that it rules out, so that every row asks for one cover:

- a copy has one driver, unless it is ruled out;
- a duty has a seat on a copy, or the copy is ruled out, or neither;
- a task runs late, or the next of its stock runs too early for that, or neither.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rescheduler.checker.cost import completion_cost
from rescheduler.colgen.columns import HOME, NO_TAXI, Columns, below, excess
from rescheduler.colgen.master import Formulation, Rows
from rescheduler.common.compiled import NONE, Floats, Ints
from rescheduler.common.duty_rules import DutyRuleChecker, Movement, Position
from rescheduler.formulations.covering import Core, Covering
from rescheduler.formulations.retiming.copies import Choices, Copy, CopyTables, passed_on
from rescheduler.formulations.schedule import Schedule, strandings
from rescheduler.model import Drive, Duty, Leg, Legs, Solution, TaxiTrip
from rescheduler.pricing.network import build_network

_MOST_WAYS = 12
"""The ways to keep a plan that are followed on from each copy, those with least delay."""


class _Way(NamedTuple):
    delay: int
    legs: Legs
    position: Position
    last: Copy | None


def kept_plans(tables: CopyTables, duties: Ints, checkpoint: Callable[[], None]) -> Columns:
    ways = []
    for duty in duties.tolist():
        checkpoint()
        ways += [(duty, legs) for legs in _legal(tables, tables.problem.duties[duty])]
    hops = [tables.hops(legs) for _, legs in ways]
    return Columns.of((duty for duty, _ in ways), [0] * len(ways), hops)


def _legal(tables: CopyTables, duty: Duty) -> list[Legs]:
    whole, checker = tables.whole, DutyRuleChecker.of(tables.whole)
    ways, previous = [_Way(0, (), checker.after(duty, whole.fixed_legs(duty)), None)], None
    for leg in whole.planned_rest(duty):
        if isinstance(leg, TaxiTrip) and isinstance(previous, TaxiTrip):
            return []
        longer: list[_Way] = []
        for version, movement, copy in _versions(tables, checker, duty, leg):
            delay = copy.delay if copy else 0
            onto = [
                _Way(way.delay + delay, (*way.legs, version), after, copy)
                for way in ways
                if (after := checker.step(way.position, movement, isinstance(leg, Drive)))
                and _stock_turns(tables, way.last, copy)
            ]
            longer += sorted(onto, key=lambda way: way.delay)[:_MOST_WAYS]
        ways, previous = longer, leg
    return [way.legs for way in ways if checker.can_end(duty, way.position, bool(way.legs))]


def _versions(
    tables: CopyTables, checker: DutyRuleChecker, duty: Duty, leg: Leg
) -> Iterator[tuple[Leg, Movement, Copy | None]]:
    if isinstance(leg, TaxiTrip):
        if taxi := checker.movement(leg):
            yield leg, taxi, None
        return
    task = tables.whole.open_tasks.get(leg.task)
    if task is None or (isinstance(leg, Drive) and not duty.may_drive(task)):
        return
    present = tables.copies[tables.task_number[task.id]].delay
    for delay in tables.choices.get(task.id, (present,)):
        copy = Copy(task.id, delay)
        version = type(leg)(tables.tasks[tables.number[copy]].id)
        yield version, task.delayed(delay) if delay else task, copy


def _stock_turns(tables: CopyTables, first: Copy | None, second: Copy | None) -> bool:
    if not first or not second or tables.whole.timetable[first.task].next != second.task:
        return True
    return passed_on(tables.whole, first.task, first.delay) <= second.delay


class Retiming:
    def __init__(
        self, model: Covering, solution: Solution, around: Schedule, core: Core, choices: Choices
    ) -> None:
        """``around`` is the solution without its delays."""
        self._model, self._solution, self._core, whole = model, solution, core, model.tables
        duties = [whole.problem.duties[duty] for duty in core.duties]
        usable = [whole.tasks[task].id for task in np.flatnonzero(core.usable)]
        self.tables = tables = CopyTables(whole.problem, duties, usable, choices, solution.delays)
        self._in_whole = np.array([whole.task_number[copy.task] for copy in tables.copies])
        self._count, self._duties = len(tables.tasks), np.arange(len(duties))
        self._copies = np.flatnonzero(tables.retimable & ~tables.seats)
        self._delay_costs = tables.delays * float(whole.problem.costs.delay_minute)
        self._pricer = model.pricer.for_tables(tables, model.pricer.robust[core.duties])
        self._network = build_network(tables, self._duties, np.ones(self._count, np.bool_))
        self._no_rides = tables.retimable | around.uncovered[self._in_whole]

        drivers, runs = tables.drivers[:, None], tables.runs[self._copies]
        at_work = (drivers["time"] <= runs["departs"]) & (runs["arrives"] <= drivers["latest_end"])
        self._riders, seated = np.nonzero(at_work)
        self._seats = self._copies[seated]
        cancel_costs = self._cancel_costs(around)
        self._options = self._task_options(cancel_costs)
        self.formulation = Formulation(
            self._rows(cancel_costs), self._price, model.unit, model.pricer.checkpoint
        )
        self.present = self._with_seats(self._own(around)) + self._present_options(around)
        """The solution's own columns."""
        self.duals = np.zeros(len(self.formulation.rows.demand))
        self.duals[: self._count] = (
            model.duals[self._in_whole] - self._delay_costs * tables.retimable
        )

    def first_columns(self) -> Columns:
        model, duties = self._model, self._core.duties
        on_time = self._core.usable & ~model.tables.flags(self._solution.delays)
        # A plan that is legal but not quasi-robust is seldom made so by a delay.
        hopeful = np.flatnonzero((model.keepable | model.tables.broken)[duties])
        columns = strandings(self.tables, self._duties)
        columns += kept_plans(self.tables, hopeful, model.pricer.checkpoint)
        columns += self._renumbered(model.warm_columns(duties, on_time))
        columns = columns[~columns.touching(self._no_rides & ~self.tables.retimable, columns.rides)]
        return (self.present + self._with_seats(columns) + self._options).distinct()

    def copy_shares(self, columns: Columns, shares: Floats) -> Floats:
        """How far each copy is chosen, which is how far no option rules it out."""
        options = columns.duties >= len(self._duties)
        ruled_out = columns[options].cover(len(self.duals), shares[options])[: self._count]
        return (1 - ruled_out) * (self.tables.retimable & ~self.tables.seats)

    def as_solution(self, choice: Columns) -> Solution:
        """Its duties may need repair, since it lists no cancellations."""
        tables, old = self.tables, self._solution
        columns = choice[np.argsort(choice.duties)[: len(self._duties)]].without_rows(self._count)
        duties = [duty.id for duty in tables.problem.duties]
        real = columns.renumbered(tables.originals)
        completions = {name: tables.legs(real.hops_of(n)) for n, name in enumerate(duties)}
        stranded = {duties[number] for number in np.flatnonzero(columns.stranded)}
        driven = (tables.copies[number] for number in columns.tasks[columns.drives])
        delays = {name: delay for name, delay in old.delays.items() if name not in tables.choices}
        return Solution(
            {**old.completions, **completions},
            old.stranded.difference(duties) | stranded,
            delays=delays | {copy.task: copy.delay for copy in driven if copy.delay},
        )

    def _rows(self, cancel_costs: Floats) -> Rows:
        """The copies, the seats, and the turns of the rolling stock."""
        tables, packing = self.tables, len(self._seats) + len(self.tables.turns)
        forbidden = 2 * cancel_costs.max() + self._delay_costs.max() + 1
        covered = self._core.tasks[self._in_whole] & ~tables.seats
        ceiling = np.where(tables.retimable, forbidden, cancel_costs) * covered
        floor = np.append(-forbidden * (tables.retimable & covered), np.full(packing, -forbidden))
        return Rows(np.ones(len(floor)), floor, np.append(ceiling, np.zeros(packing)))

    def _cancel_costs(self, around: Schedule) -> Floats:
        """To cancel a task that a duty outside the core rides is taken to strand that duty."""
        others = around.columns[np.setdiff1d(around.columns.duties, self._core.duties)]
        ridden, costs = others.held(len(around.drivers))[self._in_whole], self.tables.problem.costs
        return np.asarray(self.tables.cancel_costs + ridden * (costs.changed_duty + costs.stranded))

    def _task_options(self, cancel_costs: Floats) -> Columns:
        """An option for each copy, and then one to cancel each task."""
        tables, copies, first_turn = self.tables, self._copies, self._count + len(self._seats)
        originals = np.unique(tables.originals[copies])
        tasks = np.append(tables.originals[copies], originals)
        picks = np.append(copies, np.full(len(originals), NONE))
        ruled = np.append(copies, self._seats)
        ruled_rows = np.append(copies, self._count + np.arange(len(self._seats)))
        hops = []
        for task, pick in zip(tasks.tolist(), picks.tolist(), strict=True):
            rows = ruled_rows[(tables.originals[ruled] == task) & (ruled != pick)].tolist()
            rows += [n for n, (a, b) in enumerate(tables.turns, first_turn) if pick in a + b]
            hops.append([*((row, NO_TAXI, 0, True) for row in rows), (HOME, NO_TAXI, 0, False)])
        costs = np.append(self._delay_costs[copies], cancel_costs[originals])
        return Columns.of(len(self._duties) + originals.searchsorted(tasks), costs, hops)

    def _present_options(self, around: Schedule) -> Columns:
        present = np.flatnonzero(self.tables.originals[self._copies] == self._copies)
        cancelling = len(self._copies) + np.arange(len(present))
        lost = around.uncovered[self._in_whole[self._copies[present]]]
        return self._options[np.where(lost, cancelling, present)]

    def _with_seats(self, columns: Columns) -> Columns:
        seats = self._riders * self._count + self._seats
        rides = np.flatnonzero(columns.rides & self.tables.retimable[np.maximum(columns.tasks, 0)])
        taken = columns.duties[columns.owners[rides]] * self._count + columns.tasks[rides]
        return columns.with_rows(columns.owners[rides], self._count + seats.searchsorted(taken))

    def _price(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """One call for each duty whose seats have a price, and one for all the others.

        A seat also pays what its copy's option has in excess. Its dual could fall that far for
        free, so this saves rounds, but the Lagrangian value is then no bound.
        """
        tables, real = self.tables, duties < len(self._duties)
        tolls, prices = np.zeros(self._count), -duals[self._count :][: len(self._seats)]
        tolls[self._copies] = excess(self._options, duals)[: len(self._copies)]
        tolls = np.minimum(tolls, self._delay_costs)
        priced = prices > tolls[self._seats] + self._model.unit / 10
        alone = np.intersect1d(self._riders[priced], duties)
        parts = [self._options]
        for group in filter(len, [np.setdiff1d(duties[real], alone), *alone[:, None]]):
            own, fares = priced & (self._riders == group[0]), tolls.copy()
            fares[self._seats[own]] = prices[own]
            worth = np.where(tables.seats, -fares[tables.trains], duals[: self._count])
            own_limits = limits[duties.searchsorted(group)]
            found = self._pricer.price(self._network, worth, self._no_rides, group, own_limits)
            parts.append(self._with_seats(tables.with_seats_as_rides(found)))
        new = below(Columns.join(parts), duals, duties, limits)
        self._model.statistics.count_round(int(real.sum()), len(new))
        return new

    def _own(self, around: Schedule) -> Columns:
        """The duties' present columns, at what they cost with the delays."""
        own, solution = self._renumbered(around.columns[self._core.duties]), self._solution
        checker = DutyRuleChecker.of(self.tables.whole, solution.delays)
        for number, duty in enumerate(self.tables.problem.duties):
            if duty.id in solution.completions and duty.id not in solution.stranded:
                own.costs[number] = completion_cost(checker, duty, solution.completions[duty.id])
        return own

    def _renumbered(self, columns: Columns) -> Columns:
        """Columns of the whole problem, on the copies at the present delays."""
        present = np.unique(self.tables.originals)
        numbers = np.full(len(self._core.tasks), NONE)
        numbers[self._in_whole[present]] = present
        duties = np.searchsorted(self._core.duties, columns.duties)
        return replace(columns.renumbered(numbers), duties=duties, costs=columns.costs.copy())
