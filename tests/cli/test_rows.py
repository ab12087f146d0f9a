"""Which rows a command uses: `--where`, `--rejects`, and the line that accounts for them."""

import json
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars

GAMES = bt_polars.example_games()
SCORES = ("home_score", "away_score")
FIT = ("fit", "games.csv", "--scores", *SCORES)
MIXED = """id,home,away,result,status,problem
007,A,B,H,final,x
008,A,A,won,final,=1+1
009,B,A,D,final,
010,B,B,H,void,
011,B,C,,final,
012,C,A,lost,final,NA
013,A,C,H,final,
014,C,B,A,final,
"""
FINAL = ("--where", "status = 'final'")


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("date < '2025-09-20'", pl.col("date").dt.day() < 20),
        (
            "\"Home Score\" > 1 and HOME <> 'Kites'",
            (pl.col("home_score") > 1) & (pl.col("home") != "Kites"),
        ),
    ],
)
def test_where_reads_dates_and_names_as_the_other_options_do(cli, where, kept):
    GAMES.write_csv("games.csv", date_format="%d/%m/%Y")
    assert cli(*FIT, "--where", where, "--out", "out") == (0, "", "")
    expected = GAMES.filter(kept).bt.teams(scores=SCORES)
    assert_frame_equal(pl.read_parquet("out/teams.parquet"), expected)


@pytest.mark.parametrize("where", ["home =", "home", "home = 'x'; drop", "1=1 order by home", ""])
def test_a_filter_that_is_no_condition_is_a_wrong_call(cli, where):
    status, out, err = cli(*FIT, "--where", where)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("error: --where")


def test_row_numbers_stay_true_under_where(cli):
    found = json.loads(cli("validate", "m.csv", *FINAL, "--format", "json", m=MIXED).out)
    assert [row["row"] for row in found] == [1, 1, 5]
    assert "only the rows that --where keeps" in cli("fit", "m.csv", *FINAL).err


def test_rejects_are_whole_rows_and_every_row_is_accounted_for(cli):
    status, _, err = cli(
        "fit",
        "m.csv",
        *FINAL,
        "--rejects",
        "out/bad.json",
        "--out",
        "out",
        "--format",
        "table",
        m=MIXED,
    )
    assert status == 0
    assert err.splitlines()[:2] == [
        "warning: Set 2 bad rows aside in out/bad.json.",
        "8 rows: 4 games, 3 teams, 1 tie; left out: 1 by --where, 1 unplayed, 2 bad.",
    ]
    first, second = json.loads(Path("out/bad.json").read_text())
    assert list(first.values())[:6] == ["008", "A", "A", "won", "final", "=1+1"]
    assert first["problem_"].count("; ") == 1
    assert (second["problem"], second["file"], second["row"]) == ("NA", "m.csv", 5)


def test_a_label_on_a_rejected_row_still_settles_its_column(cli):
    text = "home,away,result\nnew,old,A\nnew,old,A\nnew,new,B\n"
    run = cli("fit", "v.csv", "--rejects", "bad.csv", "--format", "json", v=text)
    assert run.rows()[0]["team"] == "new"


def test_rejects_are_replaced_by_a_good_run_and_kept_by_a_failed_one(cli):
    Path("bad.csv").write_text("earlier")
    status, _, err = cli(
        "fit", "games.csv", "--away", "home", "--scores", *SCORES, "--rejects", "bad.csv"
    )
    assert (status, Path("bad.csv").read_text()) == (1, "earlier"), err
    assert cli(*FIT, "--rejects", "bad.csv", "--out", "out") == (0, "", "")
    assert Path("bad.csv").read_text() == f"{','.join(GAMES.columns)},problem,file,row\n"


@pytest.mark.parametrize(
    "args",
    [
        "--rejects games.csv",
        "--rejects alias.csv",
        "--rejects out/teams.parquet --out out",
        "--rejects bad.txt",
        "--rejects bad.csv --scheduler local",
        "--rejects ftp://127.0.0.1/bad.csv",
        "--out ftp://127.0.0.1/ratings",
    ],
)
def test_a_wrong_place_to_write_is_refused_and_nothing_changes(cli, args):
    Path("alias.csv").hardlink_to("games.csv")
    assert cli(*FIT, *args.split()).status == 2
    assert sorted(path.name for path in Path().iterdir()) == ["alias.csv", "games.csv"]
    assert Path("games.csv").read_text() == GAMES.write_csv()


@pytest.mark.parametrize(
    ("args", "line"),
    [
        ("", "16 rows: 16 games, 8 teams, 1 tie; left out: none."),
        (
            "--date date --as-of 2025-09-06 2025-09-13 --by away_score",
            "16 rows: 8 games, 8 teams, 1 tie; left out: 8 later.",
        ),
        (
            "--date date --as-of each --by away_score",
            "16 rows: 16 games, 8 teams, 1 tie; left out: none.",
        ),
        ("--weight home_score", "16 rows: 26 games, 8 teams, 1 tie; left out: 3 that count as 0."),
    ],
)
def test_the_account_counts_each_game_once(cli, args, line):
    assert cli(*FIT, *args.split()).err.splitlines()[0] == line
