"""What the parent and a worker say to each other. They take turns, and the parent begins.

The parent sends the brief, and hears `Ready` or `Refused`. After that it sends one job at a time,
and hears its outcome. In between the worker may send `Ask` and `Solved`.
"""

from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeAlias


class Ready(NamedTuple):
    """The worker has no job: it has just read the brief, or has set its job aside."""


class Refused(NamedTuple):
    """The worker cannot play this study."""

    cause: str


class Ask(NamedTuple):
    """The worker needs a decision. The answer is the packed decision, or an `Order`."""

    key: bytes


class Solved(NamedTuple):
    """A decision for all to use. The answer is `Order.CARRY_ON`."""

    key: bytes
    packed: bytes


class Order(Enum):
    SOLVE = auto()
    SET_ASIDE = auto()
    CARRY_ON = auto()


class SetAsideError(Exception):
    """Ends a day whose decision another worker is solving. The day is played again later."""


class Joined(NamedTuple):
    worker: int


class Said(NamedTuple):
    worker: int
    message: bytes


class Gone(NamedTuple):
    worker: int
    cause: str


Notice: TypeAlias = Joined | Said | Gone


class Workers(Protocol):
    """Some processes, and the way to reach them. No number is given to two of them."""

    def hire(self) -> None:
        """There is work for one more, if one can be had."""

    def send(self, worker: int, message: bytes) -> None:
        """Say something. If the worker is dead, that comes as news."""

    def listen(self) -> Notice:
        """Wait for news. Nothing is heard of a worker after it is `Gone`."""
