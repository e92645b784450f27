"""Simulating single days of a study."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import NamedTuple, TypeAlias

from rescheduler import Duty, Problem, Result
from rescheduler.common.gc_pause import collector
from scenarios import Day, Study
from scenarios.day import sorted_day
from scenarios.disruptions import DayToDraw, stream
from scenarios.disruptions.absent_reserves import draw_absence
from scenarios.planning.covered_day import staffed_part
from scenarios.study.crew_plans import CrewPlans, crew_plan, plan_key
from scenarios.study.sampling import (
    SampledDay,
    branched_blockage,
    branches_of,
    crew_plan_of,
    drawn_day,
    with_duration,
)
from scenarios.study.schema import grows_plans
from sim.auditor.log import require_sound_log
from sim.errors import RunError
from sim.events import Event
from sim.model.adjustments import TimetableBuilder, timetable_builder
from sim.model.control import TrafficControl
from sim.model.dispatcher import Dispatcher
from sim.model.drivers import Driver
from sim.model.forecast import BlockageOutlook, foresight, outlook_at
from sim.model.knock_on import KnockOn
from sim.model.measures import DayRecord, cost_bounds, drawn_columns
from sim.model.railway import Railway
from sim.model.reserve_use import calls, shifts_of
from sim.model.service import lost_service, lost_train_minutes
from sim.model.sources import Agents, play
from sim.model.trains import Fleet
from sim.policies import BuiltInPolicy, Policy, PolicyChoice, as_policy
from sim.policies.decisions import DecisionCache, SharedStages, call
from sim.policies.user_code import error_trace

CACHED_TIMETABLES = 256
_KEPT_PLANS = 10

ProblemCallback: TypeAlias = Callable[[Problem | None], None]
"""Is told the problem that a user's policy begins to work on, and None when it is done."""
_Decide: TypeAlias = Callable[[Problem, list[BlockageOutlook]], Result]


def ignore_problem(_problem: Problem | None) -> None:
    pass


class _StaffedDay(NamedTuple):
    """A timetable, the maker of its emergency timetables, and the duties of one crew plan."""

    day: Day
    planner: TimetableBuilder
    duties: tuple[Duty, ...]

    def on_duty(self, roster: Sequence[Duty] | None) -> Sequence[Duty]:
        """The duties, with a roster in place of the reserves that have no legs."""
        if roster is None:
            return self.duties
        at_work = (duty for duty in self.duties if duty.legs or not duty.reserve)
        return sorted([*at_work, *roster], key=lambda duty: duty.id)


class Simulator:
    """Simulates the days of one study, which share emergency timetables and decisions."""

    def __init__(
        self, study: Study, decisions: DecisionCache | None = None, plans: CrewPlans | None = None
    ) -> None:
        """A crew plan that ``plans`` lacks is made when a day needs it."""
        self.study, self._plans = study, plans or {}
        self._decisions = decisions or DecisionCache()
        self._cache_size = CACHED_TIMETABLES if self._decisions.enabled else 0
        self.on_problem: ProblemCallback = ignore_problem
        self._staffed: dict[int, _StaffedDay] = {}
        self._timetables: dict[frozenset[str], tuple[Day, TimetableBuilder]] = {}

    def _with_plan(self, number: int) -> _StaffedDay:
        """Plans that drive the same tasks, as nearly all do, share the day and its indexes."""
        if number not in self._staffed:
            key = plan_key(self.study, number)
            duties = self._plans.get(key) or crew_plan(self.study, key)
            day = staffed_part(sorted_day(replace(self.study.priced_day, duties=duties)))
            shared = self._timetables.setdefault(
                frozenset(day.left_out), (day, timetable_builder(day, self._cache_size))
            )
            if grows_plans(self.study) and len(self._staffed) >= _KEPT_PLANS:
                self._staffed.clear()  # Later days do not return to earlier plans.
            self._staffed[number] = _StaffedDay(*shared, day.duties)
        return self._staffed[number]

    def simulate(
        self,
        choice: PolicyChoice,
        replication: int,
        roster: Sequence[Duty] | None = None,
        duration: int | None = None,
    ) -> DayRecord:
        """The day that was drawn, or that day with another true ``duration``.

        A ``roster`` replaces the crew plan's reserves that have no legs.
        """
        drawn = self._draw(replication, roster)
        drawn = drawn if duration is None else with_duration(self.study, drawn, duration)
        return self._run(choice, [drawn], roster)[0]

    def simulate_branches(self, choice: PolicyChoice, replication: int) -> list[DayRecord]:
        """The day that was drawn, and then its other branches."""
        return self._run(choice, branches_of(self.study, self._draw(replication, None)), None)

    def _draw(self, replication: int, roster: Sequence[Duty] | None) -> SampledDay:
        staffed = self._with_plan(crew_plan_of(self.study, replication))
        return drawn_day(self.study, replication, staffed.day, staffed.on_duty(roster))

    def _run(
        self, choice: PolicyChoice, branches: Sequence[SampledDay], roster: Sequence[Duty] | None
    ) -> list[DayRecord]:
        """A SimPy process cannot be copied, so each branch plays the day from its start."""
        policy, replication = as_policy(choice, self.study), branches[0].replication
        stages = SharedStages(policy, len(branches), partial(self._start_day, replication))
        decide, days = partial(self._decide, stages, gc.isenabled()), list[DayRecord]()
        for branch in branches:
            other = branch.blockages[branched_blockage(self.study) or 0].minutes if days else None
            with _named_in_errors(f"replication {replication}, policy {policy.name}", other):
                stages.begin_branch()
                # The agents live as long as their day, so collecting garbage only doubles its time.
                with collector(on=False):
                    day = self._simulate(policy, decide, branch, roster)
                measure = not days and replication < self.study.error_sample
                days.append(
                    replace(day, _reference=cost_bounds(policy, day.stages, measure=measure))
                )
        return days

    def _start_day(self, replication: int, policy: Policy) -> None:
        if start_day := getattr(policy, "start_day", None):
            call(start_day, stream(self.study.seed, replication, f"policy {policy.name}"))

    def _decide(
        self, stages: SharedStages, collecting: bool, problem: Problem, known: list[BlockageOutlook]
    ) -> Result:
        def ask(policy: Policy) -> Result:
            if isinstance(policy, BuiltInPolicy):
                return self._decisions.decide(policy, problem)
            # A user's policy may make any amount of garbage. The solver makes next to none.
            with collector(on=collecting), self._reported(problem):
                if observe := getattr(policy, "observe", None):
                    call(observe, list(known), problem)
                return self._decisions.decide(policy, problem)

        return stages.decide(problem, known, ask)

    @contextmanager
    def _reported(self, problem: Problem) -> Iterator[None]:
        self.on_problem(problem)
        try:
            yield
        finally:
            self.on_problem(None)

    def _simulate(
        self, policy: Policy, decide: _Decide, drawn: SampledDay, roster: Sequence[Duty] | None
    ) -> DayRecord:
        study, staffed, began = self.study, self._with_plan(drawn.crew_plan), perf_counter()
        absent = drawn.absent
        railway = Railway(staffed.day)
        fleet = Fleet(railway)
        duties = [duty for duty in staffed.on_duty(roster) if duty.id not in absent]
        drivers = {duty.id: Driver(railway, duty) for duty in duties}

        def service_cost() -> int:
            return study.lost_minute_cost and study.lost_minute_cost * lost_train_minutes(railway)

        def known() -> list[BlockageOutlook]:
            return [outlook_at(railway.minute, news) for news in control.news.values()]

        dispatcher = Dispatcher(
            railway,
            fleet,
            drivers,
            lambda problem: decide(problem, known()),
            study.decision_time,
            drawn.tie_seed,
            service_cost,
        )
        foreseen = {one.number: foresight(policy, one) for one in drawn.blockages}
        knock_on = KnockOn(railway, fleet, drivers)
        control = TrafficControl(
            railway,
            fleet,
            staffed.planner,
            dispatcher.inbox,
            foreseen,
            knock_on,
            lambda minute: minute + study.decision_time,
        )
        for event in drawn.events:
            railway.env.process(play(event, Agents(railway, control, knock_on, drivers)))
        railway.run()
        if lost_service_cost := service_cost():
            railway.log(Event(railway.minute, "lost_service", detail=lost_service_cost))
        require_sound_log(railway.events)
        overtime = sum(driver.overtime for driver in drivers.values())
        paid = self._paid_duties(staffed, drawn, roster)
        return DayRecord(
            drawn.replication,
            policy.name,
            duration=max((blockage.minutes for blockage in drawn.blockages), default=0),
            long=any(blockage.long for blockage in drawn.blockages),
            lost_train_minutes=lost_train_minutes(railway),
            stages=tuple(dispatcher.stages),
            first_stage=dispatcher.first_stage,
            losses=tuple(dispatcher.losses),
            seconds=perf_counter() - began,
            _log=railway.events,
            crew_plan=drawn.crew_plan,
            spare_units=control.in_force.spare_units(staffed.day),
            overtime_minutes=overtime,
            reserve_calls=calls(((d, drivers[d.id].duty) for d in duties), railway.timetable),
            reserve_roster=shifts_of(duty for duty in duties if not drivers[duty.id].absent),
            lost_service_cost=lost_service_cost,
            held_minutes=sum(n for name, n in railway.held.items() if name in railway.timetable),
            _first_service_cost=dispatcher.first_service_cost,
            _sampled=drawn,
            _draw=drawn_columns(study, drawn),
            sick_drivers=sum(driver.sick_since is not None for driver in drivers.values()),
            restart_minutes=control.restart_minutes,
            _causes=tuple(dispatcher.causes),
            _waived=tuple(dispatcher.waived),
            _left_out=len(staffed.day.left_out),
            duties=sum(not duty.reserve for duty in paid),
            paid_hours=round((sum(duty.ends - duty.starts for duty in paid) + overtime) / 60, 6),
            _lost=lost_service(railway),
        )

    def _paid_duties(
        self, staffed: _StaffedDay, drawn: SampledDay, roster: Sequence[Duty] | None
    ) -> list[Duty]:
        """A reserve who is absent is paid, and one whom the study does not keep is not."""
        duties = staffed.on_duty(roster)
        chance = DayToDraw(self.study.seed, drawn.replication, staffed.day, duties)
        (not_kept,) = draw_absence(replace(self.study.reserves, absence=0.0), chance)
        return [duty for duty in duties if duty.id not in not_kept.duties]


@contextmanager
def _named_in_errors(run: str, duration: int | None) -> Iterator[None]:
    """Say which run failed, and with which ``duration`` if that is not the one drawn."""
    try:
        yield
    except RunError as error:
        cause, traceback = error.__cause__, error.traceback
        if not traceback and cause and not isinstance(cause, RunError):
            traceback = error_trace(cause).text
        branch = "" if duration is None else f" (in the branch of {duration} minutes)"
        named = RunError(f"{run}: {error}{branch}", error.problem, traceback)
        named._duration = duration
        raise named from cause
