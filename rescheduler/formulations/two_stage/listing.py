"""For a small problem: the columns of least excess, and the integer program that chooses."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rescheduler.colgen.columns import NO_TAXI, Columns, excess, most_promising, ranks
from rescheduler.colgen.master import Formulation
from rescheduler.colgen.mip import IntegerProgram
from rescheduler.common.compiled import Floats
from rescheduler.formulations.schedule import as_rides
from rescheduler.formulations.two_stage.master import TwoStage
from rescheduler.formulations.two_stage.recourse import legal
from rescheduler.pricing.join_graph import equal_pairs
from rescheduler.pricing.network import build_network
from rescheduler.pricing.pricer import TooManyLabelsError

_ENDINGS = 8
"""The most endings of one completion in one scenario."""


def listed_columns(both: TwoStage, duals: Floats, gap: float, most: int) -> Columns:
    """Columns whose excess is within a gap, from at most so many first-stage completions."""
    firsts = _first_stages(both, duals, gap, most)
    firsts += _waiting_for_news(both, firsts)
    excesses = excess(both.paired(firsts, duals), duals)
    chosen = np.argsort(excesses, kind="stable")[: min(most, (excesses <= gap).sum())]
    firsts, endings = firsts[chosen], list[Columns]()
    origins, excesses = np.arange(len(firsts)), excesses[chosen]
    for recourse, worth in zip(both.recourses, both.by_stage(duals)[1:], strict=True):
        chance = recourse.chance
        options = recourse.cheapest(firsts, worth := worth / chance)
        least = options.reduced_costs(worth)
        with suppress(TooManyLabelsError):
            options = recourse.listed(firsts, worth, least + gap / chance + 0.01)
        options = options[ranks(options, worth) < _ENDINGS]
        more = chance * (options.reduced_costs(worth) - least[options.duties])
        old, new = equal_pairs(origins, options.duties)
        best = np.argsort(excesses[old] + more[new], kind="stable")[: _ENDINGS * most]
        old, new = old[best], new[best]
        origins, excesses = origins[old], excesses[old] + more[new]
        endings = [*(ending[old] for ending in endings), options[new]]
    return both.joined(firsts[origins], endings)[excesses <= gap]


def _first_stages(both: TwoStage, duals: Floats, gap: float, most: int) -> Columns:
    """The best completions by the first stage's duals, and by the sum over all stages."""
    model, duties, stages = both.model, both.core.duties, both.by_stage(duals)
    network, found = build_network(model.tables, duties, both.usable), both.unpriced
    for worth in (stages[0], stages.sum(axis=0)):
        call, listed = (network, worth, both.core.no_rides, duties), both.unpriced
        priced = model.pricer.price(*call, listed.least(worth, duties))
        least, margin = (listed + priced).least(worth, duties), 4 * model.unit
        with suppress(TooManyLabelsError):
            while len(listed) < most and margin < 8 * (gap + model.tables.problem.costs.taxi):
                listed, margin = model.pricer.enumerate(*call, least + margin), 2 * margin
        listed = most_promising(both.unpriced + priced + listed, worth, most)
        found += _with_rides(both, listed, worth, most)
    return found.distinct()


def _with_rides(both: TwoStage, firsts: Columns, worth: Floats, most: int) -> Columns:
    """Add the completions that ride some of the tasks that these drive."""
    for place in range(int(firsts.lengths.max()) - 1):
        columns = firsts[firsts.lengths > place + 1]
        columns = columns[columns.drives[columns.starts[:-1] + place] & (columns.costs > 0)]
        riding = as_rides(both.tables, columns, columns.starts[:-1] + place)
        firsts = most_promising(firsts + riding, worth, most)
    return firsts


def _waiting_for_news(both: TwoStage, firsts: Columns) -> Columns:
    """The legal ones of these completions with their last taxi before t2 leaving at t2."""
    tables, hops, known_at = both.tables, firsts.hops.copy(), both.tables.timetables.known_at
    departs = np.append(tables.runs["departs"], [known_at] * 2)[firsts.tasks]
    early = (hops["taxi"] != NO_TAXI) & (hops["taxi_departs"] < known_at) & (departs >= known_at)
    hops["taxi_departs"][early] = known_at
    moved = (np.bincount(firsts.owners[early], minlength=len(firsts)) > 0) & (firsts.costs > 0)
    waiting = replace(firsts, hops=hops)[moved]
    return waiting[legal(tables, waiting)]


class TwoStageProgram(IntegerProgram):
    """Nobody rides a task without a driver, or uses one that the first stage has cancelled."""

    def __init__(
        self, both: TwoStage, formulation: Formulation, known: Columns, others: Columns
    ) -> None:
        super().__init__(formulation, known, others)
        columns, first = self.columns, len(both.tables.drivers)
        self.require_drivers()
        real = (columns.tasks >= 0) & (columns.duties[columns.owners] < first)
        tasks, owners = columns.tasks[real] % len(both.usable), columns.owners[real]
        for duty in np.unique(columns.duties[columns.duties >= first]).tolist():
            cancelling = np.flatnonzero((columns.duties == duty) & (columns.lengths > 1)).tolist()
            users = np.unique(owners[tasks == duty - first])
            for user in np.unique(columns.duties[users]) if cancelling else ():
                self._constrain([*users[columns.duties[users] == user].tolist(), *cancelling], 0, 1)
