"""How functions are compiled, and where the machine code is kept."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import njit, types
from numba.core.caching import FunctionCache
from numba.extending import intrinsic, models, register_jitable, register_model
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = Any
"""A structured array. Compiled code reads a record's fields as attributes."""
Record: TypeAlias = Any

Function = TypeVar("Function", bound=Callable[..., Any])

NONE = -1


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def inlined(function: Function) -> Function:
    """A step of an inner loop, compiled into its callers. Give it arrays that are `borrowed`."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def inner(function: Function) -> Function:
    """As `inlined`, for a function too large to copy into its callers."""
    return cast(Function, register_jitable(forceinline=False, error_model="numpy")(function))


def compiled(function: Function) -> Function:
    """An entry point from Python. It frees the interpreter lock and is cached on disk."""
    # Numba notices edits to a function's own file only, not to the files that it calls into.
    function.__qualname__ += f"_{_source_digest()}"
    dispatcher = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        dispatcher._cache = _OptionalCache(function)
    return cast(Function, dispatcher)


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, except that a damaged file or a full disk only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):  # Saving reads the index, which may still be damaged.
            super().save_overload(signature, code)


@intrinsic  # type: ignore[untyped-decorator]
def borrowed(_context: Any, argument: Any) -> Any:
    """An array, or a nested tuple of arrays and numbers, without reference counting.

    Numba counts a reference to each array in each call, which costs more than a small function
    does. The original must outlive the result: it came from Python, or is used again later.
    """
    return _borrowed_type(argument)(argument), lambda _target, _builder, _types, values: values[0]


class _BorrowedArray(types.Array):  # type: ignore[misc]
    pass


@register_model(_BorrowedArray)
class _BorrowedModel(models.ArrayModel):  # type: ignore[misc]
    def traverse(self, _builder: Any) -> list[Any]:
        """The members whose references are counted."""
        return []


def _borrowed_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        members = [_borrowed_type(member) for member in kind]
        return types.BaseTuple.from_types(members, getattr(kind, "instance_class", None))
    if isinstance(kind, types.Array):
        name = f"borrowed {kind}"
        return _BorrowedArray(kind.dtype, kind.ndim, kind.layout, not kind.mutable, name)
    return kind


@cache
def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    marks = (b"@inlined", b"@inner", b"= record(")
    shared = (source for source in sources if any(mark in source for mark in marks))
    return sha256(b"".join(shared)).hexdigest()[:12]
