"""The entry to pricing, and which duties a policy requires to be quasi-robust."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from rescheduler.colgen.columns import Columns
from rescheduler.common.compiled import Flags, Floats, Ints, Records
from rescheduler.model import PolicyName, Problem
from rescheduler.pricing import labelling, min_cost_flow
from rescheduler.pricing.completion_bounds import completion_bounds
from rescheduler.pricing.network import Network
from rescheduler.pricing.order import one_order_serves
from rescheduler.pricing.recovery import quasi_robust
from rescheduler.pricing.tables import Tables
from rescheduler.pricing.workspace import (
    LABEL,
    LANES,
    Pricing,
    columns_from,
    new_batch,
    new_recoverer,
    new_workspace,
    terms_of,
)

MOST_ENUMERATED = 500_000
"""Enumeration gives up at this many labels."""
_FIRST_CAPACITY = 2**15
_NO_MOST = 2**31 - 1
_WORK_PER_THREAD = 200_000
"""In duties times nodes. For less, starting a thread costs more than it saves."""

_Routine: TypeAlias = Callable[..., None]
_Call: TypeAlias = tuple[Network, Floats, Flags, Ints, Floats]


class TooManyLabelsError(Exception):
    """There are too many completions to enumerate."""


@dataclass(eq=False)
class Pricer:
    """Finds changed completions, the same ones on any number of threads.

    In each call ``duals`` and ``no_rides`` go by task, and ``limits`` by position in ``duties``.
    The columns come in the order of ``duties``, and have a reduced cost below their duty's limit.
    """

    tables: Tables
    robust: Flags
    """The duties whose completions must be quasi-robust."""
    kernel: str = "labels"
    threads: int = 1
    checkpoint: Callable[[], None] = lambda: None
    """Called between batches. It may raise to end the work."""
    memory: list[list[Any]] = field(default_factory=list)
    """Each thread's batch, workspace and recoverer. They serve any network and any duties."""

    def __post_init__(self) -> None:
        self._terms = terms_of(self.tables, self.robust)

    def for_tables(self, tables: Tables, robust: Flags) -> "Pricer":
        return replace(self, tables=tables, robust=robust, memory=[])

    def price(
        self, network: Network, duals: Floats, no_rides: Flags, duties: Ints, limits: Floats
    ) -> Columns:
        """Where a duty has any column, its best one is among the result."""
        call = network, duals, no_rides, duties, limits
        if self.kernel == "labels":
            labels = self._run(labelling.write_paths, False, _NO_MOST, call)
            return columns_from(labels, self._terms.changed_duty)
        arcs = self._run(min_cost_flow.write_networks, min_cost_flow.SMALL_NETWORK, _NO_MOST, call)
        best = columns_from(min_cost_flow.shortest_paths(arcs, duals), self._terms.changed_duty)
        return best[best.reduced_costs(duals) < limits[self._ranks(duties)[best.duties]]]

    def enumerate(
        self, network: Network, duals: Floats, no_rides: Flags, duties: Ints, limits: Floats
    ) -> Columns:
        """Each sequence of tasks, or `TooManyLabelsError`.

        A task that may be driven is also ridden only where that is cheaper or saves driving time.
        """
        call = network, duals, no_rides, duties, limits
        labels = self._run(labelling.write_paths, True, MOST_ENUMERATED, call)
        return columns_from(labels, self._terms.changed_duty)

    def _run(self, routine: _Routine, option: int, most: int, call: _Call) -> Records:
        """The labels that a kernel's routine writes."""
        network, duals, no_rides, duties, limits = call
        self.checkpoint()
        # A batch's backward pass spans the working hours of all its duties.
        windows = network.windows[duties]
        order = np.argsort(windows["first"] + windows["stop"], kind="stable")
        batches = [order[first : first + LANES] for first in range(0, len(order), LANES)]
        work = len(duties) * len(network.nodes) // _WORK_PER_THREAD
        threads = max(1, min(self.threads, len(batches), work))
        while len(self.memory) < threads:
            space = new_workspace(self.tables, _FIRST_CAPACITY)
            self.memory.append([new_batch(self.tables), space, new_recoverer(self.tables)])

        def share(thread: int) -> list[Records]:
            parts: list[Records] = []
            for batch in batches[thread::threads]:
                self.checkpoint()
                pricing = Pricing(network, duals, no_rides, self._terms, *self.memory[thread])
                bounds = completion_bounds(pricing, duties[batch])
                if (bounds < limits[batch]).any():
                    arguments = duties[batch], bounds, limits[batch], option
                    parts.append(self._write(routine, thread, most, pricing, *arguments))
                    if sum(map(len, parts)) > most:
                        raise TooManyLabelsError
            return parts

        with ThreadPoolExecutor(threads) as pool:
            others = pool.map(share, range(1, threads))
            raw = [part.view(np.uint8) for parts in (share(0), *others) for part in parts]
        labels = np.concatenate(raw).view(LABEL) if raw else np.empty(0, LABEL)
        if len(labels) > most:
            raise TooManyLabelsError
        return labels.take(np.argsort(self._ranks(duties)[labels["duty"]], kind="stable"))

    def _write(
        self, routine: _Routine, thread: int, most: int, pricing: Pricing, *arguments: Any
    ) -> Records:
        """Run the routine on a batch, in a workspace that grows until it is large enough."""
        while True:
            space = pricing.space
            space.usage[0] = 0, 0, min(most, len(space.labels)), False
            routine(pricing, *arguments)
            if not space.usage["full"][0]:
                return space.output[: space.usage["written"][0]].view(np.uint8).copy().view(LABEL)
            if len(space.labels) >= most:
                raise TooManyLabelsError
            self.checkpoint()
            self.memory[thread][1] = new_workspace(self.tables, 4 * len(space.labels))
            pricing = pricing._replace(space=self.memory[thread][1])

    def _ranks(self, duties: Ints) -> Ints:
        ranks = np.zeros(len(self.robust), np.int64)
        ranks[duties] = np.arange(len(duties))
        return ranks


def robust_duties(problem: Problem, policy: PolicyName, broken: Flags) -> Flags:
    """The duties whose completions must be quasi-robust."""
    if policy in ("es", "hedge") or not problem.critical:
        return np.zeros_like(broken)
    return broken.copy() if policy == "wqr" else np.ones_like(broken)


def exposed_plans(tables: Tables) -> Flags:
    """The duties whose planned rest or last fixed leg is on a critical task."""
    return _aboard(tables) | tables.plan.touching(tables.flags(tables.problem.critical))


def _aboard(tables: Tables) -> Flags:
    lasts, critical = tables.last_fixed_tasks, tables.problem.critical
    return np.array([bool(last and last.id in critical) for last in lasts], np.bool_)


def pricing_is_exact(tables: Tables, robust: Flags) -> bool:
    """Whether pricing sees every legal completion, as a proven bound needs.

    Those that it returns are legal either way.
    """
    starts, drivers = tables.recovery_starts, tables.drivers[:, None]
    # A recovery has one position, where the total of breaks may call for several.
    if (robust & (starts["owed"] > 0).any(axis=1)).any():
        return False
    # A scenario may take away a break or add driving before the last fixed leg. Pricing then holds
    # all of the duty's completions to that, also those that touch no critical task.
    pressed = starts["deadline"] < drivers["deadline"]
    pressed |= starts["drivable"] < drivers["drivable"]
    if (robust & pressed.any(axis=1) & ~_aboard(tables)).any():
        return False
    return one_order_serves(tables.problem, bool(robust.any()))


def robust_plans(tables: Tables, judged: Flags) -> Flags:
    """False for the judged duties whose planned rest, a legal one, is not quasi-robust."""
    return RecoveryTest(tables).passed(tables.plan, judged) if judged.any() else ~judged


class RecoveryTest:
    """The test of quasi-robustness that pricing applies, for columns that are at hand."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._recoverer = tables, new_recoverer(tables)
        self._aboard, self._critical = _aboard(tables), tables.flags(tables.problem.critical)

    def passed(self, columns: Columns, judged: Flags) -> Flags:
        """False for the judged columns, legal ones, that are not quasi-robust."""
        tables, licences, robust = self._tables, self._tables.licences, np.ones_like(judged)
        exposed = self._aboard[columns.duties] | columns.touching(self._critical)
        if len(which := np.flatnonzero(judged & exposed & ~columns.stranded)):
            own = columns[which]
            drivers, starts = tables.drivers[own.duties], tables.recovery_starts[own.duties]
            robust[which] = quasi_robust(self._recoverer, drivers, starts, own.starts, own.hops)
            owners, tasks = own.owners[own.drives], own.tasks[own.drives]
            held = licences.holdings[own.duties[owners]]
            allowed = licences.allowed[held, licences.lasting_requirements[tasks]]
            robust[which[owners[~allowed]]] = False
        return robust
