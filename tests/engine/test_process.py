"""The engine in a process that is starting, ending or oddly set up."""

import os
import subprocess
import sys

import pytest

from bt_polars._engine.arrays import thread_count

LATE_FIT = """
import atexit, threading
import polars as pl
import bt_polars as bt

row = pl.int_range(140_000)
games = pl.select(
    home=row % 200, away=(row + 1 + row // 200 % 7) % 200, result=row % 3 == 0, g=row // 70_000
)

def job():
    print(bt.fit(games, by="g").summary()["games"].sum())

def after_the_main_thread():
    threading.main_thread().join()
    job()

atexit.register(job)
threading.Thread(target=after_the_main_thread).start()
"""

ANNOTATIONS = """
import dataclasses, sys
import bt_polars

for name, module in list(sys.modules.items()):
    for found in vars(module).values() if name.startswith("bt_polars._engine") else ():
        if isinstance(found, type) and dataclasses.is_dataclass(found):
            for field in dataclasses.fields(found):
                if isinstance(field.type, str):
                    eval(field.type, vars(sys.modules[found.__module__]))
print("scipy" in sys.modules)
"""


def printed_by(program):
    env = os.environ | {"POLARS_MAX_THREADS": "2"}
    run = subprocess.run(
        [sys.executable, "-c", program], env=env, capture_output=True, text=True, check=True
    )
    assert not run.stderr
    return run.stdout.split()


@pytest.mark.slow
def test_a_fit_runs_after_the_main_thread_has_ended():
    assert printed_by(LATE_FIT) == ["140000.0"] * 2


@pytest.mark.slow
def test_looking_up_the_annotations_of_dataclasses_as_python_3_15_does_loads_no_scipy():
    assert printed_by(ANNOTATIONS) == ["False"]


@pytest.mark.parametrize("value", ["auto", "", "0", "-1", "1.5"])
def test_a_thread_limit_that_is_no_count_is_ignored(value, monkeypatch):
    monkeypatch.delenv("POLARS_MAX_THREADS", raising=False)
    usual = thread_count()
    monkeypatch.setenv("POLARS_MAX_THREADS", value)
    assert thread_count() == usual
