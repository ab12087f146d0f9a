"""Progress of a long call: shown on a terminal or in a notebook, and silent in a job.

All running calls share one line, which one thread draws and then wipes. That thread touches neither
Polars nor the standard streams' bindings, so a call may come from any thread or expression.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TextIO

DELAY_SECONDS = 1.0
_TICK_SECONDS = 0.1
_SPINNER = "|/-\\"
_BAR_CELLS = 20

_Screen = Callable[[str], None]  # replaces the line; "" wipes it


@contextmanager
def progress(doing: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call, from any thread, with each amount of `total` that is done."""
    screen = _screen()
    if screen is None:
        yield lambda amount: None
        return
    line, task = _line, _Task(doing, total)

    def advance(amount: int) -> None:
        with line.lock:
            task.done += amount

    try:
        line.add(task, screen)
        yield advance
    finally:
        line.remove(task)


@contextmanager
def paused() -> Iterator[None]:
    """Wipe the line, and keep it away while something else is written."""
    with _line.lock:
        _line.draw("")
        yield


@dataclass(eq=False)
class _Task:
    doing: str
    total: int | None
    done: int = 0
    start: float = field(default_factory=time.monotonic)

    def text(self, now: float) -> str:
        taken = now - self.start
        spinner = _SPINNER[int(taken / _TICK_SECONDS) % len(_SPINNER)]
        if not self.total:
            return f"{spinner} {self.doing}  {_clock(taken)}"
        share = min(self.done / self.total, 1)
        bar = ("#" * int(share * _BAR_CELLS)).ljust(_BAR_CELLS, ".")
        left = f", {_clock(taken / share - taken)} left" if share else ""
        return f"{spinner} {self.doing}  [{bar}] {share:.0%}  {_clock(taken)}{left}"


class _Line:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._tasks: list[_Task] = []
        self._screen: _Screen | None = None
        self._shown = ""
        self._ticking = False

    def add(self, task: _Task, screen: _Screen) -> None:
        with self.lock:
            if not self._tasks:
                self._screen = screen
            self._tasks.append(task)
            if not self._ticking:
                with suppress(RuntimeError):  # no thread is to be had, and so no progress
                    threading.Thread(target=self._tick, name="bt_polars", daemon=True).start()
                    self._ticking = True

    def remove(self, task: _Task) -> None:
        with self.lock:
            self._tasks = [other for other in self._tasks if other is not task]
            if not self._tasks:
                self.draw("")

    def draw(self, text: str) -> None:
        if self._screen is not None and text != self._shown:
            self._shown = text
            with suppress(OSError, ValueError):  # a terminal that has gone must not fail the call
                self._screen(text)

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self.lock:
                if not self._tasks:
                    self._ticking = False
                    return
                now = time.monotonic()
                slow = [task for task in self._tasks if now - task.start >= DELAY_SECONDS]
                # The outermost count says how long the wait is; failing that, the latest step.
                counted = [task for task in slow if task.total]
                self.draw((counted or slow[-1:])[0].text(now) if slow else "")


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def _screen() -> _Screen | None:
    """Where a person is watching, if anywhere. A worker process leaves that to its parent."""
    processes, ipython = sys.modules.get("multiprocessing"), sys.modules.get("IPython")
    if os.environ.get("BT_POLARS_PROGRESS") == "0" or (processes and processes.parent_process()):
        return None
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _notebook(ipython.display.display)
    with suppress(AttributeError, ValueError):  # standard error may be absent or closed
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            return _terminal(sys.stderr)
    return None


def _terminal(stream: TextIO) -> _Screen:
    drawn = 0

    def show(text: str) -> None:
        nonlocal drawn
        # One cell a character, and short of the edge: a line that wraps cannot be wiped.
        width = os.get_terminal_size(stream.fileno()).columns or 80
        text = "".join(c if " " <= c <= "~" else "?" for c in text)[: width - 1]
        # The cursor goes back to the start, so that a warning overwrites the line.
        stream.write(f"\r{text.ljust(drawn)}\r")
        stream.flush()
        drawn = len(text)

    return show


def _notebook(display: Callable[..., Any]) -> _Screen:
    handle = None

    def show(text: str) -> None:
        nonlocal handle
        if handle is None:
            handle = display({"text/plain": text}, raw=True, display_id=True)
        else:
            handle.update({"text/plain": text}, raw=True)

    return show


_line = _Line()
if hasattr(os, "register_at_fork"):  # a child has no drawing thread, which may have held the lock
    os.register_at_fork(after_in_child=lambda: _Line.__init__(_line))
