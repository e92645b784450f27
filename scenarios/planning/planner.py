"""Planning a day's crew: covering its tasks with few paid hours, and adding the reserves.

Working from dawn and from night towards the middle of the day, each task without a driver gets
the duty that drives most of what is left. Then, round after round, the thinnest duties are
dissolved, the others are searched for afresh in a longer shift so that they take up the freed work,
and what remains is covered as before. Values are integers and all limits are counts, so every
machine finds the same plan.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from random import Random

import numpy as np

from rescheduler import Drive, Duty, InputError, Leg, Ride, Solution, Task, TaxiTrip, check
from rescheduler.common.errors import unknown
from rescheduler.common.validation import refuse_oversized, validate
from scenarios.day import Day, Staffing, in_order
from scenarios.planning.graph import (
    FAR,
    SIGN_OFF,
    SIGN_ON,
    Graph,
    Home,
    Limits,
    SearchNetwork,
    build_events,
    build_graph,
    build_homes,
    build_limits,
    neighbourhoods,
)
from scenarios.planning.plan import CrewPlan
from scenarios.planning.reserves import base_names, by_base, reserve_duties
from scenarios.planning.round_trips import RoundTrips, Shortlist, round_trips
from scenarios.planning.search import MINUTE, TAXI, Cover, DutyDraft, ShiftWindow
from scenarios.planning.uncovered_tasks import FORCING_PRICE, cover_remaining_tasks, reasons

_DUTIES_A_RESERVE = 11
_RESERVE_MINUTES_A_DUTY = 44

_REVISIONS = 2  # Of every duty, in each round.
# In each round, a duty is dissolved if it alone drives less than this percentage of its shift,
_THIN = 40, 35, 30, 25
_THIN_DRIVING = 60  # and less than this percentage of ``max_driving``.
_SPREAD = 30  # Minutes by which shifts differ in length, lest all drivers go home at once.
_SLACK = 45  # Minutes in which a driver from another base may catch a train to the task.
_FEW_TAXIS = 5  # Above this percentage of duties with a taxi, taxis are made expensive.
_EXPENSIVE_TAXI = 400 * MINUTE

_STEPS = 4 + len(_THIN) * (_REVISIONS + 1)
"""How many times `_cover` reports a step."""


def make_plan(day: Day, staffing: Staffing, progress: Callable[[float], None]) -> CrewPlan:
    validate(replace(day, duties=()).as_problem())
    licences = _licences_by_base(day, staffing.licences or {})
    if not day.tasks:
        return CrewPlan((), {})
    tasks = in_order(day.tasks)
    graph, limits, steps = build_graph(day, tasks), build_limits(day.rules, staffing), count(1)
    homes = build_homes(day, tasks, licences, limits.longest)
    drafts = _cover(day, graph, homes, limits, staffing, lambda: progress(next(steps) / _STEPS))
    duties = _active_duties(day, tasks, licences, drafts, limits.least_paid)
    uncovered = reasons(replace(day, duties=duties), tasks, graph, homes, limits)
    reserves = staffing.reserves
    if reserves is None:
        reserves = -(-len(duties) // _DUTIES_A_RESERVE)
    refuse_oversized({"duties": len(duties) + reserves})
    duties += tuple(reserve_duties(duties, reserves, day.rules, base_names(day)))
    problem = replace(day, duties=duties).as_problem()
    if faults := check(problem, Solution(cancelled=frozenset(uncovered))).violations:
        raise RuntimeError(f"the crew planner broke a rule: {faults[0]}")
    return CrewPlan(duties, uncovered)


def _active_duties(
    day: Day,
    tasks: Sequence[Task],
    licences: Mapping[str, frozenset[str] | None],
    drafts: Sequence[DutyDraft],
    least_paid: int,
) -> tuple[Duty, ...]:
    """The drafts as duties, numbered at each base in the order in which they start."""
    bases = list(licences)
    taxis = {(taxi.origin, taxi.destination): taxi.minutes for taxi in day.taxis}
    drivers, duties = _drivers(tasks, drafts), []
    for number, draft in enumerate(drafts):
        base, work = bases[draft.base], [tasks[task] for task in draft.tasks]
        legs: list[Leg] = [Drive(t.id) if drivers[t.id] == number else Ride(t.id) for t in work]
        leaves, returns = work[0].departs, work[-1].arrives
        if work[0].origin != base:
            leaves -= taxis[base, work[0].origin]
            legs.insert(0, TaxiTrip(base, work[0].origin, leaves))
        if work[-1].destination != base:
            legs.append(TaxiTrip(work[-1].destination, base, returns))
            returns += taxis[work[-1].destination, base]
        starts = max(0, leaves - SIGN_ON)
        ends = max(returns + SIGN_OFF, starts + least_paid)
        duties.append(Duty("", base, starts, ends, tuple(legs), licences[base]))
    names = base_names(day)
    return tuple(
        replace(duty, id=f"{names[base]} {number}")
        for base, own in by_base(duties).items()
        for number, duty in enumerate(own, start=1)
    )


def _drivers(tasks: Sequence[Task], drafts: Sequence[DutyDraft]) -> dict[str, int]:
    """The draft that drives each task. If several could, the one already on the train does."""
    runs = []
    for number, draft in enumerate(drafts):
        run, stays = [], set(draft.stays.tolist())
        for task in sorted(draft.drives.tolist()):
            run.append(task)
            if task not in stays:
                runs.append((run, number))
                run = []
    # The run that begins first, or else is longest, is written last.
    runs.sort(key=lambda run: (run[0][0], -len(run[0])), reverse=True)
    return {tasks[task].id: number for run, number in runs for task in run}


def _licences_by_base(
    day: Day, given: Mapping[str, frozenset[str]]
) -> dict[str, frozenset[str] | None]:
    bases = sorted(place.id for place in day.places.values() if place.base)
    if not bases:
        cause = "no station is a crew base; set base to yes for at least one relief point"
        raise InputError(cause, "stations")
    for base in bases:
        if not day.places[base].relief:
            raise InputError(f"the crew base {base!r} is not a relief point", "stations")
    for base in given:
        if base not in bases:
            raise InputError(unknown("crew base", base, bases), "licences")
    return {base: given.get(base) for base in bases}


def _cover(
    day: Day,
    graph: Graph,
    homes: Sequence[Home],
    limits: Limits,
    staffing: Staffing,
    step: Callable[[], None],
) -> list[DutyDraft]:
    """Drafts of about the usual length, and of up to the longest where nothing else helps."""
    state = Cover(graph, homes, limits, staffing.driver_change * MINUTE)
    moves = _LocalSearch(day, state, staffing)
    step()
    moves.fill()
    for length in (limits.extended, limits.longest):
        if moves.excess_taxis():
            moves.avoid_taxis(length)
    step()
    best = moves.rank(), list(state.drafts)
    for share in _THIN:
        moves.dissolve_thin(share)
        moves.fill(only_by_taxi=True)  # Such duties need the freed work most, and choose first.
        for _ in range(_REVISIONS):
            moves.revise()
            step()
        state.prices += state.worth * (state.drivers == 0)  # Uncovered tasks get dearer.
        moves.fill()
        step()
        if moves.rank() <= best[0]:
            best = moves.rank(), list(state.drafts)
    state.restore(best[1])
    # From here on each task is covered at any expense, and revising only sheds needless rides.
    state.prices[:] = FORCING_PRICE
    cover_remaining_tasks(day, state, staffing.buffer)
    step()
    moves.revise()
    if moves.drop_stuck():
        cover_remaining_tasks(day, state, staffing.buffer)
    moves.drop_needless()
    step()
    return state.drafts


class _LocalSearch:
    """The ways in which the drafts are changed."""

    def __init__(self, day: Day, state: Cover, staffing: Staffing) -> None:
        self.state, self.random = state, Random(staffing.seed)
        graph, limits = self.graph, self.limits = state.graph, state.limits
        since_dawn = graph.departs - graph.departs.min()
        until_night = graph.arrives.max() - graph.arrives
        self.early = since_dawn <= until_night
        self.order = np.argsort(np.minimum(since_dawn, until_night), kind="stable")
        events = build_events(day, graph, staffing.buffer)
        self.networks = [
            (base, SearchNetwork(graph, events, state.homes[base]).restricted(tasks))
            for base, tasks in neighbourhoods(graph, state.homes, limits.longest)
        ]
        self.nearest, self.quickest = Shortlist(len(self.order)), Shortlist(len(self.order))
        self.by_train = np.zeros(len(self.order), np.bool_)
        """Whether some base's drivers can work the task without a taxi."""
        for number, (_, network) in enumerate(self.networks):
            self._shortlist(number, network)

    def _shortlist(self, number: int, network: SearchNetwork) -> None:
        graph, _, home = network
        out, back = home.least_out[graph.origin], home.least_back[graph.destination]
        at_best = RoundTrips(graph.number, graph.departs - out, graph.arrives + back)
        self.nearest.offer(number, at_best, np.where(self.early[graph.number], out, back))
        trains, taxis = (
            round_trips(network, self.limits, self.limits.extended, taxis=allowed)
            for allowed in (False, True)
        )
        self._offer_by_train(number, trains)
        self.quickest.offer(number, taxis, taxis.returns - taxis.leaves + FAR)

    def _offer_by_train(self, number: int, trips: RoundTrips) -> None:
        self.by_train[trips.tasks] = True
        self.quickest.offer(number, trips, trips.returns - trips.leaves)

    def rank(self) -> tuple[int, int]:
        """The number of tasks without a driver, and the cost. Each excess taxi costs a duty."""
        state = self.state
        minutes = sum(draft.paid + _RESERVE_MINUTES_A_DUTY for draft in state.drafts)
        minutes += self.limits.usual * self.excess_taxis()
        kept = int(np.count_nonzero(state.stays))
        return int((state.drivers == 0).sum()), minutes * MINUTE - kept * state.stay_price

    def excess_taxis(self) -> int:
        drafts = self.state.drafts
        return max(0, sum(draft.taxis > 0 for draft in drafts) - _FEW_TAXIS * len(drafts) // 100)

    def avoid_taxis(self, length: int) -> None:
        """Plan again, with taxis only for the tasks that no duty of this length reaches by train.

        Those tasks come first, so that the few duties with a taxi take as many of them as they can.
        """
        state = self.state
        kept = [draft for draft in state.drafts if self._avoids_taxis and not draft.taxis]
        if length > self.limits.extended:
            wanted = ~self.by_train
            for number, (_, network) in enumerate(self.networks):
                trips = round_trips(network, self.limits, length, taxis=False)
                self._offer_by_train(number, trips.where(wanted[trips.tasks]))
        state.taxi_price = _EXPENSIVE_TAXI
        state.prices = 2 * state.worth + 2 * _EXPENSIVE_TAXI * ~self.by_train
        self.order = self.order[np.argsort(self.by_train[self.order], kind="stable")]
        state.restore(kept)
        self.fill()

    def fill(self, *, only_by_taxi: bool = False) -> None:
        """Open a duty for each task that is still without a driver when its turn comes."""
        state = self.state
        wanted = (state.drivers == 0) & ~(self.by_train & only_by_taxi)
        for task in self.order[wanted[self.order]].tolist():
            if state.drivers[task] or state.minutes[task] > self.limits.max_driving:
                continue
            state.prices[task] += FORCING_PRICE
            draft = self._duty_for(task)
            state.prices[task] -= FORCING_PRICE
            if draft:
                state.add(draft)

    def _duty_for(self, task: int) -> DutyDraft | None:
        """The first duty found for a task. While taxis are expensive, they are tried last."""
        for taxis in (False, True) if self._avoids_taxis and self.by_train[task] else (True,):
            for number, shifts in self._shifts_for(task):
                _, draft = self.state.search(*self.networks[number], *shifts, taxis=taxis)
                if draft and task in draft.tasks:
                    return draft
        return None

    @property
    def _avoids_taxis(self) -> bool:
        return self.state.taxi_price != TAXI

    def dissolve_thin(self, share: int) -> None:
        state, limits = self.state, self.limits
        thin = min(share * limits.usual, _THIN_DRIVING * limits.max_driving) * MINUTE
        for draft in state.release_each(state.drafts):
            if 100 * state.worth[draft.drives][state.drivers[draft.drives] == 0].sum() >= thin:
                state.add(draft)

    def revise(self) -> None:
        """Search for each duty afresh, given all the others. Drop it if it is not needed."""
        state = self.state
        for draft in state.release_each(sorted(state.drafts, key=lambda _: self.random.random())):
            shift, taxis = self._shift_around(draft), draft.taxis > 0 or not self._avoids_taxis
            value, other = state.search(draft.base, draft.network, shift, taxis=taxis)
            better = other if other and value >= state.value(draft) else draft
            if not state.drivers[better.drives].all():
                state.add(better)

    def drop_needless(self) -> None:
        """Drop each draft whose tasks others can drive, starting with the most paid minutes."""
        state = self.state
        for draft in state.release_each(sorted(state.drafts, key=lambda draft: -draft.paid)):
            if not state.drivers[draft.drives].all():
                state.add(draft)

    def drop_stuck(self) -> bool:
        """Drop each draft that rides a task whose driver has since left it. True if any did."""
        state, before = self.state, len(self.state.drafts)
        while not all(sound := [state.drivers[draft.tasks].all() for draft in state.drafts]):
            state.restore([draft for draft, kept in zip(state.drafts, sound, strict=True) if kept])
        return len(state.drafts) < before

    def _shifts_for(self, task: int) -> Iterator[tuple[int, list[ShiftWindow]]]:
        """From the nearest base on, shifts that begin with an early task or end with a late one."""
        limits, early = self.limits, self.early[task]
        length = max(0, min(limits.longest, limits.usual - _SPREAD + self._below(2 * _SPREAD + 1)))
        if not (quickest := self.quickest.of(task)):
            return
        for number, leaves, returns in self.nearest.of(task):
            if returns - leaves > length:
                continue
            leads = 0, _SLACK, length // 2
            opens = [max(0, leaves - lead if early else returns + lead - length) for lead in leads]
            yield number, [ShiftWindow(at, at + length) for at in opens]
        for number, leaves, returns in quickest:
            span = max(length, returns - leaves)
            opens = [leaves, max(0, returns - span)]
            yield number, [ShiftWindow(at, at + span) for at in opens]

    def _shift_around(self, draft: DutyDraft) -> ShiftWindow:
        """A shift that holds a draft, with room either before it or after it."""
        out, back = self.state.taxi_minutes(draft.base, draft.tasks)
        leaves = int(self.graph.departs[draft.tasks[0]]) - out
        returns = int(self.graph.arrives[draft.tasks[-1]]) + back
        length = max(returns - leaves, self.limits.extended)
        opens = max(0, returns - length if self._below(2) else leaves)
        return ShiftWindow(opens, opens + length)

    def _below(self, limit: int) -> int:
        # Only random() is guaranteed to give the same numbers in every version of Python.
        return int(self.random.random() * limit)
