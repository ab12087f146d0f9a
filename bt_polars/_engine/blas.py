"""Hold BLAS to one thread for a call, since its threads spin and fight the engine's own."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# The setting is the whole process's, so the first call in sets it and the last one out restores it.
_lock = threading.Lock()
_calls = 0
_limits: dict[bool, Any] = {}


@cache
def _libraries(with_scipy: bool) -> Any:
    """Finding them takes milliseconds. SciPy brings a BLAS of its own once it is imported."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _calls
    with _lock:
        if (with_scipy := "scipy.linalg" in sys.modules) not in _limits:
            _limits[with_scipy] = _libraries(with_scipy).limit(limits=1)
        _calls += 1
    try:
        yield
    finally:
        with _lock:
            _calls -= 1
            while _limits and not _calls:
                _limits.popitem()[1].restore_original_limits()
