"""How often a simulation's intervals hold the real final points, and how long one takes."""

import tracemalloc

import polars as pl

import bt_polars  # noqa: F401
from benchmarks import inputs
from benchmarks.inputs import FOOTBALL
from benchmarks.measure import seconds, side_by_side

POINTS = (3, 1, 0)


def top_division():
    games = inputs.england().filter(pl.col("Season") >= 1995, pl.col("division").cast(str) == "1")
    games = games.sort("Date", "home")
    return games.with_columns(number=pl.int_range(pl.len()).over("Season"))


def final_points(games):
    sides = [
        games.select(
            "Season",
            team=side,
            final=3 * (pl.col("result") == side) + (pl.col("result") == "tie"),
        )
        for side in ("home", "away")
    ]
    return pl.concat(sides).group_by("Season", "team").sum()


def coverage():
    """England's top division since 1995, each season played out from its first games."""
    games = top_division()
    final = final_points(games)
    yield ["games played", "prior_sd", "teams", "90% intervals that hold", "mean width"]
    for played in (50, 100, 190):
        so_far, left = (
            games.filter((pl.col("number") < played) == early) for early in (True, False)
        )
        for prior_sd in ("auto", 0.5):
            fit = so_far.bt.fit(by="Season", prior_sd=prior_sd, **FOOTBALL)
            found = fit.simulate(left, points=POINTS).join(final, ["Season", "team"])
            held = found.select(pl.col("final").is_between("low", "high").mean()).item()
            width = (found["high"] - found["low"]).mean()
            yield [str(played), str(prior_sd), str(found.height), f"{held:.1%}", f"{width:.1f}"]


def speed():
    """The second half of the latest season."""
    games = top_division().filter(pl.col("Season") == pl.col("Season").max())
    fit = games.head(190).bt.fit(prior_sd="auto", **FOOTBALL)
    yield ["runs", "time", "peak memory allocated"]
    for runs in (10_000, 100_000):

        def simulate(runs=runs):
            return fit.simulate(games.tail(190), points=POINTS, runs=runs)

        (taken,) = side_by_side(simulate, rounds=3)
        tracemalloc.start()
        simulate()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [f"{runs:,}", seconds(taken), f"{peak / 2**20:.0f} MiB"]
