"""A track: its frames, defaults, updates and saved file."""

import json
import pickle

import altair as alt
import polars as pl
from polars.testing import assert_frame_equal

import bt_polars as bt


def layout(frame):
    return " ".join(f"{name}:{str(dtype).split('(')[0]}" for name, dtype in frame.schema.items())


league, read = bt.example_games(), {"date": "date", "scores": ("home_score", "away_score")}
games = pl.concat(league.with_columns(pl.col("date").dt.offset_by(f"{k}y")) for k in range(-7, 1))
later = league.with_columns(pl.col("date").dt.offset_by("1y"))
track = bt.track(games, "home", "away", **read)
assert isinstance(track, bt.Track)
assert (track.home_effect, track.ties, track.margin) == ("single", "single", False)
assert {"drift", "reversion", "newcomer_sd", "newcomer_level", "experience"} <= set(track.settings)
settings = json.loads(json.dumps(track.settings))
assert settings["time_unit"] == "year"

assert layout(track.teams()) == (
    "team:String rank:Int64 strength:Float64 sd:Float64 games:Float64 last_played:Date"
), layout(track.teams())
assert track.teams()["team"][0] == "Otters"
assert layout(track.history()) == "team:String date:Date strength:Float64 sd:Float64"
assert track.history().height == 2 * games.height
assert layout(track.summary()) == (
    "teams:Int64 games:Float64 first_date:Date last_date:Date home_advantage:Float64 "
    "tie_propensity:Float64 log_loss:Float64"
), layout(track.summary())
board = track.leaderboard()
assert board.schema == league.bt.fit(scores=read["scores"]).leaderboard().schema
assert board.equals(track.leaderboard("elo", level=0.95, min_games=0, anchor=None, since=None))
assert track.leaderboard(since="2030-01-01")["rank"].null_count() == 8

added = ["home_strength", "away_strength", "home_sd", "away_sd", "p_home", "p_tie", "p_away"]
forecasts = track.predict(games)
assert forecasts.schema == pl.Schema({**games.schema, **dict.fromkeys(added, pl.Float64)})
assert forecasts["home_strength"][0] == forecasts["away_strength"][0]
assert_frame_equal(track.predict(games.lazy()).collect(), forecasts)
column = games.select(pl.col("home").bt.forecast("away", settings=settings, **read))
assert_frame_equal(column.unnest("forecast"), forecasts.select(added))
assert track.predict(later.head(1).with_columns(home=pl.lit("Wrens")))["p_home"].null_count() == 0

# Settings that are given decide the forecasts.
given = {"drift": 0.3, "reversion": 0.1, "newcomer_sd": 0.8, "newcomer_level": 0, "experience": 0}
fixed = games.bt.track(settings=given | {"tie_rate": 0.1}, **read).predict(later)
assert abs(fixed["p_home"][1] - 0.528) < 2e-3, fixed["p_home"][1]

track.save("track.parquet")
whole = pl.concat([games, later]).bt.track(settings=settings, **read)
for again in (bt.load("track.parquet"), pickle.loads(pickle.dumps(track))):
    assert_frame_equal(again.update(later).teams(), whole.teams())
try:
    whole.update(later)
except bt.DataError:
    pass
else:
    raise AssertionError("A game was counted twice.")

grouped = games.with_columns(league=1).bt.track(
    by="league", margin=True, tune_until="2025-01-01", home_effect="none", ties="half", **read
)
assert grouped.margin
assert isinstance(grouped.settings, list)
assert grouped.teams().columns[0] == "league"

season = track.simulate(later, points=(3, 1, 0), runs=200, seed=1, level=0.8)
assert season.columns == [
    "team",
    "points",
    "mean_points",
    "low",
    "high",
    "p_first",
    "p_last",
    "p_rank",
]
assert season["points"].sum() == 0

for chart in (
    track.plot.default(),
    track.plot.teams(top=3),
    track.plot.history(teams=["Otters", "Foxes"]),
    track.plot.leaderboard(since="2025-01-01", scale="strength"),
    track.plot.places(season),
):
    assert isinstance(chart, alt.TopLevelMixin)
    assert "Otters" in chart.to_json(validate=False)
