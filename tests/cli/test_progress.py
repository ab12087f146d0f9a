"""Progress on a real pseudo-terminal, in a stand-in for a notebook, and in a job."""

import os
import select
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import polars as pl
import pytest

from bt_polars import _progress
from bt_polars._progress import paused, progress

TICK = 0.002


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(_progress, "_TICK_SECONDS", TICK)
    monkeypatch.setattr(_progress, "_line", _progress._Line())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("BT_POLARS_PROGRESS", raising=False)


class Terminal:
    def __init__(self, patch):
        self.reader, writer = os.openpty()
        self.stream, self.text, self.patch = os.fdopen(writer, "w"), "", patch

    def attach(self):
        """Pytest binds standard error anew after the fixtures have run."""
        self.patch.setattr(sys, "stderr", self.stream)

    def until(self, text):
        while text not in self.text:
            assert select.select([self.reader], [], [], 30)[0], f"no {text!r} in {self.text!r}"
            self.text += os.read(self.reader, 4096).decode()

    def lines(self):
        """What is left on the screen."""
        print("END", file=self.stream, flush=True)
        self.until("END\r\n")
        lines = []
        for written in self.text.split("\n")[:-1]:
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines


@pytest.fixture
def terminal(monkeypatch):
    if not hasattr(os, "openpty"):
        pytest.skip("needs a pseudo-terminal")
    made = Terminal(monkeypatch)
    yield made
    made.stream.close()
    os.close(made.reader)


def test_a_count_from_threads_shows_over_nested_calls_and_is_wiped(terminal):
    def work(_):
        with progress("Inner", 2) as inner:
            inner(1)
            advance(1)

    terminal.attach()
    with progress("Fitting"):
        terminal.until("Fitting")
        with progress("Resampling", 400) as advance, ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(200)))
            terminal.until("Resampling  [##########..........] 50%")
        with paused():
            print("note", file=sys.stderr)
    assert "Inner" not in terminal.text
    assert terminal.lines() == ["note", "END"]


def test_a_failure_wipes_a_line_that_neither_wraps_nor_steers(terminal):
    def fail():
        with progress("Reading \x1b[2J\n" + "x" * 200):
            terminal.until("Reading")
            raise KeyboardInterrupt

    terminal.attach()
    with pytest.raises(KeyboardInterrupt):
        fail()
    assert terminal.lines() == ["END"]
    assert "\x1b" not in terminal.text
    assert max(map(len, terminal.text.split("\r"))) == 79


def test_calls_inside_an_expression_share_the_line(terminal):
    def slow(values):
        with progress("Group"):
            deadline = time.monotonic() + 30
            while not select.select([terminal.reader], [], [], TICK)[0]:
                assert time.monotonic() < deadline
        return values

    terminal.attach()
    frame = pl.DataFrame({"key": range(8), "x": range(8)})
    assert frame.with_columns(pl.col("x").map_batches(slow, pl.Int64).over("key")).equals(frame)
    assert terminal.lines() == ["END"]
    assert "Group" in terminal.text


@pytest.mark.parametrize("reason", ["quick", "TERM=dumb", "BT_POLARS_PROGRESS=0", "worker"])
def test_a_terminal_is_left_alone(terminal, monkeypatch, reason):
    if reason == "quick":
        monkeypatch.setattr(_progress, "DELAY_SECONDS", 600)
    elif reason == "worker":
        monkeypatch.setattr("multiprocessing.parent_process", object)
    else:
        monkeypatch.setenv(*reason.split("="))
    terminal.attach()
    with progress("Fitting", 2) as advance:
        advance(1)
        time.sleep(20 * TICK)
    terminal.lines()
    assert terminal.text == "END\r\n"


def test_a_job_is_silent_even_with_no_standard_error(capfd, monkeypatch):
    for stream in (sys.stderr, None):
        monkeypatch.setattr(sys, "stderr", stream)
        with progress("Fitting", 2) as advance:
            advance(1)
            time.sleep(20 * TICK)
    assert capfd.readouterr() == ("", "")


def test_a_notebook_gets_one_output_that_ends_empty(monkeypatch):
    opened, shown = [], []

    def display(data, raw, display_id):
        opened.append(data)
        return SimpleNamespace(update=lambda data, raw: shown.append(data["text/plain"]))

    shell, module = SimpleNamespace(kernel=object()), SimpleNamespace(display=display)
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=module)
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    with progress("Tuning", 4) as advance:
        advance(1)
        deadline = time.monotonic() + 30
        while not any("25%" in text for text in shown):
            assert time.monotonic() < deadline
            time.sleep(TICK)
    assert (len(opened), shown[-1]) == (1, "")
