"""The synthetic workloads, and the real results, which are read in place."""

import os
from pathlib import Path

import polars as pl

from benchmarks import workloads

DATA = Path(os.environ.get("BT_POLARS_DATA", Path(__file__).parents[2] / "shared" / "data"))
FOOTBALL = {"home_effect": "single", "ties": "single"}


class NoDataError(Exception):
    """A section needs real results that are not there. It is skipped from that row on."""


def real(name):
    if not (DATA / name).is_file():
        raise NoDataError(f"it needs {name}: set BT_POLARS_DATA to the folder of real results")
    return DATA / name


def workload(name, **size):
    return getattr(workloads, name)(**size)


def internationals(dated=False):
    return pl.read_csv(real("international_results.csv"), try_parse_dates=True).select(
        *["date"] * dated,
        "neutral",
        result=pl.col("home_score").bt.result("away_score"),
        home="home_team",
        away="away_team",
    )


def england():
    return pl.read_parquet(real("england.parquet")).select(
        "Date", "Season", "division", "home", pl.col("hgoal").bt.result("vgoal"), away="visitor"
    )


def llmfao():
    return pl.read_csv(real("llmfao.csv")).select(
        home="left",
        away="right",
        result=pl.col("winner").replace({"left": "home", "right": "away"}),
    )
