"""Which pairs of teams changed their relation in the last week, and why."""

import polars as pl

import bt_polars

games = bt_polars.example_games()
fit = bt_polars.fit(games, scores=("home_score", "away_score"), date="date", as_of="each")
last_week = games["date"].max()

changes = (
    fit.pairs()
    .filter(pl.col("home") < pl.col("away"))
    .with_columns(before=pl.col("relation").shift().over("home", "away"))
    .filter(pl.col("as_of") == last_week, pl.col("relation") != pl.col("before"))
    .select("home", "away", "before", now="relation")
)
print(changes)

home, away, _, now = changes.row(0)
print(f"{home} against {away} is now `{now}` because of these results:")
print(fit.explain(home, away, key=last_week))
