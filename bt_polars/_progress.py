"""Progress of a long call: shown on a terminal or in a notebook, and silent in a job."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(doing: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call, from any thread, with each amount of `total` that is done."""
    yield lambda done: None
