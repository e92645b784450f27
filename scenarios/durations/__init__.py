"""How long a blockage really lasts, in whole minutes."""

from scenarios.durations.base import MAX_DURATION, Duration
from scenarios.durations.combined import Mixture, Truncated
from scenarios.durations.continuous import Gamma, Lognormal, Weibull
from scenarios.durations.discrete import Discrete, Empirical, TwoPoint, Uniform
from scenarios.durations.dutch import DUTCH_DURATIONS

__all__ = [
    "DUTCH_DURATIONS",
    "MAX_DURATION",
    "Discrete",
    "Duration",
    "Empirical",
    "Gamma",
    "Lognormal",
    "Mixture",
    "Truncated",
    "TwoPoint",
    "Uniform",
    "Weibull",
]
