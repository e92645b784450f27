"""The two ways of choosing core problems with retiming (thesis 5.5)."""

from collections import defaultdict

import numpy as np

from rescheduler.columns import NO_TAXI
from rescheduler.compiled import Ints
from rescheduler.methods.core import Core, initial_duties
from rescheduler.methods.neighbourhood import neighbourhood
from rescheduler.methods.search import Search
from rescheduler.retiming.exploration import CopyExploration
from rescheduler.retiming.settling import settle
from rescheduler.retiming.stock import choices_for
from rescheduler.retiming.troubles import Trouble, troubles
from rescheduler.schedule import Schedule


def retime(search: Search) -> None:
    """Improve the best schedule with delays."""
    search.statistics["cost_before_retiming"] = search.cost
    if search.tables.problem.duties:
        {"iner": iner, "ecpr": ecpr}[search.settings.retime or ""](search)


def iner(search: Search) -> None:
    """Iterative neighbourhood exploration with retiming: a core problem for each trouble."""
    tried: set[tuple[int | None, int | None]] = set()
    while trouble := next((t for t in troubles(search) if (t.task, t.duty) not in tried), None):
        tried.add((trouble.task, trouble.duty))
        around = Schedule.of(search.tables, search.solution())
        _explore(search, around, _neighbours(search, around, trouble), [trouble])


def ecpr(search: Search) -> None:
    """Extended core problem with retiming: the initial core, with copies for all troubles."""
    if found := troubles(search):
        around = Schedule.of(search.tables, search.solution())
        changed = np.flatnonzero(around.columns.costs > 0)
        _explore(search, around, np.union1d(initial_duties(search), changed), found)


def _neighbours(search: Search, around: Schedule, trouble: Trouble) -> Ints:
    """For a task the usual neighbourhood, and for a duty those who took over its plan."""
    tables, r, s = search.tables, search.settings.r, search.settings.s
    if trouble.task is not None:
        return np.union1d(neighbourhood(around, trouble.task, r, s), tables.reserves)
    if trouble.duty is None:
        return tables.reserves
    planned = tables.plan[np.array([trouble.duty])].held(len(tables.tasks))
    return np.flatnonzero(around.columns.touching(planned))


def _links(schedule: Schedule) -> dict[str, list[str]]:
    """For each task, those that its driver and riders go on to without a taxi."""
    tasks, numbers = schedule.tables.tasks, schedule.columns.tasks
    direct = (
        (numbers[:-1] >= 0) & (numbers[1:] >= 0) & (schedule.columns.hops["taxi"][1:] == NO_TAXI)
    )
    links = defaultdict(list)
    for one, other in zip(numbers[:-1][direct].tolist(), numbers[1:][direct].tolist(), strict=True):
        links[tasks[one].id].append(tasks[other].id)
    return links


def _explore(search: Search, around: Schedule, duties: Ints, found: list[Trouble]) -> None:
    """Everyone who drives or rides a task with copies joins the duties."""
    search.watch.checkpoint()
    tables, steps = search.tables, search.settings.delays
    names = (name for trouble in found for name in trouble.retimable)
    choices = choices_for(tables.problem, names, steps, search.solution().delays, _links(around))
    aboard = np.flatnonzero(around.columns.touching(tables.flags(choices)))
    troubled = np.array([t.duty for t in found if t.duty is not None], np.int64)
    duties = np.unique(np.concatenate((duties, aboard, troubled)))
    if not len(duties) or all(len(delays) == 1 for delays in choices.values()):
        return
    stranded = duties[around.columns.stranded[duties]]
    homeward = np.isin(tables.runs["destination"], tables.drivers["base"][stranded])
    core = Core.of(around, duties, homeward)
    search.counts.update(retiming_cores=1, copies=sum(map(len, choices.values())))
    for proposal in CopyExploration(search, around, core, choices).proposals():
        settle(search, proposal, core)
