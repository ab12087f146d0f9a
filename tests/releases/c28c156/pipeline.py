"""Files, lazy frames, expressions, cut-offs and charts."""

import warnings
from datetime import date
from pathlib import Path

import altair as alt
import polars as pl
from polars.testing import assert_frame_equal

import bt_polars as bt

games = bt.example_games().with_columns(pl.col("home_score").bt.result("away_score"), season=2025)
games.write_parquet("games.parquet")
scan = pl.scan_parquet("games.parquet")
fit = scan.bt.fit(by="season")
assert fit.teams().columns[:2] == ["season", "team"]
scan.bt.teams(by="season").sink_parquet("teams.parquet")
assert_frame_equal(pl.read_parquet("teams.parquet"), fit.teams())
assert isinstance(scan.bt.pairs(), pl.LazyFrame)
assert_frame_equal(bt.fit(games.to_arrow(), by="season").teams(), fit.teams())
assert callable(bt.distributed.fit)

home = pl.col("home").bt
first = games.select(
    rrwp=home.rrwp("away").over("season"),
    typed=bt.expr.rrwp("home", "away", side="home", by="season"),
    rrppg=home.rrppg("away", side="away", points=(2, 1, 0)),
    relation=home.relation("away"),
    p=home.probabilities("away", fill=False),
).row(0, named=True)
assert abs(first["rrwp"] - 13 / 14) < 1e-9
assert abs(first["typed"] - 13 / 14) < 1e-9
assert abs(first["rrppg"] - 1.276) < 1e-3
assert (first["relation"], first["p"]) == ("dominates", {"p_home": 1, "p_tie": 0, "p_away": 0})
listed = games.group_by("season").agg(teams=home.teams("away"))["teams"][0]
assert listed[0]["team"] == "Otters"

weekly = games.bt.fit(date="date", as_of="each", prior_sd=0.5)
assert weekly.teams().schema["as_of"] == pl.Date
assert weekly.summary()["games"].to_list() == [4, 8, 12, 16]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    assert weekly.predict(games)["p_home"].is_null().to_list() == [True] * 4 + [False] * 12
assert bt.BTWarning in [warning.category for warning in caught]
assert games.bt.fit(date="date", as_of=["2025-09-13"]).summary()["games"].item() == 8
assert games.bt.fit(teams=["Wrens"]).teams().height == 9

bad = games.with_columns(away=pl.when(pl.int_range(16) == 2).then("home").otherwise("away"))
problems = bad.bt.validate()
assert problems.columns == ["row", "column", "value", "problem"]
assert bad.with_row_index("row").join(problems, on="row", how="anti").height == 15

log = pl.DataFrame({"id": [1, 1], "club": ["A", "B"], "goals": [2, 1], "hosted": [False, True]})
assert bt.from_team_rows(
    log, game="id", team="club", score="goals", is_home="hosted"
).to_dicts() == [
    {"id": 1, "home": "B", "away": "A", "home_score": 1, "away_score": 2, "neutral": False}
]

text = "League\n\nDate;Home;Away;Result;Weight\n31.01.2025;Köln;NA;H;1,5\n07.02.2025;NA;007;D;1\n"
Path("winter.csv").write_bytes(text.encode("cp1252"))
read = bt.read_results("winter.csv", columns=["date", "home", "away", "result", "weight"])
assert read.rows() == [
    (date(2025, 1, 31), "Köln", "NA", "H", 1.5),
    (date(2025, 2, 7), "NA", "007", "D", 1.0),
]
Path("spring.csv").write_text("date,home,away,result\n03/04/2025,Otters,Kites,H\n")
assert bt.read_results("spring.csv", date_order="dmy")["date"].item() == date(2025, 4, 3)

for chart in (
    fit.plot.hierarchy(top=30, key=2025),
    fit.plot.teams(top=30, level=0.95, method="wald"),
    fit.plot.pairs(top=20, neutral=False, key={"season": 2025}),
    weekly.plot.history(top=8),
):
    assert isinstance(chart, alt.TopLevelMixin)
    assert "Otters" in chart.to_json(validate=False)
