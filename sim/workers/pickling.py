"""Getting the right code onto a worker: railcrew's own packages, and the user's policies."""

import linecache
import marshal
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cached_property, lru_cache
from io import BytesIO
from types import CodeType
from typing import Any

import cloudpickle

from sim.policies.fingerprint import referenced_modules
from sim.policies.user_code import is_users_module
from sim.workers.batches import COPY_ERRORS, Worker

PACKAGES = ("rescheduler", "scenarios", "sim")
"""All that a worker needs of railcrew."""
_CACHED_FUNCTION = type(lru_cache(len))


def pickled_with_code(worker: Worker, *, helpers: bool) -> bytes:
    """Include the code of the policies' files as it is now, however the files change later.

    With ``helpers``, also that of the user's other files, which another computer does not have.
    """
    own = worker.own_policies
    names = {kind.__module__ for policy in own for kind in type(policy).__mro__}
    wider = names.union(*map(referenced_modules, own)) if helpers else names
    for modules in (wider, names):
        with suppress(*COPY_ERRORS):
            return _dumps(worker, set(filter(is_users_module, modules)))
    return _dumps(worker, set())  # Code that cannot travel must be imported there.


def _dumps(value: object, by_value: set[str]) -> bytes:
    with ExitStack() as registered:
        for name in by_value - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            registered.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Pickler(file := BytesIO()).dump(value)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also takes along functools' caches and code's file name and text, as cloudpickle does not."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            linecache.checkcache(value.co_filename)
            return _code, (marshal.dumps(value), linecache.getlines(value.co_filename))
        if isinstance(value, cached_property):
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _CACHED_FUNCTION) and value.__module__ in (
            "__main__",
            *cloudpickle.list_registry_pickle_by_value(),
        ):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _code(marshalled: bytes, lines: list[str]) -> Any:
    """Tracebacks will quote these lines, also if the file is edited or on another computer."""
    code = marshal.loads(marshalled)
    if lines:
        linecache.cache[code.co_filename] = 0, None, lines, code.co_filename
    return code


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def package_finder() -> Callable[[], None]:
    """A function after which a worker imports our packages, whatever a user's files are called."""

    def prefer_packages() -> None:  # Nested, so it is pickled by value and imports nothing of ours.
        from importlib.machinery import PathFinder
        from pathlib import Path
        from types import SimpleNamespace

        def find_spec(name: str, *_: object) -> Any:
            if name not in PACKAGES:
                return None
            homes = [entry for entry in sys.path if Path(entry, "sim/workers/batches.py").is_file()]
            return PathFinder.find_spec(name, homes)

        if "sim" not in sys.modules:
            sys.meta_path.insert(0, SimpleNamespace(find_spec=find_spec, finds_railcrew=True))

    return prefer_packages
