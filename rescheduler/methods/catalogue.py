"""The methods, by the names that `Settings` gives them."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from rescheduler.methods.cgdds import cgdds
from rescheduler.methods.dca import dca
from rescheduler.methods.full import full
from rescheduler.methods.hbnp import hbnp
from rescheduler.methods.manual import manual
from rescheduler.methods.search import Search

Method: TypeAlias = Callable[[Search], None]
METHODS: Mapping[str, Method] = {m.__name__: m for m in (cgdds, full, hbnp, dca, manual)}
