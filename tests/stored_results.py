"""What the files in `tests/stored` were made from. Never write those files again."""

from datetime import date
from pathlib import Path

import polars as pl
from moving import MARGINS
from tables import SCORES

import bt_polars as bt

STORED = Path(__file__).parent / "stored"


def version_1():
    """`v1.parquet` and `v1.pickle`, with fixtures to predict."""
    games = bt.example_games().rename({"home": "host", "away": "guest", "date": "day"})
    games = games.with_columns(cup=pl.col("host") == "Kites", season=pl.lit(2025, pl.Int16))
    future = games.head(2).with_columns(
        pl.col("season") + 1, pl.col("home_score", "away_score") * None
    )
    fit = pl.concat([games, future]).bt.fit(
        "host",
        "guest",
        **SCORES,
        neutral="cup",
        home_effect="single",
        ties="team",
        by="season",
        teams=["Wrens"],
        date="day",
        as_of=[date(2025, 9, 13), date(2025, 9, 27)],
        prior_sd=1.5,
    )
    return fit, games.filter(pl.col("day") > date(2025, 9, 13))


def detailed_games():
    number = pl.int_range(pl.len())
    return bt.example_games().with_columns(
        venue=pl.when(number % 5 == 0).then(pl.lit("N")).otherwise(pl.lit("H")),
        rest=(number * 7 % 5 - 2) / 2,
        referee=number % 4,
    )


def with_expressions():
    """The `*-expressions-*.pickle` files hold this list, each under the Polars that it names."""
    games, options = detailed_games(), {**SCORES, "home_effect": "single", "prior_sd": 2}
    lower = [pl.col(side).str.to_lowercase() for side in ("home", "away")]
    return [
        games.bt.fit(neutral=pl.col("venue") == "N", **options),
        games.bt.fit(neutral=pl.col("venue").is_in(["N"]), **options),
        games.bt.fit(*lower, **options),
    ]


def version_2():
    """`v2.parquet` and `v2.pickle`, with fixtures to predict."""
    games = detailed_games()
    details = {"venue": "venue", "covariates": "rest", "cluster": "referee"}
    return games.bt.fit(**SCORES, **details, home_effect="single", prior_sd="auto"), games


def track():
    """`v2-track.parquet` and `v2-track.pickle`, with the later games."""
    games, last = detailed_games().with_columns(league=pl.lit("north")), date(2025, 9, 20)
    options = {**SCORES, "venue": "venue", "by": "league", "home_effect": "single"}
    made = games.filter(pl.col("date") <= last).bt.track(
        date="date", margin=True, settings=MARGINS, teams=["Wrens"], **options
    )
    return made, games.filter(pl.col("date") > last)
