"""Array types and the few array idioms that the engine repeats."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from bt_polars._engine.blas import one_blas_thread

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

_Job = TypeVar("_Job")
_Out = TypeVar("_Out")

# Elements in one piece of work: small enough that its temporaries stay in cache.
BLOCK = 1 << 16


def offsets_of(sizes: Ints) -> Ints:
    """Where each of consecutive runs of these sizes starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.intp)])


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """`range(start, start + size)` for each start and size, joined."""
    ends = offsets_of(sizes)
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], sizes)


def run_starts(ordered: NDArray[Any]) -> Ints:
    """The index at which each run of equal values begins."""
    new = np.ones(len(ordered), dtype=bool)
    new[1:] = ordered[1:] != ordered[:-1]
    return np.flatnonzero(new)


def distinct(keys: Ints, space: int) -> tuple[Ints, Ints]:
    """The sorted distinct keys, all in `range(space)`, and each key's index among them."""
    if space <= 4 * len(keys) + 1024:
        present = np.zeros(space, dtype=bool)
        present[keys] = True
        return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]
    values, index = np.unique(keys, return_inverse=True)
    return values, index


def sums(index: Ints, values: NDArray[Any], size: int) -> Floats:
    """The total of `values` at each index in `range(size)`."""
    return np.bincount(index, values, minlength=size).astype(np.float64, copy=False)


def exact_sums(add: Callable[[Floats], Floats], *terms: Floats) -> Floats:
    """Apply the summing map `add` to the terms, free of the order and cancellation of its sums.

    Each term is cut on two binary grids that are coarse enough for sums on them to be exact
    (Rump, Ogita and Oishi, 2008, "Accurate floating-point summation"), so only a remainder 2⁻¹⁰⁰
    of the whole is added with rounding.
    """
    rest, levels = list(terms), []
    for _ in range(2):
        bound = 4 * sum(float(np.abs(term).sum()) for term in rest)
        grid = np.ldexp(1.0, min(int(np.frexp(bound)[1]), 1022))
        high = [(term + grid) - grid for term in rest]
        rest = [term - part for term, part in zip(rest, high, strict=True)]
        levels.append(add(np.sum(high, axis=0)))
    return (levels[0] + levels[1]) + add(np.sum(rest, axis=0))


def slices(count: int, width: int, block: int = BLOCK) -> Iterator[slice]:
    """Cut `count` rows of `width` elements into slices of about `block` elements."""
    step = max(1, block // max(width, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


@contextmanager
def quiet_underflow() -> Iterator[None]:
    """NumPy's usual settings, whatever the caller's: a probability may well round to 0.

    It also serves as a decorator, `@quiet_underflow()`, for each way into the engine.
    """
    with np.errstate(divide="warn", over="warn", invalid="warn", under="ignore"):
        yield


def thread_count() -> int:
    """As many threads as Polars is allowed, up to 8; or 1 inside a pool, as pools do not nest."""
    if threading.current_thread().name.startswith(__name__):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("POLARS_MAX_THREADS", "").strip()
    return min((int(asked) if asked.isdecimal() else 0) or cores or 1, 8)


def in_threads(work: Callable[[_Job], _Out], jobs: Sequence[_Job]) -> list[_Out]:
    """Map `work` over the jobs."""
    if len(jobs) < 2 or (threads := min(thread_count(), len(jobs))) < 2:
        return [work(job) for job in jobs]
    with one_blas_thread(), ThreadPoolExecutor(threads, __name__) as pool:
        futures = []
        # A pool takes no work once the main thread has ended, as in `atexit`.
        with suppress(RuntimeError):
            for job in jobs:
                futures.append(pool.submit(work, job))
        try:
            return [future.result() for future in futures] + list(map(work, jobs[len(futures) :]))
        finally:
            pool.shutdown(cancel_futures=True)
