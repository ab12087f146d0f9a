"""How fast `track` is. A pass is the whole of `track(settings=...).predict(games)`."""

import os
import tempfile
import tracemalloc
import warnings
from functools import partial

import numpy as np
import polars as pl

import bt_polars as bt
from benchmarks import checks, inputs
from benchmarks.measure import isolated, seconds, side_by_side, timed
from benchmarks.speed import HEADER, within


def speed():
    """evalica is given its lists ready made."""
    import evalica

    yield HEADER
    games = pl.read_parquet(inputs.real("atp_1991_2024.parquet"))
    games = games.filter(pl.col("winner") != pl.col("loser"))
    options = {"winner": "winner", "loser": "loser", "date": "date"}
    lists = games["winner"].to_list(), games["loser"].to_list(), [evalica.Winner.X] * games.height
    ours, tuned, theirs = side_by_side(
        partial(_one_pass, games, settings=bt.track(games, **options).settings, **options),
        partial(_one_pass, games, **options),
        partial(evalica.elo, *lists),
        rounds=3,
    )
    yield within("ATP: one pass", ours, "evalica's Elo", theirs, 1.5)
    yield within("ATP: tuned", tuned, "evalica's Elo", theirs, 7)

    inputs.real("international_results.csv")
    with tempfile.TemporaryDirectory() as cache:
        for name in ("with compiling", "in a later process"):
            time = isolated(first_call, cache)["seconds"]
            yield [f"internationals: a first tuned call, {name}", seconds(time), "", "", "", ""]


def first_call(cache):
    os.environ["NUMBA_CACHE_DIR"] = cache
    games = pl.read_csv(inputs.real("international_results.csv"), try_parse_dates=True)
    options = {"date": "date", "scores": ("home_score", "away_score"), "neutral": "neutral"}
    return {"seconds": timed(partial(bt.track, games, "home_team", "away_team", **options))[0]}


def growth():
    """More games, more players and larger sides, each against the smallest table."""
    yield ["games", "players", "a side", "one pass", "peak memory", "time", "memory"]
    base, settings = None, bt.track(wandering(100, 10_000, 1), date="date").settings
    for rounds, players, side in (
        (100, 10_000, 1),
        (1000, 10_000, 1),
        (1000, 1_000_000, 1),
        (20, 100_000, 5),
        (200, 1_000_000, 5),
    ):
        games = wandering(rounds, players, side)
        run = partial(_one_pass, games, date="date", settings=settings)
        (time,) = side_by_side(run, rounds=1)
        tracemalloc.start()
        forecasts, peak = run(), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        given = forecasts.select(pl.when("result").then("p_home").otherwise("p_away")).to_series()
        checks.require(-given.log().mean() < np.log(2), "the forecasts are no better than a coin")
        base = base or (time, peak)
        sizes = f"{games.height:,}", f"{players:,}", str(side)
        ratios = f"{time / base[0]:.1f}×", f"{peak / base[1]:.1f}×"
        yield [*sizes, f"{time:.2f} s", f"{peak >> 20} MiB", *ratios]


def wandering(rounds, players, side, each_round=2000):
    """Random sides of players whose strengths take a random walk."""
    rng, sides, won = np.random.default_rng(0), [], []
    strength, since = rng.normal(0, 1, players), np.zeros(players)
    for day in range(rounds):
        playing = rng.choice(players, (2, each_round, side), replace=False)
        strength[playing] += rng.normal(0, 0.02 * np.sqrt(day - since[playing]))
        since[playing] = day
        sides.append(playing)
        won.append(rng.logistic(np.subtract(*strength[playing].sum(axis=2))) > 0)
    home, away = np.hstack(sides).squeeze()
    day = np.repeat(np.arange(rounds), each_round)
    return pl.DataFrame({"date": day, "home": home, "away": away, "result": np.hstack(won)})


def _one_pass(games, **options):
    with warnings.catch_warnings(action="ignore", category=bt.BTWarning):
        return bt.track(games, **options).predict(games)
