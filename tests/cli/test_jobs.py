"""What every command offers a scheduled job: a config file, guards, a report and lineage."""

import hashlib
import json
import os
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest

import bt_polars

GAMES = bt_polars.example_games()
FIT = ("fit", "games.csv", "--scores", "home_score", "away_score")
REPORT = ("--report", "report.json")
LOOKALIKES = "home,away,result\nAjax,AJAX,H\nAJAX,Ajax,H\n"
TWO_BAD = GAMES.write_csv() + "2025-10-01,Kites,Kites,1,0\n" * 2 + "2025-10-02,Kites,Foxes,,\n" * 2


def report(path="report.json"):
    return json.loads(Path(path).read_text(), parse_constant=pytest.fail)


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*.*") if path.name != "report.json"}


def test_a_config_file_stands_for_its_flags_and_typed_ones_win(cli):
    Path("job.toml").write_text("""
        input = "games.csv"
        scores = ["home_score", "away_score"]
        date = "date"
        as-of = [2025-09-13, "2025-09-20"]
        prior-sd = 1.5
        team = ["Newts", "Toads"]
        points = [3, 1.5, 0]
        no-pairs = true
        strict = false
        top = 9
        format = "csv"
    """)
    typed = (*FIT, "--date", "date", "--as-of", "2025-09-13", "2025-09-20", "--top", 9)
    typed += ("--points", 3, 1.5, 0, "--format", "csv")
    first = cli(*typed, "--prior-sd", 1.5, "--team", "Newts", "--team", "Toads")
    assert first.status == 0
    assert cli("fit", "--config", "job.toml") == first
    changed = ("--prior-sd", 3, "--team", "Eels")
    assert cli("fit", "--config", "job.toml", *changed) == cli(*typed, *changed) != first


def test_a_config_file_names_a_saved_fit_and_its_fixtures(cli):
    cli(*FIT, "--out", "out")
    Path("job.toml").write_text('fit = "out"\nfixtures = ["games.csv"]')
    expected = cli("predict", "out", "games.csv")
    assert expected.status == 0
    assert cli("predict", "--config", "job.toml") == expected
    assert cli("predict", "out", "--config", "job.toml") == expected


@pytest.mark.parametrize(
    "text", ['counts = ["w", "l"]', 'label = {y = "home", n = "away"}', 'counts = "w,l"']
)
def test_a_config_file_takes_lists_and_tables(cli, text):
    Path("job.toml").write_text(text)
    games = "home,away,result,w,l\nA,B,y,1,0\nA,B,y,1,0\nA,B,n,0,1\n"
    rows = cli("fit", "g.csv", "--config", "job.toml", "--format", "json", g=games).rows()
    assert rows[0]["rrwp"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('wher = "1 = 1"', "Did you mean 'where'?"),
        ("resume = true", "unknown key 'resume'"),
        ('config = "other.toml"', "unknown key 'config'"),
        ('strict = "no"', "true or false"),
        ('scores = "hg"', "a list of 2 values"),
        ('date = ["a", "b"]', "one value"),
        ("date = true", "takes text"),
        ('allow = ["unlnked"]', "No warning has the code 'unlnked'"),
        ('ties = "some"', "--ties"),
    ],
)
def test_a_wrong_config_is_a_wrong_call_with_a_report(cli, text, message):
    Path("job.toml").write_text(f'report = "report.json"\n{text}')
    status, out, err = cli("fit", "games.csv", "--config", "job.toml")
    assert (status, out, report()["error"]["kind"]) == (2, "", "option")
    assert message in err
    assert message in report()["error"]["message"]


def test_a_repeated_flag_that_takes_one_value_is_warned_of(cli):
    err = cli(*FIT, "--home", "away", "--home", "home", "--out", "o").err
    assert err == "warning: --home is given 2 times, and only the last counts.\n"
    lists = ("--team", "a", "--team", "b", "--no-pairs", "--no-pairs")
    assert cli(*FIT, *lists, "--out", "o") == (0, "", "")


@pytest.mark.parametrize(
    "args",
    [
        "fit odd.csv --out out --rejects bad.csv",
        "fit odd.csv",
        "leaderboard odd.csv --out board.md",
        "predict out odd.csv --out p.csv",
        "plot out --out a.svg --top 2 --top 3",
    ],
)
def test_strict_stops_before_anything_is_written_or_printed(cli, args):
    cli(*FIT, "--out", "out", odd=LOOKALIKES)
    before = snapshot()
    status, out, _ = cli(*args.split(), "--strict", *REPORT)
    assert (status, out, snapshot()) == (1, "", before)
    assert (report()["error"]["kind"], report()["outputs"]) == ("data", [])
    allowed = [word for warning in report()["warnings"] for word in ("--allow", warning["code"])]
    assert " ".join(allowed) in report()["error"]["message"]
    if "plot" not in args:
        assert cli(*args.split(), "--strict", *allowed).status == 0


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "status"), [("2", 0), ("1", 1), ("10%", 0), ("9.9%", 1)])
@pytest.mark.parametrize("more", ["fit", "leaderboard --rejects bad.csv", "track --date date"])
def test_more_bad_rows_than_the_limit_fail_the_run(cli, more, limit, status):
    command, *flags = more.split()
    run = cli(command, *FIT[1:], *flags, "--max-rejects", limit, *REPORT, games=TWO_BAD)
    assert run.status == status
    assert [report()[name] for name in ("rows", "games", "unplayed", "rejected")] == [20, 16, 2, 2]
    assert ("past --max-rejects" if status else "Set 2 bad rows aside") in run.err
    assert Path("bad.csv").exists() == ("bad.csv" in flags and not status)


def test_the_folders_report_vouches_for_each_file(cli):
    assert cli(*FIT, "--out", "out", "--rejects", "bad.csv", *REPORT, games=TWO_BAD).status == 0
    inside = report("out/_run.json")
    assert (inside["status"], inside["error"]) == ("ok", None)
    assert (inside["version"], inside["inputs"]) == (bt_polars.__version__, ["games.csv"])
    assert inside["options"]["scores"] == ["home_score", "away_score"]
    assert [warning["code"] for warning in inside["warnings"]] == ["rejected-rows"]
    assert {entry["name"]: (entry["rows"], entry["sha256"]) for entry in inside["outputs"]} == {
        path.name: (pl.read_parquet(path).height, hashlib.sha256(path.read_bytes()).hexdigest())
        for path in Path("out").glob("*.parquet")
    }
    rejected, *others = report()["outputs"]
    assert (rejected["name"], rejected["rows"], others) == ("bad.csv", 2, inside["outputs"])


@pytest.mark.parametrize(
    ("args", "status", "kind"),
    [
        ("fit bad.csv --scores home_score away_score --out out", 1, "data"),
        ("validate bad.csv --scores home_score away_score", 1, "data"),
        ("fit absent.csv --out out", 1, "io"),
        ("fit games.csv --as-of each --out out", 2, "option"),
        ("fit games.csv --no-such-flag --out out", 2, "option"),
        ("fit", 2, "option"),
        ("fit wide.csv --out out", 1, "limit"),
    ],
)
def test_a_failed_run_has_its_report_and_leaves_the_folders(cli, args, status, kind):
    wide = pl.select(home=pl.int_range(8000), away=-1, result=pl.lit("H")).write_csv()
    cli(*FIT, "--out", "out", *REPORT, bad=TWO_BAD, wide=wide)
    before = snapshot()
    assert cli(*args.split(), *REPORT).status == status
    assert (report()["status"], report()["error"]["kind"]) == ("failed", kind)
    assert snapshot() == before


@pytest.mark.parametrize(
    "args",
    [
        "games.csv --report games.csv",
        "*.csv --report games.csv",
        "*.csv --report games.csv --ties some",
        "games.csv --out out --report out/_run.json",
        "games.csv --rejects r.json --report r.json",
    ],
)
def test_a_report_replaces_no_input_and_no_other_output(cli, args):
    before = snapshot()
    assert cli("fit", *args.split(), *FIT[2:]).status == 2
    assert snapshot() == before


def test_a_report_among_the_inputs_is_not_read_back(cli):
    args = ("fit", ".", *FIT[2:], *REPORT)
    assert cli(*args) == cli(*args)
    assert (report()["status"], report()["inputs"]) == ("ok", ["games.csv"])


@pytest.mark.parametrize(
    "args",
    [
        ("ftp://me:hunter2-x@127.0.0.1/games.csv",),
        ("ftp://127.0.0.1/games.csv?sig=hunter2-x&b=1",),
        ("games.csv", "--scheduler", "tls://me:hunter2-x@127.0.0.1:1"),
        ("games.csv", "--where", "key = 'from-the-environment'"),
    ],
)
def test_a_report_holds_no_secret(cli, args):
    os.environ["FEED_TOKEN"] = "from-the-environment"
    assert cli("fit", *args, *REPORT).status
    assert "***" in json.dumps(report()["options"])
    assert "hunter2" not in json.dumps(report())
    assert "from-the-environment" not in json.dumps(report())


def test_each_output_names_the_release_and_the_model_and_a_rerun_gives_its_bytes(cli):
    def outputs(folder):
        cli(*FIT, "--ties", "single", "--prior-sd", 2, "--out", folder)
        cli("predict", folder, "games.csv", "--out", f"{folder}/p.parquet")
        cli("leaderboard", folder, "--out", f"{folder}/b.parquet")
        return {path.name: path.read_bytes() for path in Path(folder).glob("*.parquet")}

    assert outputs("one") == outputs("two")
    model = {"kind": "fit", "home_effect": "none", "ties": "single", "prior_sd": 2}
    for name in ("teams", "pairs", "classes", "summary", "p", "b"):
        lineage = json.loads(pq.read_metadata(f"one/{name}.parquet").metadata[b"bt_polars.lineage"])
        assert (lineage["version"], lineage["model"]) == (bt_polars.__version__, model)
