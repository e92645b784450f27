"""Branch and price with dynamic constraint aggregation (thesis 4.3.2 to 4.3.4)."""

from functools import partial

import numpy as np

from rescheduler.compiled import NONE
from rescheduler.master.aggregation import Aggregation
from rescheduler.master.partition import Partition
from rescheduler.methods.hbnp import branch_and_price
from rescheduler.methods.search import Search
from rescheduler.schedule import Schedule


def dca(search: Search) -> None:
    branch_and_price(search, partial(Aggregation, initial=planned_clusters(search)))


def planned_clusters(search: Search) -> Partition:
    """The tasks that each duty was to drive in a row, up to a break (thesis 4.3.3).

    In a broken duty they must also follow each other on the same rolling stock.
    """
    tables, plan, railway = search.tables, search.tables.plan, search.tables.railway
    hops = np.flatnonzero(plan.drives)
    hops = hops[Schedule(tables, plan).drivers[plan.tasks[hops]] == 1]
    duties, runs = plan.owners[hops], tables.runs[plan.tasks[hops]]
    one, other = runs[:-1], runs[1:]
    wait = other["departs"] - one["arrives"]
    rests = (wait >= railway.min_break) & railway.canteens[one["destination"]]
    stays = (one["onward"] == other["task"]) & (one["destination"] == other["origin"]) & (wait >= 0)
    linked = (duties[:-1] == duties[1:]) & ~rests & (stays | ~search.broken[duties[1:]])
    before = np.full(len(tables.tasks), NONE)
    before[other["task"][linked]] = one["task"][linked]
    return Partition(before)
