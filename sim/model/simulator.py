"""Simulating single days of a study."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple, TypeAlias

from rescheduler import Duty, Problem, Result
from rescheduler.common.gc_pause import collector
from rescheduler.common.wording import first_few
from scenarios import Day, Study
from scenarios.day import sorted_day
from scenarios.planning.covered_day import staffed_part
from scenarios.study.crew_plans import crew_plan, plan_key
from sim.auditor.log import audit
from sim.errors import RunError
from sim.events import Event
from sim.experiment.crew_plans import Plans
from sim.experiment.draws import drawn_day, stream
from sim.model.control import TimetableBuilder, TrafficControl, timetable_builder
from sim.model.dispatcher import Dispatcher
from sim.model.drivers import Driver
from sim.model.forecast import BlockageOutlook, foresight, outlook_at
from sim.model.knock_on import KnockOn
from sim.model.lateness import draw_delays, lateness
from sim.model.measures import lost_train_minutes, reference
from sim.model.railway import Railway
from sim.model.record import DayRecord
from sim.model.repair import repair_crew
from sim.model.reserve_use import calls, roster
from sim.model.trains import Fleet
from sim.policies import BuiltInPolicy, Choice, Policy, as_policy
from sim.policies.decisions import DecisionCache, call
from sim.policies.user_code import error_trace

CACHED_TIMETABLES = 256

ProblemCallback: TypeAlias = Callable[[Problem | None], None]
"""Is told the problem that a user's policy begins to work on, and None when it is done."""
_Decide: TypeAlias = Callable[[Problem, Callable[[], list[BlockageOutlook]]], Result]


def unwitnessed(_problem: Problem | None) -> None:
    pass


class _Staffed(NamedTuple):
    """A timetable, the maker of its emergency timetables, and the duties of one crew plan."""

    day: Day
    planner: TimetableBuilder
    duties: tuple[Duty, ...]

    def present(self, absent: frozenset[int]) -> list[Duty]:
        reserves = [duty.id for duty in self.duties if duty.reserve]
        gone = {reserves[rank] for rank in absent}
        return [duty for duty in self.duties if duty.id not in gone]

    def with_reserves(self, reserves: Sequence[Duty]) -> list[Duty]:
        at_work = (duty for duty in self.duties if duty.legs or not duty.reserve)
        return sorted([*at_work, *reserves], key=lambda duty: duty.id)


class Simulator:
    """Simulates the days of one study, which share emergency timetables and decisions."""

    def __init__(
        self, study: Study, decisions: DecisionCache | None = None, plans: Plans | None = None
    ) -> None:
        """A crew plan that ``plans`` lacks is made when a day needs it."""
        self.study, self._plans = study, plans or {}
        self._decisions = decisions or DecisionCache()
        self._cache_size = CACHED_TIMETABLES if self._decisions.enabled else 0
        self.witness: ProblemCallback = unwitnessed
        self._staffed: dict[int, _Staffed] = {}
        self._timetables: dict[frozenset[str], tuple[Day, TimetableBuilder]] = {}

    def _with_plan(self, number: int) -> _Staffed:
        """Plans that drive the same tasks, as nearly all do, share the day and its indexes."""
        if number not in self._staffed:
            key = plan_key(self.study, number)
            duties = self._plans.get(key) or crew_plan(self.study, key)
            day = staffed_part(sorted_day(replace(self.study.priced_day, duties=duties)))
            shared = self._timetables.setdefault(
                frozenset(day.left_out), (day, timetable_builder(day, self._cache_size))
            )
            self._staffed[number] = _Staffed(*shared, day.duties)
        return self._staffed[number]

    def simulate(
        self, choice: Choice, replication: int, reserves: Sequence[Duty] | None = None
    ) -> DayRecord:
        """``reserves`` replace those of the crew plan that have no legs, and are all present."""
        policy, collecting = as_policy(choice, self.study), gc.isenabled()

        def decide(problem: Problem, known: Callable[[], list[BlockageOutlook]]) -> Result:
            if isinstance(policy, BuiltInPolicy):
                return self._decisions.decide(policy, problem)
            # A user's policy may make any amount of garbage. The solver makes next to none.
            with collector(on=collecting), self._witnessed(problem):
                if observe := getattr(policy, "observe", None):
                    call(observe, known(), problem)
                return self._decisions.decide(policy, problem)

        try:
            if start_day := getattr(policy, "start_day", None):
                call(start_day, stream(self.study.seed, replication, f"policy {policy.name}"))
            # The agents live as long as their day, so looking for garbage only doubles its time.
            with collector(on=False):
                day = self._simulate(policy, decide, replication, reserves)
            measure = replication < self.study.error_sample
            return replace(day, _reference=reference(policy, day.stages, measure=measure))
        except RunError as error:
            message = f"replication {replication}, policy {policy.name}: {error}"
            cause, traceback = error.__cause__, error.traceback
            if not traceback and cause and not isinstance(cause, RunError):
                traceback = error_trace(cause).text
            raise RunError(message, error.problem, traceback) from cause

    @contextmanager
    def _witnessed(self, problem: Problem) -> Iterator[None]:
        self.witness(problem)
        try:
            yield
        finally:
            self.witness(None)

    def _simulate(
        self, policy: Policy, decide: _Decide, replication: int, reserves: Sequence[Duty] | None
    ) -> DayRecord:
        study, drawn = self.study, drawn_day(self.study, replication)
        staffed, began = self._with_plan(drawn.crew_plan), perf_counter()
        blockages = list(zip(drawn.disruptions, drawn.durations, strict=True))
        railway = Railway(staffed.day)
        fleet = Fleet(railway)
        duties = (
            staffed.present(drawn.absent) if reserves is None else staffed.with_reserves(reserves)
        )
        drivers = {duty.id: Driver(railway, duty) for duty in duties}

        def service_cost() -> int:
            return study.lost_minute_cost and study.lost_minute_cost * lost_train_minutes(railway)

        def known() -> list[BlockageOutlook]:
            return [outlook_at(railway.minute, news) for news in control.news.values()]

        dispatcher = Dispatcher(
            railway,
            fleet,
            drivers,
            lambda problem: decide(problem, known),
            study.decision_time,
            drawn.tie_seed,
            service_cost,
        )
        foreseen = [foresight(policy, *blockage) for blockage in blockages]
        knock_on = KnockOn(railway, fleet, drivers)
        control = TrafficControl(
            railway, fleet, staffed.planner, dispatcher.inbox, foreseen, knock_on
        )
        for number, blockage in enumerate(blockages):
            railway.env.process(repair_crew(railway, number, *blockage, control.inbox))
        if law := study.train_delays:
            delays = draw_delays(law, staffed.day.tasks, stream(study.seed, replication, "delays"))
            railway.env.process(lateness(railway, delays, law.wait, knock_on, control.review))
        railway.env.run()
        if lost_service_cost := service_cost():
            railway.log(Event(railway.minute, "lost_service", detail=lost_service_cost))
        if findings := audit(railway.events):
            raise RunError(f"the day fails its audit: {first_few(findings, separator='; ')}")
        return DayRecord(
            replication,
            policy.name,
            duration=max(drawn.durations, default=0),
            long=any(minutes > disruption.optimistic for disruption, minutes in blockages),
            lost_train_minutes=lost_train_minutes(railway),
            stages=tuple(dispatcher.stages),
            first_stage=dispatcher.first_stage,
            losses=tuple(dispatcher.losses),
            seconds=perf_counter() - began,
            _log=railway.events,
            crew_plan=drawn.crew_plan,
            spare_units=control.in_force.spare_units(staffed.day),
            overtime_minutes=sum(driver.overtime for driver in drivers.values()),
            reserve_calls=calls(((d, drivers[d.id].duty) for d in duties), railway.timetable),
            reserve_roster=roster(duties),
            lost_service_cost=lost_service_cost,
            held_minutes=sum(n for name, n in railway.held.items() if name in railway.timetable),
            _first_service_cost=dispatcher.first_service_cost,
        )
