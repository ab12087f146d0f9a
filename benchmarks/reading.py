"""`read_results` on a clean CSV, with all its checks, against Polars' own reader."""

import tempfile
from functools import partial
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import bt_polars as bt
from benchmarks.inputs import workload
from benchmarks.measure import side_by_side
from benchmarks.speed import HEADER, within


def clean_csv():
    yield HEADER
    games = workload("ladder")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ladder.csv"
        games.write_csv(path)
        assert_frame_equal(bt.read_results(path), games)
        ours, theirs = side_by_side(partial(bt.read_results, path), partial(pl.read_csv, path))
    yield within("`read_results` on the ladder as a clean CSV", ours, "`pl.read_csv`", theirs, 3)
