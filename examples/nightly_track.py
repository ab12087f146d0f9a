"""Add last night's games to a saved track, and join each side's pre-game rating to the games."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import bt_polars


def nightly(games: pl.DataFrame, saved: Path, out: Path) -> None:
    """`games` is the whole schedule, with null scores in the games to come."""
    if saved.exists():
        track = bt_polars.load(saved)
        # A track refuses a game on or before its last date, so a second run adds nothing.
        track = track.update(games.filter(pl.col("date") > track.summary()["last_date"].item()))
    else:
        scores = ("home_score", "away_score")
        track = bt_polars.track(games, date="date", scores=scores, margin=True)
    track.predict(games).write_parquet(out)
    track.save(saved)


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
    print(pl.read_parquet("rated.parquet").drop("^.*_s(core|d)$").tail(6))
