"""The tuning values of ``cgdds``, ``hedge`` and ``full``. Costs are in the formulation's unit."""

from dataclasses import dataclass, replace

from rescheduler.colgen.params import BoxParams, DiveParams, MipParams, VolumeParams


@dataclass(frozen=True)
class SelectionParams:
    passes: int = 4
    """How often the duties outside a core are priced, at most."""
    tail: float = 0.01
    """A pass that lowers the relaxation by less than this share is the last."""
    entering: int = 20
    """The most duties that one pass brings in."""
    least_gain: float = 3.0
    """How negative a duty's reduced cost must be."""
    discount: float = 0.2
    """The share by which an entering duty lowers the duals of its tasks for the next."""
    highest_dual: float = 20
    """The duals that the larger core starts from are cut off here."""
    rounds: int = 30
    """The most rounds of generation after each pass."""


@dataclass(frozen=True)
class LnsParams:
    gap: float = 0.01
    """The gap to the relaxation's bound that is not worth more work."""
    patience: int = 2
    """The neighbourhoods in a row that may be explored in vain."""
    size: int = 30
    """The duties that are chosen afresh together."""
    selection: SelectionParams | None = None
    """With this, they may ride any train, and the duals bring in further duties."""


@dataclass(frozen=True)
class CgddsParams:
    dive: DiveParams = DiveParams(
        node_rounds=8,
        precision=0.003,
        stride=40,
        setback=0.02,
        branches=3,
        backtracks=8,
        patience=100,
    )
    """Without reserves one wrong fixing can cost a cancellation, so the dive may backtrack."""
    most_repeated: int = 60
    """The most duties of a core that is solved again for riders whose train has no driver."""
    selection: SelectionParams = SelectionParams()
    lns: LnsParams = LnsParams()
    mip: MipParams = MipParams(400, 0.1)
    together: int = 8
    """The uncovered tasks that share a wide neighbourhood."""
    far_off: float = 0.04
    """A cost this share above the relaxation's bound is worth a restart."""
    persistent_lns: tuple[LnsParams, ...] = (LnsParams(patience=8), LnsParams(patience=6, size=55))
    """Where drivers are short, each of these follows while the cost is still that far off."""
    persistent_selection: SelectionParams = SelectionParams(passes=6, tail=-1, least_gain=1)
    """Without a spare reserve a repair is a chain of swaps, whose first links gain nothing."""


@dataclass(frozen=True)
class HedgeParams:
    """The defaults are for a large problem under any method but ``full``."""

    selection: SelectionParams = SelectionParams(
        entering=40, least_gain=0, highest_dual=8, rounds=16
    )
    tempted: float = 3.0
    """A duty is in the final core if it has a changed column of less excess than this."""
    joins: int | None = 8
    """The most duties that one round of pricing joins."""
    volume: VolumeParams = VolumeParams(scaled=True)
    boxes: BoxParams = BoxParams(0.5, 1.0, two_sided=True, smoothing=0.3)
    """First-stage duals may be negative, and would leap to their floor if they were not held up."""
    dives: int = 1
    dive: DiveParams = DiveParams(24, node_rounds=4, longest_pause=0, stride=40, precision=0.003)
    neighbourhoods: int = 4
    gap: float = 0.005
    """The gap to the relaxation that is not worth another of those."""
    size: int = 25
    """The duties in each."""
    rounds: int = 6
    """The rounds of generation at the root of each."""
    warm_columns: int = 30
    mip: MipParams | None = None
    second_stages: int = 1
    """The solves that judge the two-stage model's schedules, over all scenarios."""
    small: int = 150
    """With at most so many open tasks, the model holds every duty and lists its columns."""


_ONE_PASS = SelectionParams(passes=1, entering=15, least_gain=1)


@dataclass(frozen=True)
class FullParams:
    highest_dual: float = 4
    """The duals that the whole problem starts from are cut off here."""
    whole: DiveParams = DiveParams(root_rounds=80, precision=0.001, longest_pause=8)
    """For the relaxation over all duties, most of which never yield a column."""
    whole_without_reserves: DiveParams = replace(whole, root_rounds=160)
    """Without a spare reserve some duals have far to rise."""
    polish: DiveParams = DiveParams(root_rounds=25, precision=0.0002, longest_pause=8)
    """For going on with that relaxation, where the gap is still wider than ``near``."""
    polish_volume: VolumeParams = VolumeParams(600, 0.0125, misses=20, scaled=True)
    """A short average of subgradients is too noisy to lead to the last percent."""
    branch: DiveParams = DiveParams(root_rounds=30, precision=0.0003, longest_pause=8)
    """For each branch on the number of changed duties."""
    branch_dual: float = 2
    """The dual that the branching row starts from. From 0 it would hardly move."""
    tempted: float = 0.5
    """A duty with a changed column of less excess than this joins the dive."""
    far_off: float = 0.025
    """A cost this share above the bound is worth a restart, and wide neighbourhoods."""
    useless: float = 0.2
    """From this share the relaxation covers tasks that no schedule does, and is no guide."""
    first_rounds: int = 50
    """The rounds after which that is judged."""
    wide_lns: LnsParams = LnsParams(0.002, 1, 35, _ONE_PASS)
    """Such neighbourhoods are slow to explore, so few may fail."""
    dives: int = 20
    """The most dives among the tempted duties."""
    dive_work: int = 50_000
    """The pricing calls after which no further one begins."""
    near: float = 0.005
    """Nor does one once the cost is within this share of the bound."""
    elite_work: float = 1.0
    """CP-SAT's deterministic time for combining their schedules."""
    lns: LnsParams = LnsParams(gap=0.002, patience=15)
    mip: MipParams = MipParams(2_500, 1.5)
