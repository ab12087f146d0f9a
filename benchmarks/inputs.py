"""The synthetic workloads and the real results, both read in place."""

import os
import runpy
from functools import cache
from pathlib import Path

import polars as pl

SHARED = Path(os.environ.get("BT_POLARS_SHARED", Path(__file__).parents[2] / "shared"))
FOOTBALL = {"home_effect": "single", "ties": "single"}


@cache
def _workloads():
    return runpy.run_path(str(SHARED / "workloads.py"))


def workload(name, **size):
    return _workloads()[name](**size)


def internationals():
    return pl.read_csv(SHARED / "data" / "international_results.csv").select(
        "neutral",
        result=pl.col("home_score").bt.result("away_score"),
        home="home_team",
        away="away_team",
    )


def england():
    return pl.read_parquet(SHARED / "data" / "england.parquet").select(
        "Date", "Season", "division", "home", pl.col("hgoal").bt.result("vgoal"), away="visitor"
    )


def llmfao():
    return pl.read_csv(SHARED / "data" / "llmfao.csv").select(
        home="left",
        away="right",
        result=pl.col("winner").replace({"left": "home", "right": "away"}),
    )
