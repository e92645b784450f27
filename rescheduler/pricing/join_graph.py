"""The graphs of two-stage pricing, and the columns of their best paths.

A graph is for one set of scenarios in which a changed duty keeps its first-stage ending. In each
other scenario the duty has an ending of its own, and pays ``changed_duty`` again.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rescheduler.colgen.columns import HOME, HOP, NO_TAXI, Columns
from rescheduler.common.compiled import NONE, Flags, Floats, Ints, Records
from rescheduler.pricing import join
from rescheduler.pricing.join import ANY, BARRED, BOARD, FREE, FRESH, LINE, PLANNED, RESTED
from rescheduler.pricing.join_bounds import least_bounds
from rescheduler.pricing.position import ANY_TASK, NEVER
from rescheduler.pricing.tables import Tables
from rescheduler.pricing.workspace import terms_of

Taxis: TypeAlias = Literal["any", "planned", "unplanned"]
"""The taxis of the first-stage ending, whose routes are free in a scenario.

Either it takes only ``planned`` routes, or it takes an ``unplanned`` one and every route counts as
free. These two cover all columns. ``any`` charges both stages in full. It gives a bound only if
the ending is kept in every scenario.
"""


def _integers(names: str, **others: type) -> np.dtype[np.void]:
    return np.dtype([*((name, np.int32) for name in names.split()), *others.items()], align=True)


_NODE = _integers("task origin destination departs arrives later requirement", charge=np.float64)
_POSITION = _integers(
    "place time ready onward tail leaves leaves_rested may_end home_table "
    "first_arc last_arc first_crossing last_crossing"
)
"""Breaks count from ``time``, and connections from ``ready``. ``tail`` is as in the transfers."""
_ARC = _integers("position vertex boards cost table taxi departs")
_CROSSING = _integers("position join taxi departs rested_by")


def _filled(kind: np.dtype[np.void], count: int, **fields: object) -> Records:
    rows = np.zeros(count, kind)
    for name, values in fields.items():
        rows[name] = values
    return rows


def _ranges(firsts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """For all numbers in some ranges, the index of the range and the number itself."""
    owners = np.repeat(np.arange(len(firsts)), counts := stops - firsts)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]


def equal_pairs(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """The indices ``i`` and ``j`` of all pairs with ``one[i] == other[j]``."""
    order = np.argsort(other, kind="stable")
    left, ranks = _ranges(other[order].searchsorted(one), other[order].searchsorted(one, "right"))
    return left, order[ranks]


class _Layer:
    """The tasks of one part of a column, as nodes in order of departure."""

    def __init__(self, runs: Records, usable: Flags, first: int, now: int) -> None:
        tasks = np.flatnonzero(usable)
        self.runs = runs = runs[tasks[np.argsort(runs["departs"][tasks], kind="stable")]]
        self.first, self.now, self.stop = first, now, first + len(runs)
        self.numbers = np.full(len(usable), NONE)
        self.numbers[runs["task"]] = np.arange(len(runs))
        self._order = order = np.argsort(runs["origin"], kind="stable")
        self._keys = runs["origin"][order].astype(np.int64) * 2 * NEVER + runs["departs"][order]
        self.nodes = _filled(_NODE, len(runs), **{n: runs[n] for n in (_NODE.names or ())[:5]})
        self.nodes["later"] = NONE
        same = np.diff(runs["origin"][order]) == 0
        self.nodes["later"][order[:-1][same]] = first + order[1:][same]

    def departures(self, places: Ints, times: Ints) -> Ints:
        """The first node from each place at or after a time, counted in this layer, or `NONE`."""
        found = self._keys.searchsorted(places.astype(np.int64) * 2 * NEVER + times)
        there = np.append(self._keys // (2 * NEVER), NONE - 1)[found] == places
        return np.where(there, np.append(self._order, NONE)[found], NONE)


class _Rule(NamedTuple):
    """Which arcs lead on from the positions of a layer."""

    layer: _Layer
    taxis: Sequence[tuple[int, _Layer]]
    """The fare tables, each with the layer that it leads to. The last one serves the way home."""
    may_end: bool = True
    transfers: bool = True


class _Builder:
    """Collects the positions of a graph, and the arcs that leave them."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._railway = tables, tables.railway
        self._new_transfer = tables.problem.costs.new_transfer
        self.positions: list[Records] = []
        self.arcs: list[Records] = []

    def add(self, positions: Records, rule: _Rule, ends: bool = True) -> Ints:
        """Add positions with their arcs, and give their numbers."""
        railway, positions = self._railway, positions.copy()
        numbers = sum(map(len, self.positions)) + np.arange(len(positions))
        positions["leaves"] = np.maximum(positions["ready"], rule.layer.now)
        rested = np.maximum(positions["leaves"], positions["time"] + railway.min_break)
        positions["leaves_rested"] = np.where(railway.canteens[positions["place"]], rested, NEVER)
        positions["may_end"] = ends and rule.may_end
        positions["home_table"] = rule.taxis[-1][0] if ends and rule.taxis else BARRED
        self.positions.append(positions)
        alive = positions["place"] != NONE
        at, owners = positions[alive], numbers[alive]
        self._direct(at, owners, rule)
        self._lines(at, owners, rule)
        for table, layer in rule.taxis:
            self._taxis(at, owners, table, layer)
        return numbers

    def _link(self, owners: Ints, layer: _Layer, heads: Ints, kind: int, **fields: object) -> None:
        arcs = _filled(_ARC, len(owners), position=owners, **fields)[heads != NONE]
        heads = heads[heads != NONE]
        arcs["vertex"] = 4 * (layer.first + heads) + kind
        arcs["boards"] = layer.runs["departs"][heads]
        self.arcs.append(arcs)

    def _lines(self, at: Records, numbers: Ints, rule: _Rule) -> None:
        by_train, layer = at["onward"] != ANY_TASK, rule.layer
        ready = at["ready"] + by_train * self._railway.min_connection[at["place"]]
        cost = by_train * self._new_transfer * rule.transfers
        for kind, time in ((LINE, ready), (RESTED, np.maximum(ready, at["leaves_rested"]))):
            self._link(numbers, layer, layer.departures(at["place"], time), kind, cost=cost)

    def _direct(self, at: Records, numbers: Ints, rule: _Rule) -> None:
        """Staying with the stock, and the planned transfers."""
        staying, layer = np.flatnonzero(at["onward"] >= 0), rule.layer
        planned = self._tables.transfers[: None if rule.transfers else 0]
        free, rows = equal_pairs(at["tail"], planned[:, 0])
        owners = np.append(staying, free)
        heads = layer.numbers[np.append(at["onward"][staying], planned[rows, 1])]
        cost = (np.arange(len(owners)) < len(staying)) * self._new_transfer * rule.transfers
        owners, cost, heads = owners[heads != NONE], cost[heads != NONE], heads[heads != NONE]
        at, run = at[owners], layer.runs[heads]
        wait = (at["onward"] != run["task"]) * self._railway.min_connection[at["place"]]
        fits = (run["origin"] == at["place"]) & (at["ready"] + wait <= run["departs"])
        fits_a_break = fits & (at["leaves_rested"] <= run["departs"])
        for kind, usable in ((BOARD, fits), (FRESH, fits_a_break)):
            self._link(numbers[owners], layer, np.where(usable, heads, NONE), kind, cost=cost)

    def _taxis(self, at: Records, numbers: Ints, table: int, layer: _Layer) -> None:
        """A break on either side of a taxi is taken to last until the next train leaves."""
        railway = self._railway
        owners, taxis = self.taxis_from(at["place"])
        to, minutes = railway.taxis["destination"][taxis], railway.taxis["minutes"][taxis]
        first, rested = at["leaves"][owners], at["leaves_rested"][owners]
        after = np.where(railway.canteens[to], first + railway.min_break, NEVER)
        late = np.where(after <= rested, first, rested)
        owners, soonest = numbers[owners], np.minimum(after, rested)
        for kind, ready, departs in ((LINE, first, first), (RESTED, soonest, late)):
            heads = layer.departures(to, ready + minutes)
            self._link(owners, layer, heads, kind, table=table, taxi=taxis, departs=departs)

    def taxis_from(self, places: Ints) -> tuple[Ints, Ints]:
        first_taxi = self._railway.first_taxi
        return _ranges(first_taxi[places], first_taxi[places + 1])


def _arrivals(runs: Records) -> Records:
    """A task of no duration is taken to last a minute, so that the graph has no cycle."""
    time = np.maximum(runs["arrives"], runs["departs"] + 1)
    fields = {"place": runs["destination"], "onward": runs["onward"], "tail": runs["task"]}
    return _filled(_POSITION, len(runs), time=time, ready=time, **fields)


def _starts(states: Records, tails: Ints) -> Records:
    fields = {name: states[name] for name in ("place", "time", "onward")}
    return _filled(_POSITION, len(states), ready=states["time"], tail=tails, **fields)


class _Stages:
    """The position after each task, and then that of each duty, in every timetable."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self.versions = tables, tables.timetables.by_task
        tails = len(tables.tasks) + np.arange(len(tables.drivers))
        self.first = np.concatenate((_arrivals(tables.runs), _starts(tables.drivers, tails)))
        self.later = [
            np.concatenate((_arrivals(runs), _starts(tables.recovery_starts[:, n], tails)))
            for n, runs in enumerate(self.versions)
        ]

    def kept(self, scenarios: Sequence[int]) -> tuple[Records, Flags]:
        """The positions and the tasks of an ending that may also work in these scenarios.

        Only what is sure to break the ending is ruled out.
        """
        runs, first, at = self._tables.runs, self.first, self.first.copy()
        usable, turned = np.ones(len(runs), np.bool_), np.zeros(len(at), np.bool_)
        for scenario in scenarios:
            new, later = self.versions[scenario], self.later[scenario]
            running, diverted = new["departs"] != NEVER, later["place"] != first["place"]
            moved = running & (new["origin"] != runs["origin"])
            usable &= running & ~(moved & ~np.isin(new["origin"], later["place"][diverted]))
            at["place"][diverted & ~np.isin(later["place"], new["origin"][moved])] = NONE
            turned |= later["onward"] != first["onward"]
            if (new["departs"] <= runs["departs"])[running].all():
                bound = ~diverted & (later["time"] >= first["time"])
                at["ready"][bound] = np.maximum(at["ready"], later["time"])[bound]
                at["onward"][bound & (later["onward"] != first["onward"])] = NONE
        # Where the stock goes another way, the later arrival may need no time to connect.
        at["ready"][turned] = first["ready"][turned]
        return at, usable

    def moves_a_break(self, scenario: int) -> bool:
        """Whether a deadline at t2 may be later in the scenario than in the first stage."""
        tables, problem = self._tables, self._tables.problem
        for name, new in problem.scenarios[scenario].changes.items():
            old = problem.timetable.get(name)
            if not (new and old) or old.arrives >= tables.timetables.known_at:
                continue
            if new.arrives < old.arrives or new.destination != old.destination:
                return True
        ends = tables.drivers["latest_end"]
        deadlines = np.minimum(tables.recovery_starts["deadline"][:, scenario], ends)
        return bool((deadlines > tables.drivers["deadline"]).any())


class JoinPricer:
    """Prices the changed completions that are kept in some scenarios and changed in the others.

    ``duals`` go by stage and task. A scenario charges ``new_task`` for a leg that the first-stage
    ending lacks. Here its ending pays a ``share`` of that for each leg outside the plan, and the
    first-stage ending is repaid as much for each of its own that runs in the scenario. The sum
    never exceeds the real charge.
    """

    def __init__(
        self,
        tables: Tables,
        duties: Ints,
        usable: Flags,
        kept: Sequence[int],
        taxis: Taxis,
        deadlines: int,
    ) -> None:
        self._tables, self._stages, self._kept = tables, _Stages(tables), list(kept)
        scenarios = tables.problem.scenarios
        self._others = [n for n in range(len(scenarios)) if n not in kept]
        self._chances = np.array([1, *(scenarios[n].probability for n in self._others)], np.float64)
        self._ending, lasting = self._stages.kept(kept)
        self._lay_out(usable, lasting, taxis)
        self._graph, terms = self._connect(duties, taxis), terms_of(tables, np.empty(0, np.bool_))
        # The further requirement, which every driver meets, is for `_requirements`.
        allowed = np.pad(terms.allowed, ((0, 0), (0, 1)), constant_values=True)
        self._terms = terms._replace(allowed=allowed)
        layers = self._layers[len(self._layers) - len(self._others) :]
        runs = np.array([np.zeros(len(usable)), *(layer.numbers != NONE for layer in layers)])
        self._shared = (self._chances @ runs)[self._graph.nodes["task"]]
        """For each node, the probability of a changed ending that could hold its task."""
        self._deadlines, self.work = deadlines, 0
        """``work`` counts the graph's arcs once per joined duty, and per ten bounded duties."""

    def _lay_out(self, usable: Flags, lasting: Flags, taxis: Taxis) -> None:
        tables, known_at = self._tables, self._tables.timetables.known_at
        early = tables.runs["departs"] < known_at
        first_endings = 2 if taxis == "unplanned" else 1  # Before such a taxi, and after it.
        parts = [(0, usable & early), *[(0, usable & lasting & ~early)] * first_endings]
        for n in self._others:
            parts.append((n + 1, usable & ~early & (self._stages.versions[n]["departs"] != NEVER)))
        self._layers: list[_Layer] = []
        first, now = 0, tables.problem.now
        for stage, tasks in parts:
            runs = self._stages.versions[stage - 1] if stage else tables.runs
            self._layers.append(layer := _Layer(runs, tasks, first, now))
            layer.nodes["requirement"] = _requirements(tables, stage)[layer.runs["task"]]
            first, now = layer.stop, known_at
        self._node_stages = np.repeat([p[0] for p in parts], [len(x.runs) for x in self._layers])

    def _rules(self, taxis: Taxis) -> list[_Rule]:
        """The rule of each layer."""
        beginning, ending, *layers = self._layers
        rules = [_Rule(beginning, [(ANY, beginning)])]
        if taxis == "unplanned":
            after = layers.pop(0)
            rules.append(_Rule(ending, [(PLANNED, ending), (join.UNPLANNED, after)], False))
            rules.append(_Rule(after, [(ANY, after)]))
        else:
            rules.append(_Rule(ending, [(ANY if taxis == "any" else PLANNED, ending)]))
        table = FREE if taxis == "unplanned" else ANY
        return rules + [_Rule(layer, [(table, layer)], transfers=False) for layer in layers]

    def _connect(self, duties: Ints, taxis: Taxis) -> join.Graph:
        tables, stages, builder = self._tables, self._stages, _Builder(self._tables)
        beginning, *rules = self._rules(taxis)
        later = [stages.later[n] for n in self._others]
        origins = np.append(beginning.layer.runs["task"], len(tables.tasks) + duties)
        numbers = builder.add(stages.first[beginning.layer.runs["task"]], beginning, ends=False)
        for rule, at in zip(rules, [self._ending] * (len(rules) - len(later)) + later, strict=True):
            builder.add(at[rule.layer.runs["task"]], rule)
        sources, starts = np.zeros(len(tables.drivers), np.int64), stages.first[len(tables.tasks) :]
        sources[duties] = builder.add(starts[duties], beginning, ends=False)
        numbers = np.append(numbers, sources[duties])
        by_taxi, arrivals = self._taxis_before_news(builder, stages.first[origins], numbers)
        by_taxi["join"] += len(origins)
        own_joins = np.arange(len(origins))
        at_once = _filled(_CROSSING, len(origins), position=numbers, join=own_joins, rested_by=NONE)
        # No taxi follows another within a completion, but a scenario's completion begins at t2.
        own = builder.add(self._ending[origins], rules[0])
        joins = [np.append(own, builder.add(arrivals, rules[0]._replace(taxis=())))]
        for rule, at in zip(rules[len(rules) - len(later) :], later, strict=True):
            joins.append(builder.add(np.concatenate((at[origins], arrivals)), rule))
        positions = np.concatenate(builder.positions).astype(_POSITION)
        free_at = np.column_stack((tables.drivers["time"], tables.recovery_starts["time"]))
        return join.Graph(
            np.concatenate([layer.nodes for layer in self._layers]).astype(_NODE),
            positions,
            _grouped(np.concatenate(builder.arcs), positions, "arc"),
            _grouped(np.concatenate((at_once, by_taxi)), positions, "crossing"),
            np.column_stack(joins),
            self._chances,
            np.array([False, *map(stages.moves_a_break, self._others)]),
            beginning.layer.stop,
            sources,
            free_at.min(axis=1).astype(np.int64),
        )

    def _taxis_before_news(
        self, builder: _Builder, at: Records, numbers: Ints
    ) -> tuple[Records, Records]:
        """The crossings by taxi, at once or after a break, and the positions that they lead to."""
        railway, known_at = self._tables.railway, self._tables.timetables.known_at
        owners, taxis = builder.taxis_from(at["place"])
        at, parts = at[owners], []
        for rested_by, wait in ((NONE, 0), (known_at - 1, railway.min_break)):
            departs = np.maximum(at["time"] + wait, self._tables.problem.now)
            fields = {"taxi": taxis, "departs": departs, "rested_by": rested_by}
            rows = _filled(_CROSSING, len(at), position=numbers[owners], **fields)
            possible = (departs < known_at) & (railway.canteens[at["place"]] | (rested_by == NONE))
            parts.append(rows[possible])
        crossings = np.concatenate(parts)
        taken = railway.taxis[crossings["taxi"]]
        arrives = crossings["departs"] + taken["minutes"]
        keys = taken["destination"].astype(np.int64) * NEVER + arrives
        distinct, crossings["join"] = np.unique(keys, return_inverse=True)
        place, time = np.divmod(distinct, NEVER)
        fields = {"place": place, "time": time, "ready": time, "onward": ANY_TASK, "tail": NONE}
        return crossings, _filled(_POSITION, len(distinct), **fields)

    def relaxed(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """Each duty's best column below its limit, as the rows that it covers and a cost.

        No legal column of this graph's kind has a lower reduced cost.
        """
        steps, found, least = self._paths(duals, duties, limits, 1, None)
        count, steps = duals.shape[1], steps[steps["drives"]]
        owners, nodes = found.searchsorted(steps["duty"]), steps["node"]
        tasks, stages = self._graph.nodes["task"][nodes], self._node_stages[nodes]
        shared = (stages == 0) & (nodes >= self._graph.beginning)
        rows = [stages * count + tasks, *((n + 1) * count + tasks[shared] for n in self._kept)]
        owners = np.concatenate([owners, *[owners[shared]] * len(self._kept)])
        covered = np.concatenate(rows)
        costs = least + np.bincount(owners, duals.ravel()[covered], len(found))
        empty = Columns.of(found, costs, [[(HOME, NO_TAXI, 0, False)]] * len(found))
        return empty.with_rows(owners, covered)

    def completions(
        self, duals: Floats, duties: Ints, limits: Floats, share: float, most: int | None
    ) -> Columns:
        """The first stage of each duty's best column below its limit. It may be illegal.

        With ``most``, only so many duties are joined, the most promising by their bounds.
        """
        steps, found, _ = self._paths(duals, duties, limits, share, most)
        steps = steps[steps["ending"] == 0]
        owners, nodes = found.searchsorted(steps["duty"]), steps["node"]
        paid = np.bincount(owners, steps["paid"], len(found))
        costs = np.asarray(paid + self._terms.changed_duty, np.float64)
        # A taxi that leaves before t2 is a step of its own, and belongs to the next hop.
        lone = np.flatnonzero((nodes[:-1] == HOME) & (owners[:-1] == owners[1:]))
        fields = {name: steps[name] for name in ("taxi", "taxi_departs", "drives")}
        for name in ("taxi", "taxi_departs"):
            fields[name][lone + 1] = fields[name][lone]
        tasks = np.append(self._graph.nodes["task"], HOME)[nodes]
        hops = np.delete(_filled(HOP, len(steps), task=tasks, **fields), lone)
        lengths = np.bincount(np.delete(owners, lone), minlength=len(found))
        return Columns(found, costs, lengths, hops)

    def _paths(
        self, duals: Floats, duties: Ints, limits: Floats, share: float, most: int | None
    ) -> tuple[Records, Ints, Floats]:
        """The steps, the duties that have a path, and its reduced cost. ``duties`` are sorted."""
        weights, worth = np.ones(len(duals)), duals.copy()
        weights[[n + 1 for n in self._others]] = self._chances[1:]
        worth[0] += duals[[n + 1 for n in self._kept]].sum(axis=0)
        worth = (worth / weights[:, None])[self._node_stages, self._graph.nodes["task"]]
        parts = np.where(self._node_stages, share, 1 - share * self._shared)
        self._graph.nodes["charge"] = parts * self._terms.new_task
        memory = join.new_memory(self._graph, self._tables.railway, duals.shape[1], self._deadlines)
        call = join.Call(self._graph, self._terms, self._tables.railway, worth, memory)
        room = limits + 1e-6 - least_bounds(call, duties)
        hopeful = np.sort(np.argsort(-room, kind="stable")[: (room > 0).sum()][:most])
        duties, limits = duties[hopeful], limits[hopeful]
        self.work += (len(duties) + len(room) // 10) * len(self._graph.arcs)
        size = 40 * len(duties) * len(self._chances)
        while True:
            memory = memory._replace(steps=np.empty(size, join.STEP))
            least = join.least_costs(call._replace(memory=memory), duties, limits)
            if (size := int(memory.written[0])) <= len(memory.steps):
                return memory.steps[:size], duties[least < limits], least[least < limits]


def _grouped(rows: Records, positions: Records, name: str) -> Records:
    """Sort the rows by position, and write the range of each position's rows into its fields."""
    rows = rows.take(np.argsort(rows["position"], kind="stable"))
    starts = np.append(0, np.cumsum(np.bincount(rows["position"], minlength=len(positions))))
    positions[f"first_{name}"], positions[f"last_{name}"] = starts[:-1], starts[1:]
    return rows


def _requirements(tables: Tables, stage: int) -> Ints:
    """Where a scenario changes the licences for a task, every driver counts as holding them."""
    requirements, problem = tables.licences.requirements.copy(), tables.problem
    for name, new in problem.scenarios[stage - 1].changes.items() if stage else ():
        if new and name in tables.task_number and new.requires != problem.timetable[name].requires:
            requirements[tables.task_number[name]] = tables.licences.allowed.shape[1]
    return requirements


def lasting_tasks(tables: Tables) -> Flags:
    """The tasks that do not by themselves break a duty in any scenario."""
    positions, usable = _Stages(tables).kept(range(len(tables.problem.scenarios)))
    return np.asarray(usable & (positions["place"][: len(usable)] != NONE))


def join_is_relaxation(tables: Tables) -> bool:
    """Whether no legal column is missing from the graphs. That needs every task to take time."""
    timetables = np.vstack((tables.runs, tables.timetables.by_task))
    return not (timetables["arrives"] == timetables["departs"]).any()
