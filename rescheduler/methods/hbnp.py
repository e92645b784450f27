"""Heuristic branch and price (thesis 4.3)."""

from functools import partial

from rescheduler.master.generation import Generation
from rescheduler.methods.branching import Branching, Root
from rescheduler.methods.cgdds import bring_home
from rescheduler.methods.core import Core, initial_duties
from rescheduler.methods.exploration import reschedule
from rescheduler.methods.search import Search


def hbnp(search: Search) -> None:
    branch_and_price(search, Generation)


def branch_and_price(search: Search, root: Root) -> None:
    """Search the initial core, from the plan, and then offer stranded drivers every train."""
    duties, explorer = initial_duties(search), partial(Branching, root)
    search.statistics.update(core_duties=len(duties), master_rows=[])
    if len(duties):
        core = Core.of(search.start, duties)
        search.statistics["core_tasks"] = int(core.tasks.sum())
        reschedule(search, search.start, core, search.prove_for_core, explorer=explorer)
    else:
        search.prove_for_core(search.best.cost)
    search.core_cost = search.best.cost
    bring_home(search, explorer)
