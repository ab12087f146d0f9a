"""The commands, run in this process."""

import csv
import io
import json
import math
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import bt_polars

GAMES = bt_polars.example_games()
SCORES = ("home_score", "away_score")
FIT = ("fit", "games.csv", "--scores", *SCORES)
FRAMES = ("teams", "pairs", "classes", "summary")


def test_version_and_demo(cli):
    assert cli("--version") == (0, f"bt-polars {bt_polars.__version__}\n", "")
    status, out, err = cli("demo")
    assert (status, err) == (0, "")
    starts = {line.split()[0] for line in out.splitlines() if line}
    assert {"rank", "equivalent", "dominates", "dominated", "incomparable"} <= starts


def test_the_table_shows_every_team_in_rank_order(cli):
    status, out, err = cli(*FIT)
    teams = bt_polars.fit(GAMES, scores=SCORES).teams()
    expected = [[str(rank), team, f"{rrwp:.3f}"] for team, rank, rrwp in teams[:, :3].rows()]
    assert [line.split()[:3] for line in out.splitlines()[1:]] == expected
    assert (status, err.splitlines()[0]) == (
        0,
        "16 rows: 16 games, 8 teams, 1 tie; left out: none.",
    )


def test_csv_keeps_every_digit_and_json_keeps_infinity(cli):
    text = "home,away,result\nA,B,H\nB,A,H\nB,C,H\nC,B,H\n"
    args = ("fit", "games.csv", "--home-effect", "single", "--format")
    rows = cli(*args, "json", games=text).rows()
    teams = bt_polars.fit(pl.read_csv("games.csv"), home_effect="single").teams()
    assert "inf" in [row["home_advantage"] for row in rows]
    assert [row["rrwp"] for row in rows] == teams["rrwp"].to_list()
    printed = pl.read_csv(cli(*args, "csv").out.encode(), schema=teams.schema)
    assert_frame_equal(printed, teams, check_exact=True)


def test_the_folder_holds_the_librarys_frames_for_any_reader(cli):
    model = ("--home-effect", "single", "--ties", "team", "--prior-sd", 2, "--team", "Newts")
    assert cli(*FIT, *model, "--points", 3, 1, -1, "--out", "a/b") == (0, "", "")
    fit = bt_polars.fit(
        GAMES, scores=SCORES, home_effect="single", ties="team", prior_sd=2, teams=["Newts"]
    )
    expected = fit.teams((3, 1, -1)), fit.pairs(), fit.classes(), fit.summary()
    assert {path.stem for path in Path("a/b").iterdir()} == {*FRAMES, "fit", "_run"}
    for name, frame in zip(FRAMES, expected, strict=True):
        path = f"a/b/{name}.parquet"
        assert_frame_equal(pl.read_parquet(path), frame)
        for other in (pq.read_table(path), pd.read_parquet(path), duckdb.read_parquet(path)):
            assert other.shape == frame.shape
    assert_frame_equal(bt_polars.load("a/b/fit.parquet").teams(), fit.teams())


@pytest.mark.parametrize(
    ("text", "args", "unplayed"),
    [
        ("home,away,result\nNA,007,H\n007,NA,H\nNA,007,H\nNA,007,NA", "", 1),
        (
            "a,b,x,y\nNA,007,2,1\n007,NA,10,9\nNA,007,1,0\nNA,007,NA,NA",
            "--home a --away b --scores x y",
            1,
        ),
        ("home,away,w,l\nNA,007,2,1", "--counts w,l", 0),
        ("home,away,w\nNA,007,NA\n007,NA,007\n007,NA,NA\n007,NA,null", "--winner w", 1),
        ("w;l;n\nNA;007;2,0\n007;NA;1,0", "--winner w --loser l --weight n", 0),
        (
            "home,away,result\nNA,007,yes\nNA,007,yes\nNA,007,no\nNA,007,P",
            "--label yes=home --label no=away --label P=unplayed",
            1,
        ),
        (
            "Home , AWAY,Home Score,AWAY_SCORE,date\nNA,007,1,0,?\nNA,007,1,0,?\nNA,007,0,1,",
            "--scores home_score away_score",
            0,
        ),
        ("home,away,result,n\nNA,007,H,yes\nNA,007,H,TRUE\nNA,007,A,1", "--neutral n", 0),
    ],
)
def test_each_outcome_form_gives_two_wins_in_three(cli, text, args, unplayed):
    run = cli("fit", "games.csv", *args.split(), "--out", "out", "--format", "json", games=text)
    assert {row["team"]: row["rrwp"] for row in run.rows()} == pytest.approx(
        {"NA": 2 / 3, "007": 1 / 3}
    )
    assert ("has no winner in 1 row" in run.err) if args == "--winner w" else not run.err
    assert pl.read_parquet("out/summary.parquet")["unplayed"].item() == unplayed


def test_numeric_ids_stay_numbers_beside_a_tie_label_and_more_teams(cli):
    args = ("fit", "games.csv", "--winner", "w", "--format", "json", "--team")
    rows = cli(*args, 3, games="home,away,w\n1,2,1\n2,1,tie\n").rows()
    assert [row["team"] for row in rows] == [1, 3, 2]
    assert cli(*args, "x").status == 2


@pytest.mark.parametrize(
    "args",
    [
        "--as-of {0:%Y-%m-%d} {1:%Y-%m-%d} games.csv",
        "games.csv --as-of={0:%Y-%m-%d} --as-of {1:%Y%m%d}",
        "games.csv --as-of {0:%d/%m/%Y} {1:%d/%m/%Y} --date-order dmy",
    ],
)
def test_as_of_takes_several_values(cli, args):
    days = GAMES["date"].unique().sort()[1:3].to_list()
    args = ("fit", *args.format(*days).split(), "--scores", *SCORES, "--date", "date")
    assert cli(*args, "--out", "out") == (0, "", "")
    expected = bt_polars.fit(GAMES, scores=SCORES, date="date", as_of=days).teams()
    assert_frame_equal(pl.read_parquet("out/teams.parquet"), expected)


def test_ambiguous_dates_stop_only_the_job_that_uses_them(cli):
    text = "date,home,away,result\n01/02/2024,A,B,H\n02/01/2024,A,B,A\n"
    assert cli("fit", "games.csv", "--format", "csv", games=text)[::2] == (0, "")
    args = ("fit", "games.csv", "--date", "date", "--as-of", "each", "--format", "json")
    status, _, err = cli(*args)
    assert status == 1
    assert "--date-order dmy or mdy" in err
    first = cli(*args, "--date-order", "dmy").rows()[0]
    assert (first["as_of"], first["team"]) == ("2024-01-02", "B")


@pytest.mark.parametrize(
    ("args", "status", "message"),
    [
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit games.csv", 1, "no column 'result'"),
        ("fit games.csv --result home_score", 1, "--label"),
        ("fit games.csv --winner home --out games.csv", 1, "not a folder"),
        ("fit games.csv --winner home --out games.csv/out", 1, "games.csv: This is not a folder"),
        ("predict games.csv games.csv", 1, "games.csv"),
        ("predict . games.csv", 1, "fit.parquet"),
        ("fit absent.csv --result a --winner b", 2, "one form only"),
        ("fit absent.csv --by a --by a", 2, "repeat a name"),
        ("fit absent.csv --counts a", 2, "--counts takes two or three"),
        ("fit absent.csv --as-of each", 2, "--as-of needs --date"),
        ("fit absent.csv --label H=won", 2, "--label takes"),
        ("fit absent.csv --encoding klingon", 2, "Unknown encoding"),
        ("fit games.csv --winner home --date date --as-of 01/02/2024", 2, "not clearly one date"),
        (
            "fit games.csv --scores home_score away_score --points 3 1 0",
            2,
            "--ties single or --ties team",
        ),
        ("fit games.csv --winner home --scheduler local", 2, "needs Parquet"),
        ("predict absent games.csv --out a.txt", 2, "must end in"),
        ("plot absent --out a.gif", 2, "End it in .svg"),
        ("plot absent --out a.svg --key season", 2, "NAME=VALUE"),
    ],
)
def test_a_failure_is_one_message_and_a_status(cli, args, status, message):
    run = cli(*args.split())
    assert (run.status, run.out) == (status, "")
    assert run.err.startswith("error: ")
    assert run.err.count("error: ") == 1
    assert message in run.err


@pytest.mark.parametrize("args", ["", "fit", "fit games.csv --ties some", "rank"])
def test_a_call_that_does_not_parse_is_status_2(cli, args):
    assert cli(*args.split()).status == 2


@pytest.mark.parametrize("command", ["fit", "validate", "predict"])
@pytest.mark.parametrize("patch", [b"\xff" * 400, b""], ids=["overwritten", "missing"])
def test_the_one_parquet_file_damaged_within_is_named(cli, command, patch):
    cli(*FIT, "--out", "out")
    for stem in "abc":
        GAMES.write_parquet(f"{stem}.parquet")
    whole = Path("b.parquet").read_bytes()
    Path("b.parquet").write_bytes(whole[:20] + patch + whole[420:])
    args = ("out", "*.parquet") if command == "predict" else ("*.parquet", "--scores", *SCORES)
    status, out, err = cli(command, *args)
    assert (status, out) == (1, "")
    assert err.startswith("error: b.parquet is cut short or damaged")


def test_a_fit_of_no_games_says_so(cli):
    for text in ("home,away,result\n", "home,away,result\nA,B,\n"):
        status, _, err = cli("fit", "games.csv", "--out", "out", games=text)
        assert status == 0
        assert err.startswith("warning: No played game")


def test_a_remedy_is_one_that_the_command_line_has(cli):
    status, _, err = cli("fit", "games.csv", "--by", "team", games="team,home,away,result\nx,A,B,H")
    assert status == 2
    assert err.endswith("Rename it in the table.\n")
    cli("fit", "games.csv", "--out", "out")
    assert "no groups" in cli("predict", "out", "games.csv", "--by", "team").err


def test_a_tilde_in_out_is_the_home_folder(cli, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "me"))
    assert cli(*FIT, "--out=~/ratings").status == 0
    assert Path("me/ratings/teams.parquet").exists()


def test_warnings_are_plain_lines_on_standard_error(cli):
    run = cli("fit", "games.csv", "--format", "json", games="home,away,result\nAjax,AJAX,H\n")
    assert len(run.rows()) == 2
    assert run.err.startswith("warning: ")
    assert run.err.count("\n") == 1


def test_names_stay_text_in_a_spreadsheet_and_on_a_terminal(cli):
    names = ["=1+1", "@SUM(A1)", "+x", "-x", "-7", "[red]a[/b]", "\x1b[2Jb", "two\nlines"]
    pl.DataFrame({"home": names, "away": "Z", "result": "H"}).write_parquet("odd.parquet")
    out = cli("fit", "odd.parquet", "--format", "csv").out
    written = {row["team"] for row in csv.DictReader(io.StringIO(out))}
    assert written == {f"'{name}" for name in names[:4]} | {*names[4:], "Z"}
    table = cli("fit", "odd.parquet").out
    assert all(line.isprintable() for line in table.split("\n"))
    assert all(name in table for name in ("[red]a[/b]", r"\x1b[2Jb", r"two\nlines"))
    rows = cli("fit", "odd.parquet", "--format", "json").rows()
    assert {row["team"] for row in rows} == {*names, "Z"}


def test_validate_lists_bad_rows(cli):
    assert cli("validate", *FIT[1:], "--date", "date") == (0, "", "No problems found.\n")
    text = "home,away,result\nA,B,H\nA,A,H\nA,B,won\n"
    status, out, err = cli("validate", "games.csv", "--format", "json", games=text)
    assert [(row["row"], row["value"]) for row in json.loads(out)] == [(1, "A"), (2, "won")]
    assert status == 1
    assert "2 bad rows" in err


def test_validate_counts_rows_within_each_file(cli):
    games = pl.DataFrame({"home": "A", "away": ["A", "B", "A"], "result": "H"})
    for stem, rows in (("a", games), ("b", games.clear()), ("c", games[:2])):
        rows.write_parquet(f"{stem}.parquet")
    run = cli("validate", "*.parquet", "d.csv", "--format", "json", d=games[1:].write_csv())
    found = [(row["file"], row["row"]) for row in json.loads(run.out)]
    assert found == [("a.parquet", 0), ("a.parquet", 2), ("c.parquet", 0), ("d.csv", 1)]
    assert cli("validate", "b.parquet", "--format", "csv").out == "row,column,value,problem,file\n"


def test_one_junk_cell_is_blamed_alone_among_local_spellings(cli):
    text = "date;home;away;result;n\n31/01/2024;A;B;H;1,5\ntbd;A;B;H;2\n01/02/2024;A;B;H;x\n"
    args = ("validate", "games.csv", "--date", "date", "--weight", "n", "--format", "json")
    problems = json.loads(cli(*args, games=text).out)
    assert [(row["row"], row["value"]) for row in problems] == [(1, "tbd"), (2, "x")]


def test_no_pairs_removes_a_stale_file_of_ours_but_no_other(cli):
    cli(*FIT, "--out", "out")
    assert cli(*FIT, "--out", "out", "--no-pairs").status == 0
    assert not Path("out/pairs.parquet").exists()
    GAMES.write_parquet("out/pairs.parquet")
    assert cli(*FIT, "--out", "out", "--no-pairs").status == 0
    status, _, err = cli(*FIT, "--out", "out")
    assert status == 1
    assert "pairs.parquet: bt-polars did not write this file" in err
    assert_frame_equal(pl.read_parquet("out/pairs.parquet"), GAMES)


def test_too_many_pairs_are_refused_before_the_fit(cli, monkeypatch):
    monkeypatch.setattr("bt_polars._limits.PAIR_ROWS", 55)
    assert cli(*FIT, "--out", "out", "--no-pairs").status == 0
    monkeypatch.setattr("bt_polars._results.fit.build.solve", pytest.fail)
    status, _, err = cli(*FIT, "--out", "out")
    assert status == 1
    assert "56 rows; the limit is 55. Pass --no-pairs" in err


def test_an_input_is_never_replaced(cli):
    cli(*FIT, "--out", "out")
    Path("alias.csv").hardlink_to("games.csv")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    for args in (
        "fit out/fit.parquet --counts home_wins,away_wins,ties --out out",
        "predict out games.csv --out games.csv",
        "predict out games.csv --out alias.csv",
        "predict out games.csv --out out/fit.parquet",
        "predict out games.csv --out out/teams.parquet",
    ):
        status, _, err = cli(*args.split())
        assert status == 2
        assert "is an input" in err
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


@pytest.mark.parametrize("out", [".", "ratings"])
def test_outputs_within_the_input_folder_are_not_read_back(cli, out):
    args = ("fit", ".", "--scores", *SCORES, "--out", out, "--format", "csv")
    first = cli(*args)
    assert first.status == 0
    assert cli(*args) == first


@pytest.mark.parametrize("ending", ["parquet", "csv", "tsv", "json", "jsonl", "arrow"])
def test_predict_writes_each_format(cli, ending):
    cli(*FIT, "--out", "out")
    assert cli("predict", "out", "games.csv", "--fill", "--out", f"p.{ending}") == (0, "", "")
    expected = bt_polars.fit(GAMES, scores=SCORES).predict(GAMES, fill=True)
    assert_frame_equal(bt_polars.read_results(f"p.{ending}"), expected, check_dtypes=False)


def test_predict_types_ids_and_keys_as_the_fit_did(cli):
    games = "tier,home,away,result\n1,7,8,H\n1,7,8,H\n1,7,8,A\n3N,007,8,H\n"
    cli("fit", "games.csv", "--by", "tier", "--out", "out", games=games)
    for header, flags in (("TIER,Home,Away", ""), ("t,h,a", "--by t --home h --away a")):
        args = ("predict", "out", "next.csv", *flags.split(), "--format", "json")
        run = cli(*args, next=f"{header}\n1,7,8\n1,7,9\n")
        assert [row["p_home"] for row in run.rows()] == [pytest.approx(2 / 3), None]
        assert "'9'" in run.err


@pytest.mark.parametrize("header", ["w,l", "home,away"])
def test_predict_after_winners_and_losers(cli, header):
    cli(
        "fit", "games.csv", "--winner", "w", "--loser", "l", "--out", "out", games="w,l\n1,2\nx,1\n"
    )
    rows = cli("predict", "out", "next.csv", "--format", "json", next=f"{header}\n2,1\n").rows()
    assert rows[0]["relation"] == "dominated"


def test_predict_reads_dates_and_venues_for_a_fit_through_time(cli):
    games = "date,home,away,result,n\n2024-01-10,A,B,H,yes\n2024-01-20,B,A,H,yes\n"
    args = ("--date", "date", "--as-of", "each", "--neutral", "n", "--out", "out")
    cli("fit", "games.csv", *args, games=games)
    fixtures = "Date,home,away\n20/01/2024,A,B\n21/01/2024,A,B\n"
    rows = cli("predict", "out", "next.csv", "--format", "json", next=fixtures).rows()
    assert [row["p_home"] for row in rows] == [1, pytest.approx(0.5)]
    assert rows[0]["date"] == str(date(2024, 1, 20))


@pytest.mark.slow
def test_predict_needs_no_date_from_a_fit_with_one_cut_off(cli):
    cli(*FIT, "--date", "date", "--as-of", "2025-09-06", "--out", "out")
    run = cli("predict", "out", "next.csv", "--format", "json", next="home,away\nOtters,Badgers\n")
    assert run.rows()[0]["relation"] == "dominates"


@pytest.mark.parametrize(
    "ids", [("1", "2"), ("007", "7"), ("NA", "null"), ("1", "x"), ("a,b", "é")]
)
def test_outputs_join_to_their_input_in_duckdb(cli, ids):
    pl.DataFrame({"home": ids, "away": ids[::-1], "result": "H"}).write_csv("games.csv")
    Path("teams.csv").write_text(
        cli("fit", "games.csv", "--out", "o", "--format", "csv").out, "utf-8"
    )
    cli("predict", "o", "games.csv", "--out", "p.csv")
    for path, column in (("teams.csv", "team"), ("o/teams.parquet", "team"), ("p.csv", "home")):
        query = f"from 'games.csv' g join '{path}' t on g.home = t.{column}"
        types = duckdb.sql(f"select typeof(g.home) = typeof(t.{column}) {query}").fetchall()
        assert types == [(True,), (True,)]


@pytest.mark.parametrize(
    "name", ["D1_13", "E0_0304", "E0_0405", "E0_2324", "E0_9394", "EC_1819", "G1_12"]
)
def test_a_published_file_ranks_by_its_real_table(cli, data, name):
    sides = "--home ht --away at" if name == "G1_12" else "--home hometeam --away awayteam"
    path = data / "as-published" / f"{name}.csv"
    run = cli("fit", path, *sides.split(), "--result", "ftr", "--format", "json")
    rows = run.rows()
    assert run.err == ""
    for row in rows:
        assert row["games"] == 2 * (len(rows) - 1)
        assert row["rrwp"] == pytest.approx((row["wins"] + row["ties"] / 2) / row["games"])


def joined(games, output, **keys):
    """How many of the games meet a row of the output in DuckDB, on keys of the very same types."""
    on = " and ".join(f"g.{g} = o.{o} and typeof(g.{g}) = typeof(o.{o})" for o, g in keys.items())
    return duckdb.sql(f"select count(*) from '{games}' g join '{output}' o on {on}").fetchall()[0][
        0
    ]


@pytest.mark.parametrize(
    "dtype", [pl.UInt8, pl.Int32, pl.Int64, pl.String, pl.Categorical, pl.Enum(["2", "1"])], ids=str
)
def test_outputs_keep_the_types_of_a_parquet_input(cli, dtype):
    games = pl.DataFrame({"home": ["1", "2"], "away": ["2", "1"], "tier": "1"}).cast(dtype)
    games.with_columns(result=pl.lit("H")).write_parquet("games.parquet")
    assert cli("fit", "games.parquet", "--by", "tier", "--out", "o").status == 0
    assert cli("predict", "o", "games.parquet", "--out", "p.parquet") == (0, "", "")
    for path, column in (("o/teams", "team"), ("o/pairs", "home"), ("p", "home")):
        path, keys = f"{path}.parquet", {"left_on": ["home", "tier"], "right_on": [column, "tier"]}
        assert joined("games.parquet", path, tier="tier", **{column: "home"}) == 2
        assert games.join(pl.read_parquet(path), **keys).height == 2
        assert len(pd.read_parquet("games.parquet").merge(pd.read_parquet(path), **keys)) == 2
        assert pq.read_schema(path).field(column).type == pq.read_schema("games.parquet")[0].type


@pytest.mark.slow
def test_england_by_season_and_division_joins_to_its_input(cli, data):
    source, keys = data / "england.parquet", {"Season": "Season", "division": "division"}
    args = "--away visitor --scores hgoal vgoal --by Season --by division --out out"
    model = "--home-effect single --ties single"
    assert cli("fit", source, *args.split(), *model.split()) == (0, "", "")
    for name, ids in {
        "teams": {"team": "home"},
        "pairs": {"home": "home", "away": "visitor"},
        "summary": {},
    }.items():
        assert joined(source, f"out/{name}.parquet", **keys, **ids) == 208_028
    duckdb.sql("copy (select *, unnest(teams) as team from 'out/classes.parquet') to 'c.parquet'")
    assert joined(source, "c.parquet", **keys, team="home") == 208_028
    duckdb.sql(
        "copy (select distinct Season, division, home from 'out/fit.parquet') to 'f.parquet'"
    )
    assert joined(source, "f.parquet", **keys, home="home") == 208_028
    summary = pl.read_parquet("out/summary.parquet")
    assert (summary.height, summary["games"].sum()) == (440, 208_028)


def test_the_unplayed_nfl_fixtures_are_priced_from_the_seasons_before(cli, data):
    source = data / "nfl.csv"
    games = pl.read_csv(source)
    fixtures = games.filter(pl.col("home_score").is_null())
    fixtures.write_csv("next.csv")
    assert games.drop_nulls("home_score")["season"].max() < fixtures["season"].min()
    args = "--home home_team --away away_team --neutral location --home-effect single --out out"
    assert cli("fit", source, "--scores", *SCORES, *args.split()) == (0, "", "")
    assert cli("predict", "out", "next.csv", "--out", "priced.parquet") == (0, "", "")
    keys = {key: key for key in ("season", "gameday", "home_team", "away_team")}
    assert joined(source, "priced.parquet", **keys) == 272
    teams = pl.read_parquet("out/teams.parquet")
    strength, advantage = dict(teams["team", "strength"].rows()), teams["home_advantage"][0]
    for row in pl.read_parquet("priced.parquet").rows(named=True):
        lead = strength[row["home_team"]] - strength[row["away_team"]]
        lead += advantage * (row["location"] == "Home")
        assert row["p_home"] == pytest.approx(1 / (1 + math.exp(-lead)))
