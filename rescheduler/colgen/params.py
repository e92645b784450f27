"""The tuning values of column generation. Amounts of cost are in the formulation's unit."""

from dataclasses import dataclass

TOLERANCE = 1e-6
"""Reduced costs that differ by less are equal."""
MOST_POOLED = 250_000
"""With more columns a pool drops its older half. So many take about 50 MB, and time to sort."""


@dataclass(frozen=True)
class VolumeParams:
    steps: int = 150
    """The subgradient steps between two rounds of pricing."""
    novelty: float = 0.05
    """The weight of the newest subgradient in the average."""
    longer: float = 1.1
    """Steps grow by this factor while they gain."""
    shorter: float = 0.7
    """They shrink by this one after ``misses`` steps in a row without a gain."""
    misses: int = 5
    patience: float = 15
    """The rounds for which a column may be unattractive before it retires. Poor ones go sooner."""
    scaled: bool = False
    """Whether each dual above the unit takes steps in proportion to its size."""


@dataclass(frozen=True)
class BoxParams:
    """The defaults suit the volume algorithm, whose duals only need holding down."""

    first: float = 1.0
    """The size of the boxes at the root."""
    after_fixing: float = 3.0
    """Their size once columns have been fixed, which moves the duals."""
    smallest: float = 0.1
    two_sided: bool = False
    """Whether a box also holds its dual up."""
    pressing: float = 0.5
    """A dual that has risen by this part of its box is held down by it."""
    pressed: float = 2.0
    """What a better bound does to a box that holds its dual down."""
    gained: float = 1.1
    """What it does to the other boxes."""
    lost: float = 0.8
    """What a bound that is no better does to all boxes."""
    smoothing: float = 0.0
    """The centre's weight in the duals that are priced (Wentges 1997)."""


@dataclass(frozen=True)
class DiveParams:
    root_rounds: int = 200
    node_rounds: int = 5
    longest_pause: int = 4
    """A duty that yields no columns is not priced for up to so many rounds."""
    complete_every: int = 10
    """At the root, at least one round in so many prices every duty."""
    few_duties: int = 32
    """So few are all priced in every round, which takes no longer."""
    precision: float = 0.002
    """Generation ends once the master's value is within this share of the bound."""
    lenience: float = 0.0
    """Below the root, each round adds this to the share that will do."""
    sure: float = 0.8
    """Columns with at least this share are fixed together."""
    most_fixed: float = 0.1
    """The part of the root's duties that those may be."""
    stride: float = float("inf")
    """With them go the largest fractional columns, one for so many free duties."""
    setback: float = 0.015
    """A fixing that raises the relaxation by this share is undone, and another is tried."""
    patience: float = float("inf")
    """After so many rounds below the root the dive hurries, and undoes nothing."""
    hurried_rounds: int = 2
    """The rounds at each node from then on."""
    seed: int = 0
    """Above 0, the shares are scaled at random before fixing, so that dives differ."""
    branches: int = 1
    """The fixings that may be tried at one node."""
    backtracks: int = 0
    """The fixings that may be undone in all."""


@dataclass(frozen=True)
class MipParams:
    columns: int
    """The most columns, beside those of the choice to beat."""
    work: float
    """CP-SAT's deterministic time, which is roughly in seconds."""
