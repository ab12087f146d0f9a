"""How the loops are compiled, and kept between processes."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Counting references to arrays would take more time than the arithmetic does.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Numba notices a change only in a cached function's own file, and not in those that it calls.
_SOURCES = sorted(Path(__file__).parent.parent.rglob("*.py"))
_VERSION = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))


def inner(function: _Function) -> _Function:
    """Compile a function that only other loops call."""
    return _compiled(function, no_cpython_wrapper=True)


def entry(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached if any folder for that is writable."""
    function.__qualname__ += f"_{_VERSION:08x}"
    try:
        return _compiled(function, cache=True, nogil=True)
    except RuntimeError:
        return _compiled(function, nogil=True)


def _compiled(function: _Function, **options: Any) -> _Function:
    return cast(_Function, numba.njit(**_OPTIONS, **options)(function))
