"""A digest of all the user's code and values that a policy refers to.

It follows references from the policy, so it sees constants and helpers in any of the user's files
or notebook cells. Comments, and the rest of a script, do not count.
"""

import ast
import dis
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from hashlib import sha256
from importlib.util import find_spec
from inspect import getattr_static
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from sim.policies.user_code import OUR_PACKAGES, is_users_file, is_users_module

_MAX_DEPTH = 100
_before_use: dict[str, str] = {}


def fingerprint(policy: object) -> str:
    digest = _Walk(policy).digest(policy)
    return _before_use.get(digest, digest)


def referenced_modules(policy: object) -> set[str]:
    """The names of the user's modules that the policy draws on."""
    (walk := _Walk(policy)).digest(policy)
    return set(filter(is_users_module, walk.modules))


@contextmanager
def in_use(policies: Iterable[object]) -> Iterator[None]:
    """Keep the policies' fingerprints, even if running them fills a cache in their modules."""
    before = [(policy, fingerprint(policy)) for policy in policies]
    try:
        yield
    finally:
        _before_use.update((_Walk(policy).digest(policy), mark) for policy, mark in before)


class _Walk:
    def __init__(self, policy: object) -> None:
        self.modules: set[str] = set()
        self._package = type(policy).__module__.partition(".")[0]
        self._seen: dict[int, tuple[object, str]] = {}  # Holding an object keeps its id unique.

    def digest(self, value: object, depth: int = 0) -> str:
        if type(value) in (str, int, float, bool, type(None)):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "cycle"
            found = self._parts(value) if depth < _MAX_DEPTH else ()
            parts = [self.digest(part, depth + 1) for part in found]
            if isinstance(value, set | frozenset):
                parts.sort()
            self._seen[id(value)] = value, sha256(ascii(parts).encode()).hexdigest()[:16]
        return self._seen[id(value)][1]

    def _follows(self, module: object) -> bool:
        """Whether code is the user's: from a file, a prompt, or the policy's installed package."""
        if not isinstance(module, str):
            return False
        installed = module.partition(".")[0] == self._package and self._package not in OUR_PACKAGES
        without_file = module == "__main__" or module not in sys.modules
        if installed or without_file or is_users_module(module):
            self.modules.add(module)
        return module in self.modules

    def _parts(self, value: Any) -> Iterable[object]:
        match value:
            case FunctionType() if self._follows(value.__globals__.get("__name__")):
                return _function_parts(value)
            case CodeType():
                return _code_parts(value)
            case type() if self._follows(value.__module__):
                return value.__qualname__, value.__bases__, _members(value)
            case ModuleType():
                return [_members(value) if self._follows(value.__name__) else value.__name__]
            case type():
                return [value.__qualname__]
        own = object.__getstate__(value) if self._follows(type(value).__module__) else None
        return type(value), own, *_content(value, described=own is None)


def _function_parts(function: FunctionType) -> Iterator[object]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has no value yet.
            yield cell.cell_contents
    yield from (function.__globals__.get(name) for name in _global_names(function.__code__))


def _global_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):
            yield from _global_names(instruction.argval)


def _code_parts(code: CodeType) -> Iterator[object]:
    for instruction in dis.get_instructions(code):
        yield from (instruction.opname, instruction.argval)
        if instruction.opname == "IMPORT_NAME":
            yield _syntax_tree(instruction.argval)


def _syntax_tree(module: str) -> str | None:
    """The syntax tree of a user's module that a function imports, which may not be loaded yet."""
    with suppress(ImportError, OSError, SyntaxError, ValueError):
        if (spec := find_spec(module.partition(".")[0])) and is_users_file(spec.origin or ""):
            folders = spec.submodule_search_locations
            files = sorted(Path(folders[0]).rglob("*.py")) if folders else [Path(str(spec.origin))]
            return "".join(ast.dump(ast.parse(file.read_bytes())) for file in files)
    return None


def _members(holder: type | ModuleType) -> list[tuple[str, object]]:
    """What the user has defined in it, without Python's own records."""
    return [
        (name, value)
        for name, value in sorted(vars(holder).items())
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    ]


def _content(value: Any, *, described: bool) -> Iterable[object]:
    """What a container or a wrapper holds. Any other object is ``described`` by its repr."""
    match value:
        case dict() | MappingProxyType():
            return value.items()
        case list() | tuple() | set() | frozenset() | deque():
            return value
        case np.ndarray():
            data = value.tolist() if value.dtype.hasobject else sha256(value.tobytes()).hexdigest()
            return value.shape, data
        case partial():
            return value.func, value.args, value.keywords
        case MethodType():
            return value.__func__, value.__self__
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
    if wrapped := getattr_static(value, "__wrapped__", None):
        return [wrapped]
    if isinstance(value, FunctionType):
        return [value.__qualname__]
    if is_dataclass(value):
        return [getattr(value, field.name, None) for field in fields(value)]
    with suppress(Exception):
        if hasattr(value, "to_numpy"):  # A table, whose repr leaves rows out.
            return repr(value), value.to_numpy()
        if described and " at 0x" not in (text := repr(value)):
            return [text]
    return ()
