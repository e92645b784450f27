"""The choices that a caller can make about a solve."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from math import isfinite
from typing import Any

from rescheduler.common.errors import InputError, unknown, within
from rescheduler.common.names import CHOICES, ROBUST_POLICIES, idle_settings
from rescheduler.common.values import MAX_SEED, freeze_fields, whole

_RETIMINGS = ("iner", "ecpr")
_MOST_DELAYS, _LONGEST_DELAY = 10, 60
_COUNTS = {"threads": (1, 256), "r": (0, 1_000), "s": (0, 1_000), "seed": (0, MAX_SEED)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to solve. The defaults serve a national railway."""

    method: str = "cgdds"
    core: str = "small"
    """The size of the first core problem. For ``full`` it is that of its starting ``cgdds``."""
    pricing: str = "labels"
    time_limit: float | None = None
    """Seconds. Without a limit a solve stops on work done, and so repeats its result."""
    threads: int | None = None
    """For pricing; by default one for each core. The result does not depend on it."""
    r: int = 3
    """A neighbourhood's candidates on each side of an uncovered task. With 0 none is searched."""
    s: int = 3
    """The similar duties that join each candidate."""
    retime: str | None = None
    """``iner`` or ``ecpr``: after the method, look for delays that make the schedule cheaper."""
    delays: tuple[int, ...] = (0, 1, 3, 5)
    """The minutes by which retiming may delay a task. It may always leave a task on time."""
    seed: int = 0
    """Chooses among equally good moves. The same seed gives the same schedule."""
    selection: str = "duals"
    """How ``cgdds`` looks beyond its first core: by the ``duals``, or as the ``thesis`` does."""
    unrecoverable: int = 0
    """How many of the duties that ``wqr`` or ``sqr`` names may lack a recovery alternative."""

    def __post_init__(self) -> None:
        freeze_fields(self)
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(unknown(name, str(value), choices), name)
        for name, (least, most) in _COUNTS.items():
            if (name, value := getattr(self, name)) != ("threads", None):
                whole(value, name, least, most)
        whole(self.unrecoverable, "unrecoverable", 0)
        limit = self.time_limit
        is_number = type(limit) in (int, float)
        if limit is not None and not (is_number and isfinite(limit) and limit > 0):
            raise InputError("must be a number of seconds above 0", "time_limit")
        self._validate_retiming()
        for name, cause in idle_settings(self.method, self.retime).items():
            if getattr(self, name) != getattr(Settings, name):
                raise InputError(cause, name)

    def _validate_retiming(self) -> None:
        delays = self.delays
        if not isinstance(delays, tuple) or not all(
            type(delay) is int and 0 <= delay <= _LONGEST_DELAY for delay in delays
        ):
            raise InputError(f"must be a list of minutes from 0 to {_LONGEST_DELAY}", "delays")
        object.__setattr__(self, "delays", tuple(sorted({0, *delays})))
        if not 1 < len(self.delays) <= _MOST_DELAYS + 1:
            raise InputError(f"must hold from 1 to {_MOST_DELAYS} delays above 0", "delays")
        if self.retime not in (None, *_RETIMINGS):
            raise InputError(unknown("retiming", str(self.retime), _RETIMINGS), "retime")

    def uses(self, name: str) -> bool:
        """Whether the field of this name has any effect with this method and retiming."""
        return name not in idle_settings(self.method, self.retime)

    def for_policy(self, policy: str) -> "Settings":
        """These settings, with ``unrecoverable`` at 0 if the policy names no duties."""
        return self if policy in ROBUST_POLICIES else replace(self, unrecoverable=0)

    def refuse_for(self, policy: str) -> None:
        """Raise `InputError` if these settings cannot serve a policy."""
        if policy == "hedge" and self.method == "manual":
            raise InputError("hedge needs an optimising method, which manual is not", "method")
        if policy == "hedge" and self.retime:
            raise InputError("hedge has no model of delays in its two stages", "retime")

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Settings":
        """Settings from a study's ``[solver]`` table."""
        names = [field.name for field in fields(cls)]
        for key in table:
            if key not in names:
                raise InputError(unknown("key", key, names), "solver")
        with within("solver"):
            return cls(**table)
