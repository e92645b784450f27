"""A worker's side of the conversation, wherever it runs."""

import pickle
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

from rescheduler import Problem
from sim.decisions.cache import Decisions
from sim.execution.messages import Ask, Order, Ready, Refused, SetAsideError, Solved
from sim.execution.player import Brief, Player
from sim.policies import Policy

Exchange: TypeAlias = Callable[[bytes], bytes]
"""Say something to the parent, and wait for the answer."""


def serve(packed_brief: bytes, exchange: Exchange) -> NoReturn:
    """Play the parent's jobs until ``exchange`` raises or the process ends."""

    def say(message: object) -> Any:
        return pickle.loads(exchange(pickle.dumps(message)))

    try:
        brief: Brief = pickle.loads(packed_brief)
    except Exception as error:
        while True:
            say(Refused(f"a worker cannot load the study: {type(error).__name__}: {error}"))
    player = Player(brief, _SharedDecisions(say) if brief.cache else Decisions(0))
    job = say(Ready())
    while True:
        try:
            report: object = player.play(job)
        except SetAsideError:
            report = Ready()
        job = say(report)


class _SharedDecisions(Decisions):
    """Asks the parent before solving, and tells it afterwards."""

    def __init__(self, say: Callable[[object], Any]) -> None:
        super().__init__()
        self._say = say

    def _obtain(self, key: bytes, policy: Policy, problem: Problem) -> bytes:
        answer = self._say(Ask(key))
        if isinstance(answer, bytes):
            return answer
        if answer is Order.SET_ASIDE:
            raise SetAsideError
        packed = super()._obtain(key, policy, problem)
        self._say(Solved(key, packed))
        return packed
