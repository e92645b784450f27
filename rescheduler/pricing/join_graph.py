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
    """All numbers of some ranges, and before them the range that each is from."""
    owners = np.repeat(np.arange(len(firsts)), counts := stops - firsts)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]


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
    """How the positions of a layer go on."""

    layer: _Layer
    taxis: Sequence[tuple[int, _Layer]]
    """The fare tables, each with the layer that it leads to. The last one serves the way home."""
    may_end: bool = True
    transfers: bool = True


class _Builder:
    def __init__(self, tables: Tables) -> None:
        self._tables, self._railway = tables, tables.railway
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
        self._direct(positions[alive], numbers[alive], rule)
        self._lines(positions[alive], numbers[alive], rule)
        for table, layer in rule.taxis:
            self._taxis(positions[alive], numbers[alive], table, layer)
        return numbers

    def _link(self, owners: Ints, layer: _Layer, heads: Ints, kind: int, **fields: object) -> None:
        arcs = _filled(_ARC, len(owners), position=owners, **fields)[heads != NONE]
        heads = heads[heads != NONE]
        arcs["vertex"], arcs["boards"] = (
            4 * (layer.first + heads) + kind,
            layer.runs["departs"][heads],
        )
        self.arcs.append(arcs)

    def _transfer_cost(self, rule: _Rule) -> int:
        return self._tables.problem.costs.new_transfer * rule.transfers

    def _lines(self, at: Records, numbers: Ints, rule: _Rule) -> None:
        by_train, layer = at["onward"] != ANY_TASK, rule.layer
        ready = at["ready"] + by_train * self._railway.min_connection[at["place"]]
        cost = by_train * self._transfer_cost(rule)
        for kind, time in ((LINE, ready), (RESTED, np.maximum(ready, at["leaves_rested"]))):
            self._link(numbers, layer, layer.departures(at["place"], time), kind, cost=cost)

    def _direct(self, at: Records, numbers: Ints, rule: _Rule) -> None:
        """Staying with the stock, and the planned transfers."""
        staying, layer = np.flatnonzero(at["onward"] >= 0), rule.layer
        planned = self._tables.transfers[: None if rule.transfers else 0]
        planned = planned[np.argsort(planned[:, 0], kind="stable")]
        tails = planned[:, 0]
        free, rows = _ranges(
            tails.searchsorted(at["tail"]), tails.searchsorted(at["tail"], "right")
        )
        owners = np.append(staying, free)
        heads = layer.numbers[np.append(at["onward"][staying], planned[rows, 1])]
        cost = (np.arange(len(owners)) < len(staying)) * self._transfer_cost(rule)
        owners, cost, heads = owners[heads != NONE], cost[heads != NONE], heads[heads != NONE]
        at, run = at[owners], layer.runs[heads]
        wait = (at["onward"] != run["task"]) * self._railway.min_connection[at["place"]]
        fits = (run["origin"] == at["place"]) & (at["ready"] + wait <= run["departs"])
        for kind, usable in (
            (BOARD, fits),
            (FRESH, fits & (at["leaves_rested"] <= run["departs"])),
        ):
            self._link(numbers[owners], layer, np.where(usable, heads, NONE), kind, cost=cost)

    def _taxis(self, at: Records, numbers: Ints, table: int, layer: _Layer) -> None:
        """A break on either side of a taxi is taken to last until the next train leaves."""
        railway = self._railway
        owners, taxis = self.taxis_from(at["place"])
        to, minutes = railway.taxis["destination"][taxis], railway.taxis["minutes"][taxis]
        first, rested = at["leaves"][owners], at["leaves_rested"][owners]
        after = np.where(railway.canteens[to], first + railway.min_break, NEVER)
        late = np.where(after <= rested, first, rested)
        for kind, ready, departs in (
            (LINE, first, first),
            (RESTED, np.minimum(after, rested), late),
        ):
            heads = layer.departures(to, ready + minutes)
            self._link(
                numbers[owners], layer, heads, kind, table=table, taxi=taxis, departs=departs
            )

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
    first-stage ending is repaid as much for each of its own that runs in the scenario. That is
    never more in all.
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
        self._graph, self._duties = self._connect(duties, taxis), _duties(tables)
        layers = self._layers[len(self._layers) - len(self._others) :]
        runs = np.array([np.zeros(len(usable)), *(layer.numbers != NONE for layer in layers)])
        self._shared = (self._chances @ runs)[self._graph.nodes["task"]]
        """For each node, the probability of a changed ending that could hold its task."""
        self._deadlines, self.work = deadlines, 0
        """The graph's arcs, once for each joined duty and for each ten duties that were bounded."""

    def _lay_out(self, usable: Flags, lasting: Flags, taxis: Taxis) -> None:
        tables, known_at = self._tables, self._tables.timetables.known_at
        early = tables.runs["departs"] < known_at
        parts = [
            (0, usable & early),
            *[(0, usable & lasting & ~early)] * (1 + (taxis == "unplanned")),
        ]
        for n in self._others:
            parts.append((n + 1, usable & ~early & (self._stages.versions[n]["departs"] != NEVER)))
        self._layers: list[_Layer] = []
        for stage, tasks in parts:
            runs = self._stages.versions[stage - 1] if stage else tables.runs
            first, now = (
                (self._layers[-1].stop, known_at) if self._layers else (0, tables.problem.now)
            )
            self._layers.append(layer := _Layer(runs, tasks, first, now))
            layer.nodes["requirement"] = _requirements(tables, stage)[layer.runs["task"]]
        self._node_stages = np.repeat([p[0] for p in parts], [len(x.runs) for x in self._layers])

    def _rules(self, taxis: Taxis) -> list[_Rule]:
        """One for each layer."""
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
        sources = np.zeros(len(tables.drivers), np.int64)
        sources[duties] = builder.add(
            stages.first[len(tables.tasks) + duties], beginning, ends=False
        )
        numbers = np.append(numbers, sources[duties])
        by_taxi, arrivals = self._taxis_before_news(builder, stages.first[origins], numbers)
        by_taxi["join"] += len(origins)
        at_once = _filled(
            _CROSSING, len(origins), position=numbers, join=np.arange(len(origins)), rested_by=NONE
        )
        # No taxi follows another within a completion, but a scenario's completion begins at t2.
        own = builder.add(self._ending[origins], rules[0])
        joins = [np.append(own, builder.add(arrivals, rules[0]._replace(taxis=())))]
        for rule, at in zip(rules[len(rules) - len(later) :], later, strict=True):
            joins.append(builder.add(np.concatenate((at[origins], arrivals)), rule))
        positions = np.concatenate(builder.positions).astype(_POSITION)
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
            parts.append(
                rows[(departs < known_at) & (railway.canteens[at["place"]] | (rested_by < 0))]
            )
        crossings = np.concatenate(parts)
        taken = railway.taxis[crossings["taxi"]]
        keys = (
            taken["destination"].astype(np.int64) * NEVER + crossings["departs"] + taken["minutes"]
        )
        distinct, crossings["join"] = np.unique(keys, return_inverse=True)
        place, time = np.divmod(distinct, NEVER)
        fields = {"place": place, "time": time, "ready": time, "onward": ANY_TASK, "tail": NONE}
        return crossings, _filled(_POSITION, len(distinct), **fields)

    def relaxed(self, duals: Floats, duties: Ints, limits: Floats) -> Columns:
        """Each duty's best column below its limit, as the rows that it covers and a cost.

        No legal column of this graph's kind has a lower reduced cost.
        """
        steps, found, least = self._paths(duals, duties, limits, 1, None)
        count, steps = duals.shape[1], steps[steps[:, 5] > 0]
        owners, nodes = found.searchsorted(steps[:, 0]), steps[:, 2].astype(np.int64)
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
        steps = steps[steps[:, 1] == 0]
        owners, nodes = found.searchsorted(steps[:, 0]), steps[:, 2].astype(np.int64)
        paid = np.bincount(owners, steps[:, 6], len(found))
        costs = np.asarray(paid + self._duties.changed_duty, np.float64)
        # A taxi that leaves before t2 is a step of its own, and belongs to the next hop.
        lone = np.flatnonzero((nodes[:-1] == HOME) & (owners[:-1] == owners[1:]))
        steps[lone + 1, 3:5] = steps[lone, 3:5]
        tasks = np.append(self._graph.nodes["task"], HOME)[nodes]
        fields = {"taxi": steps[:, 3], "taxi_departs": steps[:, 4], "drives": steps[:, 5]}
        hops = np.delete(_filled(HOP, len(steps), task=tasks, **fields), lone)
        return Columns(
            found, costs, np.bincount(np.delete(owners, lone), minlength=len(found)), hops
        )

    def _paths(
        self, duals: Floats, duties: Ints, limits: Floats, share: float, most: int | None
    ) -> tuple[Floats, Ints, Floats]:
        """The steps, the duties that have a path, and its reduced cost. ``duties`` are sorted."""
        weights, worth = np.ones(len(duals)), duals.copy()
        weights[[n + 1 for n in self._others]] = self._chances[1:]
        worth[0] += duals[[n + 1 for n in self._kept]].sum(axis=0)
        worth = (worth / weights[:, None])[self._node_stages, self._graph.nodes["task"]]
        parts = np.where(self._node_stages, share, 1 - share * self._shared)
        self._graph.nodes["charge"] = parts * self._duties.new_task
        memory = join.new_memory(self._graph, self._duties, duals.shape[1], self._deadlines)
        call = join.Call(self._graph, self._duties, worth, memory)
        room = limits + 1e-6 - least_bounds(call, duties)
        hopeful = np.sort(np.argsort(-room, kind="stable")[: (room > 0).sum()][:most])
        duties, limits = duties[hopeful], limits[hopeful]
        self.work += (len(duties) + len(room) // 10) * len(self._graph.arcs)
        size = 40 * len(duties) * len(self._chances)
        while True:
            memory = memory._replace(steps=np.empty((size, 7)))
            least = join.least_costs(call._replace(memory=memory), duties, limits)
            if (size := int(memory.written[0])) <= len(memory.steps):
                return memory.steps[:size], duties[least < limits], least[least < limits]


def _grouped(rows: Records, positions: Records, name: str) -> Records:
    """The rows in the order of their positions, which are told where theirs lie."""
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


def _duties(tables: Tables) -> join.Duties:
    costs, licences, railway = tables.problem.costs, tables.licences, tables.railway
    return join.Duties(
        tables.drivers,
        np.column_stack((tables.drivers["time"], tables.recovery_starts["time"]))
        .min(1)
        .astype(int),
        np.pad(licences.allowed, ((0, 0), (0, 1)), constant_values=True),
        licences.holdings,
        tables.plan.starts,
        tables.plan.hops,
        railway.taxis,
        railway.first_taxi,
        railway.max_stretch,
        float(costs.changed_duty),
        float(costs.new_task),
        float(costs.taxi),
        float(costs.overtime_minute),
        float(costs.stranded),
    )


def lasting_tasks(tables: Tables) -> Flags:
    """The tasks that do not by themselves break a duty in any scenario."""
    positions, usable = _Stages(tables).kept(range(len(tables.problem.scenarios)))
    return np.asarray(usable & (positions["place"][: len(usable)] != NONE))


def join_is_relaxation(tables: Tables) -> bool:
    """Whether no legal column is missing from the graphs. That needs every task to take time."""
    timetables = np.vstack((tables.runs, tables.timetables.by_task))
    return not (timetables["arrives"] == timetables["departs"]).any()
