"""The names of the policies, methods, settings and causes of cost, and which go together."""

from typing import get_args

from rescheduler.common.errors import InputError, unknown
from rescheduler.model import PolicyName

POLICIES: tuple[PolicyName, ...] = ("es", "wqr", "sqr")
"""The thesis's, which differ in what is legal. For ``hedge`` the same is legal as for ``es``."""
SOLVER_POLICIES: tuple[PolicyName, ...] = get_args(PolicyName)
ROBUST_POLICIES: tuple[PolicyName, ...] = ("wqr", "sqr")
"""Those that require some duties to be quasi-robust. Only they heed ``unrecoverable``."""
METHODS = ("manual", "cgdds", "hbnp", "dca")
"""The methods that a comparison runs by default."""
CHOICES = {
    "method": ("cgdds", "full", "hbnp", "dca", "manual"),
    "core": ("small", "medium", "large"),
    "selection": ("duals", "thesis"),
    "pricing": ("labels", "ortools"),
}
NO_RETIMING = "has no meaning without retime: choose iner or ecpr"
CAUSES = (
    "changed_duty",
    "new_task",
    "new_transfer",
    "taxi",
    "overtime",
    "stranded",
    "cancel",
    "delay",
)


def known_policy(name: str) -> PolicyName:
    for policy in SOLVER_POLICIES:
        if policy == name:
            return policy
    raise InputError(unknown("policy", name, SOLVER_POLICIES))


def policy_words(policy: str, unrecoverable: int) -> str:
    """A policy as messages name it, with the setting ``unrecoverable`` where that counts."""
    if not unrecoverable or policy not in ROBUST_POLICIES:
        return policy
    return f"{policy} with at most {unrecoverable:,} unrecoverable"


def policy_cell(policy: str, unrecoverable: int) -> str:
    """The same in a table, named as a study's variant is: ``wqr`` or ``wqr-unrecoverable=3``."""
    if not unrecoverable or policy not in ROBUST_POLICIES:
        return policy
    return f"{policy}-unrecoverable={unrecoverable}"


def idle_settings(method: str, retime: str | None) -> dict[str, str]:
    """The settings that have no meaning beside a method and a retiming, each with the reason."""
    idle = {}
    if method == "manual":
        idle["core"] = "manual takes one duty at a time, and has no core problem"
        idle["retime"] = idle["delays"] = "manual follows a dispatcher, who delays no trains"
    elif retime is None:
        idle["delays"] = NO_RETIMING
    if method not in ("cgdds", "full"):
        idle["selection"] = f"{method} selects no further duties"
    if method in ("hbnp", "dca") and retime != "iner":
        idle["r"] = idle["s"] = f"{method} searches no neighbourhoods"
    return idle
