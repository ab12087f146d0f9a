"""Join each season's ratings to another table, by season and team."""

import polars as pl

import bt_polars

first = bt_polars.example_games().with_columns(season=2025)
# A second season in which every result goes the other way.
second = first.with_columns(season=2026, home_score="away_score", away_score="home_score")
wages = pl.LazyFrame(
    {
        "season": [2025, 2025, 2026, 2026],
        "team": ["Otters", "Voles", "Otters", "Voles"],
        "wages": [410, 120, 150, 380],
    }
)

games = pl.concat([first, second]).lazy()
ratings = bt_polars.teams(games, scores=("home_score", "away_score"), by="season")
joined = wages.join(ratings, on=["season", "team"], how="left", maintain_order="left")
table = joined.select("season", "team", "wages", "rank", "rrwp").collect()
print(table)
