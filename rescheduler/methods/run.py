"""The course of one solve: set up, apply the method, hedge or retime, and check the result."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from rescheduler.checker.schedule import check
from rescheduler.common.errors import InputError
from rescheduler.common.gc_pause import collector
from rescheduler.explanation import explain
from rescheduler.formulations.covering import Covering
from rescheduler.formulations.schedule import Schedule
from rescheduler.methods.cgdds import cgdds
from rescheduler.methods.full import full
from rescheduler.methods.hbnp import dca, hbnp
from rescheduler.methods.hedge import Hedge
from rescheduler.methods.incumbent import Incumbent, StoppedError, Stopping
from rescheduler.methods.manual import manual, repair
from rescheduler.methods.partly_robust import Method, apply_method
from rescheduler.methods.retiming import Retimer
from rescheduler.methods.taxis import with_timely_taxis
from rescheduler.model import PolicyName, Problem, Solution
from rescheduler.pricing.pricer import Pricer, robust_duties
from rescheduler.pricing.tables import Tables, tables_for
from rescheduler.result import Progress, Result, Statistics
from rescheduler.settings import Settings

METHODS: Mapping[str, Method] = {m.__name__: m for m in (cgdds, full, hbnp, dca, manual)}


def run(
    problem: Problem,
    policy: PolicyName,
    settings: Settings,
    start: Solution | None,
    listener: Callable[[Progress], None] | None,
) -> Result:
    stop, method = Stopping(settings.time_limit), METHODS[settings.method]

    def progress() -> Progress:
        # The bounds hold only for schedules without delays.
        bounds = (None, None) if settings.retime else (incumbent.lower_bound, incumbent.core_bound)
        return Progress(stop.seconds, incumbent.cost, *bounds)

    def solved(policy: PolicyName, other: Problem | None, quickly: bool) -> Schedule:
        with collector(on=False):
            tables = model.tables if other is None else tables_for(other, settings.seed)
            inner = covering(tables, policy, settings, stop)
        (cgdds if quickly and method is full else method)(inner, best := Incumbent(inner), settings)
        return best.schedule

    with stop.listening():
        with collector(on=False):  # Each collection would go over the whole problem again.
            model = covering(tables_for(problem, settings.seed), policy, settings, stop)
            incumbent = Incumbent(model, lambda: listener(progress()) if listener else None)
        if start is not None:
            _start_from(model, incumbent, start, policy, settings)
        hedge = Hedge(model, incumbent, solved, settings) if policy == "hedge" else None
        with suppress(StoppedError):
            if settings.time_limit and method is not manual:
                repair(model, incumbent)  # Column generation has no good schedule until late.
            used = apply_method(method, model, incumbent, settings, policy)
            if hedge:
                hedge.run(start)
            if settings.retime:
                Retimer(used, incumbent, settings, policy).run()
        with collector(on=False):
            judged = hedge.solution if hedge else None
            result = _result(model, incumbent, judged, policy, settings, stop, progress)
            return hedge.stated(result) if hedge else result


def covering(tables: Tables, policy: PolicyName, settings: Settings, stop: Stopping) -> Covering:
    robust = robust_duties(tables.problem, policy, tables.broken)
    robust &= robust.sum() > settings.unrecoverable  # Or else every named duty is exempt.
    threads = settings.threads or _cores()
    pricer = Pricer(tables, robust, settings.pricing, threads, stop.checkpoint)
    return Covering(pricer, Statistics())


def _start_from(
    model: Covering, incumbent: Incumbent, start: Solution, policy: PolicyName, settings: Settings
) -> None:
    if start.delays and not settings.retime:
        raise InputError("a schedule with delays cannot be a start without retiming", "start")
    if not (verdict := check(model.tables.problem, start, policy, settings.unrecoverable)).legal:
        raise InputError(f"illegal under {policy}: {verdict.violations[0]}", "start")
    if any(start.delays.values()):
        incumbent.update_retimed(start, verdict.cost)
    elif incumbent.update(Schedule.of(model.tables, start)):
        model.pool.add(incumbent.schedule.columns)


def _result(
    model: Covering,
    incumbent: Incumbent,
    judged: Solution | None,
    policy: PolicyName,
    settings: Settings,
    stop: Stopping,
    progress: Callable[[], Progress],
) -> Result:
    """A ``judged`` solution has had its second stages solved, so its taxis keep their times."""
    problem = model.tables.problem
    solution = judged or with_timely_taxis(problem, incumbent.solution(), policy)
    solution = replace(solution, completions=dict(sorted(solution.completions.items())))
    if not (verdict := check(problem, solution, policy, settings.unrecoverable)).legal:
        raise RuntimeError(f"the solver made an illegal schedule: {verdict.violations[0]}")
    cancelled_because, stranded_because = explain(
        problem,
        solution,
        policy,
        settings.unrecoverable,
        stopped=bool(stop.stopped),
        retiming=bool(settings.retime),
    )
    state = progress()
    proven = state.lower_bound is not None and verdict.cost <= state.lower_bound
    return Result(
        solution,
        verdict.breakdown,
        policy,
        settings.method,
        state.seconds,
        stop.stopped or ("optimal" if proven else "feasible"),
        lower_bound=state.lower_bound,
        core_bound=state.core_bound,
        core_cost=incumbent.core_cost,
        cancelled_because=cancelled_because,
        stranded_because=stranded_because,
        statistics=model.statistics.as_dict(),
        unrecoverable=settings.unrecoverable,
    )


def _cores() -> int:
    """Workers set the variable, so that a solve in each does not take all cores."""
    if (limit := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(limit) > 0:
        return min(int(limit), os.cpu_count() or 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
