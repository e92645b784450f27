"""How functions are compiled, and where the machine code is kept."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import njit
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
    """A step of an inner loop. It counts no references: it must not make or return an array."""
    return cast(Function, njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


def inner(function: Function) -> Function:
    """As `inlined`, for a function too large to copy into its callers."""
    return cast(Function, njit(_nrt=False, **_INTERNAL)(function))


def compiled(function: Function) -> Function:
    """An entry point from Python. It frees the interpreter lock and is cached on disk."""
    # Numba notices edits to a function's own file only, not to the files that it calls into.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return cast(Function, njit(nogil=True, error_model="numpy")(function))


_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


@cache
def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    marks = (b"@inlined", b"@inner", b"= record(")
    shared = (source for source in sources if any(mark in source for mark in marks))
    return sha256(b"".join(shared)).hexdigest()[:12]
