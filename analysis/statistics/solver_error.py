"""The solver's error: how far a policy's schedules lie above the optima of the same problems."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.results import Results
from rescheduler.common.wording import counted, listed
from sim.experiment.statistics import Sample

_HOW = "To measure it, run the study into a new folder with a key such as error_sample = 3."
_LEFT_OUT = "It is not measured for retiming and policies of your own."


class SolverError(NamedTuple):
    """Means for a day in cost units, over the days on which the error is known."""

    at_least: float | None
    """What ``full`` saved. None where only the policy's own bounds are known."""
    at_most: float
    """The distance to the lower bounds of the whole network."""
    cost: float
    days: int

    def __str__(self) -> str:
        most = f"at most {self._amount(self.at_most)} proven"
        if self.at_least is None:
            return most
        if self.at_least == self.at_most:
            return f"exactly {self._amount(self.at_most)}"
        return f"at least {self._amount(self.at_least)} found, {most}"

    def _amount(self, error: float) -> str:
        return f"{error:,.0f} ({error / (self.cost or 1):.1%})"


def solver_error(results: Results, policy: str) -> SolverError | None:
    """The error on the days of ``error_sample``, or else its bound if every day has one.

    Bounds on only some days are not used, since those are likely to be the easy days.
    """
    cost = results.sample(policy)
    found, bound = (_known(results, policy, name) for name in ("best_found_cost", "proven_bound"))
    if (days := np.isfinite(found) & np.isfinite(bound)).any():
        least, most = (float((cost - other)[days].mean()) for other in (found, bound))
        return SolverError(least, most, float(cost[days].mean()), int(days.sum()))
    if np.isfinite(bound).all():
        return SolverError(None, float((cost - bound).mean()), float(cost.mean()), len(cost))
    return None


def _known(results: Results, policy: str, column: str) -> Sample:
    if column in results.runs.columns and results.runs[column].dtype.is_numeric():
        return results.sample(policy, column)
    return np.full(results.days, np.nan)


class PairError(NamedTuple):
    """The larger error of two policies. Errors that they share leave their difference as it is."""

    at_least: float | None
    at_most: float
    one_sided: bool
    """Whether it is known for only one of the two."""


def pair_error(results: Results, one: str, other: str) -> PairError | None:
    known = [error for policy in (one, other) if (error := solver_error(results, policy))]
    if not known:
        return None
    least = max((error.at_least for error in known if error.at_least is not None), default=None)
    return PairError(least, max(error.at_most for error in known), len(known) == 1)


def error_statement(results: Results) -> str:
    """Each policy's error in words, or that it was not measured and how to measure it."""
    if missing := missing_error([results]):
        return missing
    errors = {p: error for p in results.policies if (error := solver_error(results, p))}
    groups: dict[int, list[str]] = {}
    for policy, error in errors.items():
        groups.setdefault(error.days, []).append(f"{policy} {error}")
    words = [
        f"The solver's mean error a day, over {counted(days, 'day')}: {'; '.join(parts)}."
        for days, parts in groups.items()
    ]
    if others := [policy for policy in results.policies if policy not in errors]:
        words.append(f"It was not measured for {listed(others)}.")
        words += [] if results.study.settings.get("error_sample") else [_HOW]
    return " ".join(words)


def missing_error(points: Sequence[Results]) -> str | None:
    """If no point knows the error, the sentences that say so once for all of them."""
    if any(solver_error(point, policy) for point in points for policy in point.policies):
        return None
    advice = _LEFT_OUT if points[0].study.settings.get("error_sample") else _HOW
    return f"The solver's error was not measured, so its share in these costs is unknown. {advice}"
