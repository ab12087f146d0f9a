"""Commands as people first type them: each is answered rightly, or with the warning it needs."""

import json
import shlex
from pathlib import Path

import polars as pl
import pytest

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.fixture
def run(cli):
    """Runs a command on a file of `FAULTS`, and gives its rows and its warnings."""

    def run(line):
        command, name, *flags = line.split()
        rows = cli(command, FAULTS / name, *flags, "--format", "json", "--report", "r.json").rows()
        warnings = json.loads(Path("r.json").read_text())["warnings"]
        return rows, [warning["message"] for warning in warnings]

    return run


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("track winner_first.csv --home a --away b --scores sa sb --date date", "listed first"),
        ("fit both_spelling.csv --home team --away opponent", "twice"),
        ("fit pfr.csv --winner Winner/tie --loser Loser/tie", "--scores"),
        ("fit ranked.csv --winner Winner --loser Loser", "(1) Ants"),
        ("fit bye.csv --scores s1 s2", "BYE"),
        ("fit dq.csv --scores s1 s2", "no score"),
        ("fit doubles.csv --winner w1 --winner w2 --loser l1 --loser l2", "--winner is given 2"),
    ],
)
def test_a_call_that_would_mislead_is_warned_of(run, line, words):
    assert any(words in message for message in run(line)[1])


@pytest.mark.parametrize(
    ("line", "team", "record", "unplayed"),
    [
        ("fit game.pgn --home White --away Black --result Result", "Bob", (0, 1, 1), 1),
        ("fit nested.json --home team1 --away team2 --score score.ft", "Bees", (0, 1, 1), 1),
        ("fit pens.csv --score score", "Ants", (1, 1, 1), 0),
    ],
)
def test_an_ordinary_file_gives_its_record(run, line, team, record, unplayed):
    rows, warnings = run(line)
    assert [(r["wins"], r["ties"], r["losses"]) for r in rows if r["team"] == team] == [record]
    assert (json.loads(Path("r.json").read_text())["unplayed"], warnings) == (unplayed, [])


def test_one_zero_and_minus_one_are_home_neutral_and_away(run):
    sides = "--home column_2 --away column_5 --scores column_4 column_7"
    run(f"fit massey.csv --no-header {sides} --venue column_3 --out out")
    tally = pl.read_parquet("out/fit.parquet")
    assert tally["home", "neutral", "home_wins", "away_wins"].rows() == [
        (1, False, 1, 0),
        (2, True, 1, 0),
    ]


def test_a_typographers_minus_is_a_minus(run):
    Path("plain.csv").write_text((FAULTS / "minus.csv").read_text("utf-8").replace("−", "-"))
    flags = "--home model_a --away model_b --result winner --covariate length_diff"
    assert run(f"fit minus.csv {flags}") == run(f"fit {Path.cwd() / 'plain.csv'} {flags}")


def test_an_anchor_points_to_the_interval_of_the_lead(cli):
    def top(*flags):
        _, out, err = cli("leaderboard", FAULTS / "pairs.csv", "--cluster", "pair", *flags)
        return [int(word) for word in out.splitlines()[1].split()[2:6] if word != "to"], err

    anchored, err = top("--anchor", "old", 0)
    assert (anchored, "--versus old" in err) == ([23, 12, 34], True)
    assert top("--versus", "old")[0] == pytest.approx([23, 2, 44], abs=1)


@pytest.mark.parametrize("form", ["table", "markdown"])
def test_a_printed_board_lists_each_linked_set_apart(cli, form):
    games = "home,away,result\n" + "a1,a2,H\na2,a3,H\na3,a1,D\n" + "b1,b2,H\n" * 9 + "c1,c2,D\n"
    args = ("leaderboard", "g.csv", "--prior-sd", 1, "--format", form)
    _, out, err = cli(*args, g=games)
    teams = [
        {word for word in part.split() if word[1:].isdigit() and word[0] in "abc"}
        for part in out.split("Unlinked set")
    ]
    assert teams[0] == {"a1", "a2", "a3"}
    assert sorted(map(sorted, teams[1:])) == [["b1", "b2"], ["c1", "c2"]]
    assert err.count("warning: ") == 1
    assert " b1 " in cli(*args, "--top", 1).out


def test_a_printed_track_says_that_its_teams_are_not_all_linked(cli):
    games = "day,home,away,result\n1,a,b,H\n2,c,d,H\n"
    assert "2 sets" in cli("track", "g.csv", "--date", "day", g=games).err.splitlines()[-1]
    linked = cli("track", "g.csv", "--date", "day", g=games + "3,b,c,H\n")
    assert "sets" not in linked.err


def test_a_terminal_is_told_of_the_sets_that_it_is_spared(cli):
    games = "home,away,result\n" + "".join(f"a{k},b{k},H\n" for k in range(12))
    _, out, err = cli("leaderboard", "g.csv", "--prior-sd", 1, g=games, width=80)
    assert (out.count("Rank range"), "7 more unlinked sets" in err) == (5, True)


def mended(cli, *args):
    """The command that the one error offers."""
    status, _, err = cli(*args)
    assert (status, err.count("error: ")) == (1, 1)
    program, *words = shlex.split(err.splitlines()[-1])
    assert program == "bt-polars"
    return words


@pytest.mark.parametrize(
    "flags", ["fit --result ftr --by div", "track --date day --margin --scores x y"]
)
def test_missing_columns_get_one_error_with_the_whole_command(cli, flags):
    text = "Div,Date,Home Team,Away Team,FTHG,FTAG\nE0,2024-08-10,A,B,2,0\nE0,2024-08-17,B,A,1,1\n"
    Path("my games.csv").write_text(text)
    command, *rest = flags.split()
    words = mended(cli, command, "my games.csv", *rest, "--where", "div = 'E0'", "--format", "json")
    assert "div = 'E0'" in words
    assert [row["team"] for row in cli(*words).rows()] == ["A", "B"]


def test_a_real_download_needs_no_flags_to_get_its_command(cli, data):
    words = mended(cli, "fit", data / "premier-league-2324.csv")
    assert cli(*words, "--format", "json").rows()[0]["team"] == "Man City"
