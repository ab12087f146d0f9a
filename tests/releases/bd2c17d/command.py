"""The command line's leaderboards, tracks and simulations, with their exit statuses."""

import io
import json
import shlex
import subprocess
import sys
from pathlib import Path

import polars as pl

import bt_polars as bt


def run(line, status=0):
    command = [sys.executable, "-m", "bt_polars", *shlex.split(line)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == status, (line, done.returncode, done.stderr)
    return done.stdout


league = bt.example_games()
league.write_csv("games.csv")
seasons = [league.with_columns(pl.col("date").dt.offset_by(f"{k}y")) for k in range(-7, 2)]
pl.concat(seasons[:-1]).write_csv("seasons.csv")
seasons[-1].write_csv("new.csv")
Path("fixtures.csv").write_text("date,home,away\n2027-10-02,Badgers,Stoats\n")
Path("bad.csv").write_text("home,away,score\nA,B,2-1\nB,B,1-0\nB,A,1-0\nA,C,0-0\n")
scores = "--scores home_score away_score"

page = run(f"leaderboard games.csv {scores} --prior-sd 1 --top 3 --format markdown").splitlines()
cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page]
assert cells[0] == ["Rank", "Team", "Rating", "95% interval", "Rank range", "Games"]
assert cells[2][:4] == ["1", "Otters", "1153", "914 to 1392"]

run(f"fit games.csv {scores} --prior-sd auto --out ratings")
assert pl.read_parquet("ratings/coefficients.parquet")["name"].to_list() == ["prior_sd"]
flags = "--scale krach --level 0.9 --min-games 2 --anchor Otters 50"
board = json.loads(run(f"leaderboard ratings {flags} --format json"))
assert list(board[0]) == bt.load("ratings/fit.parquet").leaderboard().columns
assert round(board[0]["rating"], 6) == 50

flags = "--standings 0 --runs 100 --seed 1 --level 0.8 --points 2 1 0"
run(f"simulate ratings fixtures.csv {flags} --out season.parquet")
assert round(pl.read_parquet("season.parquet")["mean_points"].sum(), 6) == 2

flags = "--score score --where \"away <> 'C'\" --rejects rejects.csv --format csv"
assert pl.read_csv(io.StringIO(run(f"fit bad.csv {flags}")))["games"].to_list() == [2, 2]
assert set(pl.read_csv("rejects.csv").columns) == {
    "home",
    "away",
    "score",
    "problem",
    "file",
    "row",
}

assert run(f"track seasons.csv {scores} --date date --margin --out tracked") == ""
track = bt.load("tracked/track.parquet")
assert pl.read_parquet("tracked/teams.parquet").equals(track.teams())
assert pl.read_parquet("tracked/summary.parquet").equals(track.summary())
assert pl.read_parquet("tracked/forecasts.parquet").columns == track.predict(league).columns
run("track new.csv --from tracked --out tracked")
assert pl.read_parquet("tracked/forecasts.parquet").height == 16
run("track new.csv --from tracked --out tracked", status=1)
assert pl.read_parquet("tracked/summary.parquet")["games"].item() == 9 * 16
run(f"track seasons.csv {scores} --date date --settings tracked --out tracked")
assert bt.load("tracked/track.parquet").settings == track.settings

forecast = pl.read_csv(io.StringIO(run("predict tracked fixtures.csv --format csv")))
assert forecast.columns[3:5] == ["home_strength", "away_strength"]
run("plot tracked --kind history --team Foxes --out history.svg")
assert "Foxes" in Path("history.svg").read_text(encoding="utf-8")
run("plot tracked --kind pairs --out pairs.svg", status=2)
run(f"track seasons.csv {scores}", status=2)
