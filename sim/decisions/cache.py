"""Solving each distinct problem once."""

from rescheduler import Problem, Result
from sim.decisions.fingerprint import Fingerprints
from sim.decisions.judging import decide
from sim.decisions.shelf import Shelf, pack, unpack
from sim.policies import BuiltInPolicy, Policy


class Decisions:
    """The latest decisions of the built-in policies, so that a problem is not solved twice.

    It keeps at most ``size`` of them, in bounded memory. A user's policy is asked every time,
    since it may not answer the same problem alike.
    """

    def __init__(self, size: int | None = None) -> None:
        self._off = size == 0
        self._shelf, self._fingerprints = Shelf(size), Fingerprints()

    def decide(self, policy: Policy, problem: Problem) -> Result:
        if self._off or not isinstance(policy, BuiltInPolicy):
            return decide(policy, problem)
        key = self._fingerprints.of(problem, policy.solves_as, policy.settings)
        packed = self._shelf.get(key) or self._obtain(key, policy, problem)
        self._shelf.put(key, packed)
        return unpack(packed)

    def _obtain(self, key: bytes, policy: Policy, problem: Problem) -> bytes:
        """A decision that is not on the shelf."""
        return pack(decide(policy, problem))
