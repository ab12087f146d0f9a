"""What a small job costs from the shell, which is nearly all start-up."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import polars as pl

import bt_polars as bt
from benchmarks.measure import seconds, side_by_side


def table():
    yield ["a new process", "time", "times Polars' own"]
    with tempfile.TemporaryDirectory() as folder:
        games = Path(folder, "games.csv")
        pl.concat([bt.example_games()] * 4).write_csv(games)
        fit = ["-m", "bt_polars", "fit", games, "--scores", "home_score", "away_score"]
        jobs = {
            "`pl.read_csv` on 64 rows": ["-c", f"import polars; polars.read_csv({str(games)!r})"],
            "`import bt_polars`": ["-c", "import bt_polars"],
            "`bt-polars --help`": ["-m", "bt_polars", "--help"],
            "`bt-polars fit` on 64 rows": fit,
            "the same with `--out`": [*fit, "--out", Path(folder, "out")],
        }
        # An installed package has its bytecode. The round that is not counted compiles it.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        run = partial(subprocess.run, check=True, capture_output=True, env=env)
        times = side_by_side(*(partial(run, [sys.executable, *job]) for job in jobs.values()))
    for name, took in zip(jobs, times, strict=True):
        yield [name, seconds(took), f"{took / times[0]:.1f}×"]
