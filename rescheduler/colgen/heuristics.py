"""Primal heuristics: a greedy choice, a dive, and the draws of large neighbourhood search."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from rescheduler.colgen.columns import Columns, excess, most_promising
from rescheduler.colgen.loop import ColumnGeneration, PartialPricing
from rescheduler.colgen.master import Matrix
from rescheduler.colgen.params import TOLERANCE, DiveParams
from rescheduler.colgen.volume import cheapest
from rescheduler.common.compiled import NONE, Floats, Ints, borrowed, compiled, inlined

_ALTERNATIVES = 20
"""The columns for each duty that show with whom it could swap tasks."""


def greedy(node: ColumnGeneration) -> tuple[float, Ints]:
    """A cost, and for each free duty one of the master's columns (thesis Algorithms 1 and 7)."""
    rows, order = node.rows, np.argsort(node.least, kind="stable")
    arrays = tuple(v[rows.active] for v in (rows.demand, rows.floor, rows.ceiling, node.duals))
    cost, choice = _greedy(node.master.matrix, order, arrays)
    return node.paid + cost, choice


@compiled
def _greedy(given: Matrix, order: Ints, rows: tuple[Floats, ...]) -> tuple[float, Ints]:
    """Each duty in turn takes its best column. A row is worth its dual until it is covered."""
    matrix, (short, floor, ceiling, worth) = borrowed(given), borrowed(rows)
    choice, duals = np.empty(len(order), np.int64), rows[3].copy()
    for duty in order:
        choice[duty], _ = cheapest(matrix, duty, worth)
        _cover(matrix, choice[duty], 1, short, floor, duals, worth)
    for row in range(len(worth)):
        worth[row] = ceiling[row] if short[row] > 0 else floor[row]
    # The thesis prices only idle reserves for the uncovered rows. Pricing all costs little.
    for _ in range(2):
        for duty in order:
            _cover(matrix, choice[duty], -1, short, floor, ceiling, worth)
            choice[duty], _ = cheapest(matrix, duty, worth)
            _cover(matrix, choice[duty], 1, short, floor, ceiling, worth)
    cost = 0.0
    for column in choice:
        cost += matrix.costs[column]
    for row in range(len(worth)):
        cost += worth[row] * short[row]
    return cost, choice


@inlined
def _cover(
    matrix: Matrix,
    column: int,
    times: int,
    short: Floats,
    met: Floats,
    unmet: Floats,
    worth: Floats,
) -> None:
    for entry in range(matrix.first_entry[column], matrix.first_entry[column + 1]):
        row = matrix.rows[entry]
        short[row] -= times
        worth[row] = unmet[row] if short[row] > 0 else met[row]


class Dive:
    """Generating columns and fixing some, in turns (thesis Algorithm 2, and section 4.3)."""

    def __init__(
        self,
        root: ColumnGeneration,
        cost: float,
        params: DiveParams,
        on_choice: Callable[[Columns], object] = lambda _: None,
    ) -> None:
        self.root, self.cost, self._on_choice, self._params = root, cost, on_choice, params
        self.choices: list[Columns] = []
        """Each choice of one column for every duty that has beaten the cost until then."""
        self.nodes = self.backtracks = self._rounds = 0
        self.bound, self.duals = -np.inf, root.duals
        """The root's best bound from a round in which every duty was priced, and its duals."""
        pause = params.longest_pause * (len(root.duties) > params.few_duties)
        self._pricing = PartialPricing(root.price, root.duties.max() + 1, pause)
        root.price = self._pricing

    def relax(
        self, rounds: int | None = None, on_bound: Callable[[float], None] = lambda _: None
    ) -> None:
        """Generate columns at the root until the bound has settled."""
        root, precision, values = self.root, self._params.precision, [-np.inf] * 3
        self.nodes += 1
        for left in reversed(range(rounds or self._params.root_rounds)):
            self._solve(root)
            latest = root.generate()
            if self._pricing.complete and latest > self.bound:
                self.bound, self.duals = latest, root.duals
                on_bound(latest)
            elif self._pricing.complete and root.bound - self.bound > precision * abs(root.bound):
                # The skipped duties had columns, and the centre was better only without them.
                root.boxes.bound, root.boxes.centre = self.bound, self.duals
                self._pricing.partial = False
            stalled = root.bound - values[-3] < precision / 2 * abs(root.value) + TOLERANCE
            settled = self.hopeless(root) or (stalled and root.converged(precision))
            if settled and root.bound - self.bound <= precision * abs(root.bound):
                break
            values.append(root.bound)
            if settled or left % self._params.complete_every == 1:
                self._pricing.reset()
        self._pricing.partial = True

    def descend(self) -> None:
        """Fix the surest columns and generate again, until nothing cheaper can come."""
        node = self.root
        self._solve(node)
        while not self._settled(node):
            node = self._best_child(node)
            self._solve(node)

    def hopeless(self, node: ColumnGeneration) -> bool:
        return node.bound > self.cost - 1

    @property
    def _hurried(self) -> bool:
        return self._rounds > self._params.patience

    def _settled(self, node: ColumnGeneration) -> bool:
        near = self.cost < (1 + self._params.lenience) * node.bound
        return len(node.duties) == 1 or self.hopeless(node) or (near and self.cost <= node.value)

    def _solve(self, node: ColumnGeneration) -> None:
        node.optimise()
        cost, choice = greedy(node)
        if cost < self.cost:
            self._take(cost, node.fixed + node.master.columns[choice])
        if (whole := node.optimum.shares > 0.5 + 1e-6).sum() == len(node.duties):
            rounded = node.optimum.columns[whole]
            if (cost := node.paid + node.rows.cost(rounded)) < self.cost:
                self._take(cost, node.fixed + rounded)

    def _take(self, cost: float, choice: Columns) -> None:
        self.cost = cost
        self.choices.append(choice)
        self._on_choice(choice)

    def _best_child(self, node: ColumnGeneration) -> ColumnGeneration:
        params, children = self._params, list[ColumnGeneration]()
        for chosen in islice(self._fixings(node), params.branches):
            self.nodes, self.backtracks = self.nodes + 1, self.backtracks + bool(children)
            children.append(child := node.fixing(chosen))
            for done in range(params.hurried_rounds if self._hurried else params.node_rounds):
                self._rounds += 1
                self._solve(child)
                child.generate()
                precision = params.precision + done * params.lenience
                if self.hopeless(child) or child.converged(precision):
                    break
            good = _estimate(child) <= (1 + params.setback) * _estimate(node)
            if good or self._hurried or self.backtracks == params.backtracks:
                break
        return min(children, key=lambda child: (self.hopeless(child), _estimate(child)))

    def _fixings(self, node: ColumnGeneration) -> Iterator[Columns]:
        """The sure columns with the largest fractional ones, and then one column at a time.

        Unchanged duties come last. Fixing them gains little, and the last steps need them.
        """
        params, columns, shares = self._params, node.optimum.columns, node.optimum.shares
        ranked = np.where(columns.costs == 0, shares / 100, shares)
        if params.seed:
            ranked *= np.random.default_rng([params.seed, self.nodes]).uniform(0.5, 1, len(ranked))
        order = np.argsort(-ranked, kind="stable")[: np.count_nonzero(shares)]
        most = min(int(params.most_fixed * len(self.root.duties)), len(node.duties) - 1)
        sure = order[: min(most, (ranked >= params.sure).sum())]
        others = order[len(sure) :]
        others = others[shares[others] < 1 - 1e-4] if params.stride < np.inf else others
        more = max(int(len(node.duties) // params.stride), not len(sure))
        if 0 < len(together := _disjoint(columns, sure, others, more)) < len(node.duties):
            yield columns[together]
        for column in others if len(others) else order:
            yield columns[np.array([column])]


def _estimate(node: ColumnGeneration) -> float:
    """An estimate of the relaxation's optimum. The bound nears that much sooner than the value."""
    return node.bound + (node.value - node.bound) / 5


def _disjoint(columns: Columns, sure: Ints, others: Ints, count: int) -> Ints:
    """The sure columns, and the first so many others that share no duty, nor a row among them."""
    chosen, taken = dict(zip(columns.duties[sure].tolist(), sure.tolist(), strict=True)), set[int]()
    for column in others.tolist():
        if len(chosen) >= len(sure) + count:
            break
        duty, rows = int(columns.duties[column]), columns.driven_by(column).tolist()
        if duty not in chosen and taken.isdisjoint(rows):
            chosen[duty] = column
            taken.update(rows)
    return np.fromiter(chosen.values(), np.int64)


class Neighbourhoods:
    """Draws duties to reschedule together by the duals of a relaxation, alike in every run."""

    def __init__(self, columns: Columns, duals: Floats, unit: float) -> None:
        count = _ALTERNATIVES * len(np.unique(columns.duties))
        self.alternatives = most_promising(columns, duals, count)
        self.duals, self.unit, self._random = duals, unit, np.random.default_rng(0)

    def draw(self, own: Columns, penalties: Floats, size: int) -> tuple[Ints, Columns]:
        """Some of the duties of a choice, and the columns that they would like.

        ``penalties`` is what each task costs if none of the choice's duties drives it.
        """
        columns = own + self.alternatives
        excesses = excess(columns, self.duals)
        appeal = np.exp(-excesses / self.unit)
        waste = self._waste(own, columns, penalties)
        waste[own.duties] += excesses[: len(own)] + 1e-3
        duties = self._grow(own, columns, appeal, waste / (2 * self.unit), size)
        return duties, columns[np.isin(columns.duties, duties) & (appeal > 0.3)]

    def _waste(self, own: Columns, columns: Columns, penalties: Floats) -> Floats:
        """Each duty's part in what second drivers and cancellations add to the bound."""
        tasks, owners = columns.tasks[columns.drives], columns.owners[columns.drives]
        drivers = np.bincount(own.tasks[own.drives], minlength=len(penalties))[tasks]
        doubled = (owners < len(own)) * self.duals[tasks] * (1 - 1 / np.maximum(drivers, 1))
        # An uncovered task is shared among all who could drive it.
        lost = np.maximum(0, penalties - self.duals)[tasks] / np.bincount(tasks)[tasks]
        parts = np.where(drivers == 0, lost, doubled)
        return np.bincount(columns.duties[owners], parts, own.duties.max() + 1).astype(np.float64)

    def _grow(
        self, own: Columns, columns: Columns, appeal: Floats, waste: Floats, size: int
    ) -> Ints:
        """From a wasteful duty on, draw those who would like to swap tasks with the ones drawn."""
        driver = own.driving_duties(len(self.duals))
        owners = columns.owners[columns.drives]
        takers, givers = columns.duties[owners], driver[columns.tasks[columns.drives]]
        swaps = (givers != NONE) & (givers != takers)
        one = np.append(takers[swaps], givers[swaps])
        other = np.append(givers[swaps], takers[swaps])
        strengths = np.tile(appeal[owners[swaps]], 2)

        pull, chosen = np.zeros(len(waste)), np.zeros(len(waste), np.bool_)
        for _ in range(min(size, len(own))):
            odds = np.where(chosen, 0, pull * (1 + waste) + 1e-9 * waste)
            duty = self._random.choice(len(odds), p=odds / odds.sum())
            chosen[duty] = True
            pull += np.bincount(other[one == duty], strengths[one == duty], len(pull))
        return np.flatnonzero(chosen)
