"""The time and memory of a leaderboard for a large field."""

import polars as pl

import bt_polars as bt
from benchmarks import inputs
from benchmarks.measure import isolated, seconds, timed

FILE = "atp_1991_2024.parquet"


def rate(prior_sd):
    games = pl.read_parquet(inputs.real(FILE)).filter(pl.col("winner") != pl.col("loser"))
    taken, board = timed(
        lambda: bt.fit(games, winner="winner", loser="loser", prior_sd=prior_sd).leaderboard()
    )
    return {"seconds": taken, "rated": board["rank"].count()}


def table():
    inputs.real(FILE)
    yield ["ATP, 1991 to 2024", "rated players", "fit and leaderboard", "peak memory"]
    for prior_sd in (None, "auto"):
        run, name = isolated(rate, prior_sd), f"prior_sd={prior_sd}"
        if "capped" in run:
            yield [name, "", run["capped"], ""]
        else:
            yield [name, f"{run['rated']:,}", seconds(run["seconds"]), f"{run['gib']:.1f} GiB"]
