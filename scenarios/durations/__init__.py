"""Distributions of how long a blockage lasts, in whole minutes."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from hashlib import sha256
from math import exp, expm1, floor, fsum, inf, isclose, isfinite, log
from statistics import NormalDist
from typing import Any, Protocol
from zlib import crc32

from numpy.random import Generator

from rescheduler import InputError
from rescheduler.common.storage import FilePath
from scenarios.durations.records import MAX_DURATION as MAX_DURATION
from scenarios.durations.records import Unit, read_minutes, require_range
from scenarios.durations.records import require_duration as require_duration

_LONGEST_REPR = 400


class Duration(Protocol):
    """A probability distribution of how many minutes a blockage lasts."""

    def sample(self, rng: Generator) -> int:
        """One duration, from 1 to `MAX_DURATION` minutes."""

    def cdf(self, minutes: float) -> float:
        """The chance that `sample` gives at most so many minutes."""

    def quantile(self, p: float) -> int:
        """The least duration that `sample` can give and stays within with chance ``p`` or more."""

    def settings(self) -> dict[str, Any]:
        """The kind and the parameters, fit for JSON."""


class Distribution:
    """The base of all durations. A subclass defines `_within`, its cdf at a whole minute."""

    __slots__ = ()

    def _within(self, minutes: int) -> float:
        raise NotImplementedError

    def sample(self, rng: Generator) -> int:
        # By inversion, so that a day that is long at one point of a sweep is long at all.
        return self.quantile(rng.random())

    def cdf(self, minutes: float) -> float:
        if minutes < 1:
            return 0.0
        return 1.0 if minutes >= MAX_DURATION else min(self._within(floor(minutes)), 1.0)

    def quantile(self, p: float) -> int:
        require_fraction(p, "quantile")
        # The margin keeps rounding in a sum such as 0.7 + 0.1 from skipping an outcome.
        wanted = max(p - 1e-12, 1e-300)
        return bisect_left(range(MAX_DURATION), wanted, key=self.cdf)


def brief_repr(values: Any, count: int, what: str) -> str:
    """A dataclass's usual repr, or for a long one its size and a checksum that tells it apart."""
    name = type(values).__name__
    text = ", ".join(f"{field.name}={getattr(values, field.name)!r}" for field in fields(values))
    if len(text) <= _LONGEST_REPR:
        return f"{name}({text})"
    return f"<{name}: {count:,} {what}, {crc32(text.encode()):08x}>"


def require_weights(weights: Sequence[float], count: int, what: str) -> None:
    if len(weights) != count:
        raise InputError(f"needs one for each of the {count} {what}, got {len(weights)}", "weights")
    if not (all(weight >= 0 for weight in weights) and isfinite(sum(weights)) and any(weights)):
        raise InputError(f"needs {what} with finite weights of 0 or more, and one above 0")


def require_fraction(value: float, place: str) -> None:
    if not 0 <= value <= 1:
        raise InputError(f"must lie between 0 and 1, got {value:g}", place)


MAX_SIGMA = 10
MAX_SHAPE = 10_000


@dataclass(frozen=True, slots=True)
class Lognormal(Distribution):
    """Durations whose logarithm is normal, with standard deviation ``sigma``."""

    median: float
    sigma: float

    def __post_init__(self) -> None:
        require_duration(self.median, "median")
        if not 0 <= self.sigma <= MAX_SIGMA:
            cause = f"must lie between 0 and {MAX_SIGMA}, got {self.sigma:g}"
            raise InputError(f"{cause}; it is the spread of the logarithm, not minutes", "sigma")

    def sample(self, rng: Generator) -> int:
        return min(max(round(rng.lognormal(log(self.median), self.sigma)), 1), MAX_DURATION)

    def _within(self, minutes: int) -> float:
        if not self.sigma:
            return float(minutes >= round(self.median))
        return NormalDist(log(self.median), self.sigma).cdf(log(minutes + 0.5))

    def settings(self) -> dict[str, Any]:
        return {"kind": "lognormal", "median": self.median, "sigma": self.sigma}


@dataclass(frozen=True, slots=True)
class Gamma(Distribution):
    """The gamma distribution, whose mean is ``shape`` times ``scale`` minutes."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        _require_shape_and_scale(self.shape, self.scale)
        if not 1 <= (mean := self.shape * self.scale) <= MAX_DURATION:
            cause = f"the mean, shape times scale, must be from 1 to {MAX_DURATION:,} minutes"
            raise InputError(f"{cause}, got {mean:g}")

    def _within(self, minutes: int) -> float:
        from scipy.special import gammainc  # Slow to import, and only this class needs it.

        return float(gammainc(self.shape, (minutes + 0.5) / self.scale))

    def settings(self) -> dict[str, Any]:
        return {"kind": "gamma", "shape": self.shape, "scale": self.scale}


@dataclass(frozen=True, slots=True)
class Weibull(Distribution):
    """Durations that outlast t minutes with chance exp(-(t / ``scale``) ** ``shape``)."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        _require_shape_and_scale(self.shape, self.scale)
        require_duration(self.scale, "scale")

    def _within(self, minutes: int) -> float:
        exponent = self.shape * log((minutes + 0.5) / self.scale)
        return -expm1(-exp(min(exponent, 100)))

    def settings(self) -> dict[str, Any]:
        return {"kind": "weibull", "shape": self.shape, "scale": self.scale}


def _require_shape_and_scale(shape: float, scale: float) -> None:
    if not 0 < shape <= MAX_SHAPE:
        raise InputError(f"must be above 0 and at most {MAX_SHAPE:,}, got {shape:g}", "shape")
    if not 0 < scale < inf:
        raise InputError(f"must be a number of minutes above 0, got {scale:g}", "scale")


@dataclass(frozen=True, slots=True)
class TwoPoint(Distribution):
    """The thesis's two outcomes: ``long`` with probability ``p_long``, and otherwise ``short``."""

    short: int
    long: int
    p_long: float

    def __post_init__(self) -> None:
        require_duration(self.short, "short")
        require_duration(self.long, "long")
        require_fraction(self.p_long, "p_long")
        if self.long < self.short:
            raise InputError(f"{self.long} is below the short duration of {self.short}", "long")

    def sample(self, rng: Generator) -> int:
        return self.long if rng.random() < self.p_long else self.short

    def _within(self, minutes: int) -> float:
        return 1.0 if minutes >= self.long else (1 - self.p_long) * (minutes >= self.short)

    def settings(self) -> dict[str, Any]:
        return {"kind": "two-point", "short": self.short, "long": self.long, "p_long": self.p_long}


@dataclass(frozen=True, slots=True)
class Discrete(Distribution):
    """A few durations, each with its probability."""

    minutes: tuple[int, ...]
    probabilities: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.minutes:
            raise InputError("needs at least one duration", "minutes")
        if len(self.probabilities) != len(self.minutes):
            counts = f"{len(self.minutes)} durations, got {len(self.probabilities)}"
            raise InputError(f"needs one for each of the {counts}", "probabilities")
        for index, minutes in enumerate(self.minutes):
            require_duration(minutes, f"minutes[{index}]")
            require_fraction(self.probabilities[index], f"probabilities[{index}]")
        # The tolerance lets 0.333 stand for a third.
        if not isclose(total := fsum(self.probabilities), 1, abs_tol=0.002):
            raise InputError(f"must add up to 1, but add up to {total:g}", "probabilities")

    def __repr__(self) -> str:
        return brief_repr(self, len(self.minutes), "durations")

    def sample(self, rng: Generator) -> int:
        total = fsum(self.probabilities)
        return int(rng.choice(self.minutes, p=[p / total for p in self.probabilities]))

    def _within(self, minutes: int) -> float:
        outcomes = zip(self.minutes, self.probabilities, strict=True)
        return fsum(p for outcome, p in outcomes if outcome <= minutes) / fsum(self.probabilities)

    def settings(self) -> dict[str, Any]:
        return {
            "kind": "discrete",
            "minutes": list(self.minutes),
            "probabilities": list(self.probabilities),
        }


@dataclass(frozen=True, slots=True)
class Uniform(Distribution):
    """Each whole minute from ``shortest`` to ``longest``, all equally likely."""

    shortest: int
    longest: int

    def __post_init__(self) -> None:
        require_range(self.shortest, self.longest)

    def _within(self, minutes: int) -> float:
        return max(minutes - self.shortest + 1, 0) / (self.longest - self.shortest + 1)

    def settings(self) -> dict[str, Any]:
        return {"kind": "uniform", "shortest": self.shortest, "longest": self.longest}


@dataclass(frozen=True, repr=False)
class Empirical(Distribution):
    """One of the recorded durations, each record equally likely."""

    minutes: tuple[int, ...]

    def __post_init__(self) -> None:
        if not len(self.minutes):
            raise InputError("needs at least one duration", "minutes")
        for minutes in set(self.minutes):
            require_duration(minutes, "minutes")
        object.__setattr__(self, "minutes", tuple(sorted(map(round, self.minutes))))

    def __repr__(self) -> str:
        return f"<Empirical: {len(self.minutes):,} records, median {self.quantile(0.5)}>"

    @classmethod
    def from_csv(
        cls,
        file: FilePath,
        column: str,
        shortest: int | None = None,
        longest: int | None = None,
        unit: Unit | None = None,
    ) -> "Empirical":
        """The durations in a column, less those past ``shortest`` or ``longest`` minutes."""
        return cls(tuple(read_minutes(file, column, shortest, longest, unit)))

    def _within(self, minutes: int) -> float:
        return bisect_right(self.minutes, minutes) / len(self.minutes)

    @cached_property
    def _digest(self) -> str:
        return sha256(",".join(map(str, self.minutes)).encode()).hexdigest()

    def settings(self) -> dict[str, Any]:
        """The records identify it, not the file that they came from."""
        return {"kind": "empirical", "records": len(self.minutes), "sha256": self._digest}


_LEAST_CHANCE = 1e-9


@dataclass(frozen=True, slots=True)
class Mixture(Distribution):
    """A duration from one of the ``parts``, each as likely as its weight."""

    parts: tuple[Duration, ...]
    weights: tuple[float, ...]

    def __post_init__(self) -> None:
        require_weights(self.weights, len(self.parts), "parts")

    def _within(self, minutes: int) -> float:
        parts = zip(self.parts, self.weights, strict=True)
        return fsum(weight * part.cdf(minutes) for part, weight in parts) / fsum(self.weights)

    def settings(self) -> dict[str, Any]:
        parts = zip(self.parts, self.weights, strict=True)
        return {"kind": "mixture", "parts": [p.settings() | {"weight": w} for p, w in parts]}


@dataclass(frozen=True, slots=True)
class Truncated(Distribution):
    """Another duration, given that it lies from ``shortest`` to ``longest``."""

    duration: Duration
    shortest: int = 1
    longest: int = MAX_DURATION

    def __post_init__(self) -> None:
        require_range(self.shortest, self.longest)
        if self._chance(self.longest) < _LEAST_CHANCE:
            raise InputError(f"has no chance to last {self.shortest} to {self.longest} minutes")

    def _chance(self, minutes: int) -> float:
        return max(self.duration.cdf(minutes) - self.duration.cdf(self.shortest - 1), 0.0)

    def _within(self, minutes: int) -> float:
        return self._chance(minutes) / self._chance(self.longest)

    def settings(self) -> dict[str, Any]:
        inner = self.duration.settings()
        if isinstance(self.duration, Truncated):
            shortest = max(self.shortest, inner["shortest"])
            return inner | {"shortest": shortest, "longest": min(self.longest, inner["longest"])}
        return inner | {"shortest": self.shortest, "longest": self.longest}


DUTCH_DURATIONS = Truncated(Lognormal(median=63.3, sigma=1.2), shortest=30, longest=720)
"""The minutes that a Dutch disruption lasts.

The lognormal was fitted to the disruptions of 30 to 720 minutes in the 2021 and 2022 archives of
Rijden de Treinen (rijdendetreinen.nl/en/open-data, CC BY 4.0), by::

    python -m scenarios.durations.fit disruptions-2021.csv disruptions-2022.csv
"""
