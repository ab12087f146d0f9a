"""The command line: its flags, what it writes, and its exit statuses."""

import io
import json
import subprocess
import sys
from pathlib import Path

import polars as pl

import bt_polars as bt


def run(line, status=0):
    command = [sys.executable, "-m", "bt_polars", *line.split()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == status, (line, done.returncode, done.stderr)
    return done.stdout


games = bt.example_games()
games.write_csv("games.csv")
Path("fixtures.csv").write_text("home,away\nBadgers,Stoats\nOtters,Kites\nOtters,Wrens\n")
Path("bad.csv").write_text("home,away,result\nA,B,H\nB,B,H\nB,A,H\n")
Path("empty.csv").write_text("home,away,result\nA,B,\n")
Path("coded.csv").write_text("day;p;q;r;n;w;g\n03/04/2025;A;B;x;yes;3;1\n10/04/2025;A;B;y;no;1;1\n")
read = "games.csv --scores home_score away_score"
fit = bt.fit(games, scores=("home_score", "away_score"))

printed = pl.read_csv(io.StringIO(run(f"fit {read} --format csv")))
assert printed.columns == fit.teams().columns
assert printed["rrwp"].to_list() == fit.teams()["rrwp"].to_list()

assert run(f"fit {read} --out ratings") == ""
for name in ("teams", "pairs", "classes", "summary"):
    assert pl.read_parquet(f"ratings/{name}.parquet").equals(getattr(fit, name)())
assert bt.load("ratings/fit.parquet").teams().equals(fit.teams())

rows = json.loads(
    run(
        "fit coded.csv --home p --away q --result r --label x=home --label y=away --neutral n "
        "--weight w --by g --date day --date-order dmy --separator ; --as-of each --team C "
        "--home-effect single --ties single --prior-sd 1 --points 3 1 0 --no-pairs --out coded "
        "--format json"
    )
)
assert [(row["g"], row["as_of"], row["wins"]) for row in rows if row["team"] == "A"] == [
    (1, "2025-04-03", 3),
    (1, "2025-04-10", 3),
]
assert not Path("coded/pairs.parquet").exists()

run("predict ratings fixtures.csv --fill --out forecasts.parquet")
forecasts = pl.read_parquet("forecasts.parquet")
assert forecasts.columns == ["home", "away", "relation", "p_home", "p_tie", "p_away", "determined"]
assert forecasts["p_home"].round(3).to_list() == [0.656, 0.5, None]

listed = pl.read_csv(io.StringIO(run("validate bad.csv --format csv", status=1)))
assert listed.columns == ["row", "column", "value", "problem", "file"]
assert listed["row"].to_list() == [1]

run("plot ratings --kind hierarchy --out hierarchy.svg")
assert "Otters" in Path("hierarchy.svg").read_text(encoding="utf-8")

run("fit empty.csv --out nothing")
assert pl.read_parquet("nothing/teams.parquet").is_empty()
run("fit bad.csv --out ratings", status=1)
assert pl.read_parquet("ratings/teams.parquet").equals(fit.teams())
run(f"fit {read} --ties sometimes", status=2)
assert "Otters" in run("demo")
assert bt.__version__ in run("--version")
