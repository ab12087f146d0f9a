"""Follow a whole feed every night, with its late and corrected results, and rate each game."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import bt_polars


def nightly(games: pl.DataFrame, saved: Path, out: Path) -> None:
    """`games` is the whole schedule, with null scores in the games to come."""
    try:
        earlier = bt_polars.Track.load(saved)
    except FileNotFoundError:  # the first night; any other failure to read must stop the job
        scores = ("home_score", "away_score")
        track = bt_polars.track(games, date="date", scores=scores, margin=True)
    else:
        # Raises DataError if the feed has shrunk or repeats itself, before anything is replaced.
        track = earlier.refresh(games)
    track.save(saved)
    track.predict(games).write_parquet(out)


def made_up_games() -> pl.DataFrame:
    """Twelve teams whose strengths wander, paired at random for 100 weeks."""
    rng, weeks = np.random.default_rng(0), []
    strength = rng.normal(0, 0.3, 12)
    for week in range(100):
        strength += rng.normal(0, 0.03, 12)
        home, away = rng.permutation(12).reshape(2, 6)
        lead = strength[home] - strength[away] + 0.2
        goals = rng.poisson(1.3 * np.exp([lead / 2, -lead / 2]))
        day = date(2024, 1, 6) + timedelta(weeks=week)
        columns = {"home": home, "away": away, "home_score": goals[0], "away_score": goals[1]}
        weeks.append(pl.DataFrame({"date": day, **columns}))
    return pl.concat(weeks)


if __name__ == "__main__":
    season = made_up_games()
    for tonight in season["date"].unique().sort()[-3:-1]:
        known = season.with_columns(pl.when(pl.col("date") <= tonight).then("^.*_score$"))
        nightly(known, Path("track.parquet"), Path("rated.parquet"))
    coming = bt_polars.Track.load("track.parquet").predict(known.tail(6), scale="elo")
    print(coming.select("date", "home", "away", "home_rating", "away_rating", "p_home"))
