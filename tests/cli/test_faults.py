"""Layouts of real downloads. The command and the Python call agree on each, and are right."""

import warnings
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import bt_polars

FAULTS = Path(__file__).parents[1] / "faults"
MODELS = {"home": "model_a", "away": "model_b"}
BOTH_SIDES = {"home": "Team", "away": "Opponent", "result": "Result"}
FOOTBALL = {"winner": "Winner/tie", "loser": "Loser/tie", "scores": ("PtsW", "PtsL")}
HEADERLESS = {"home": "column_2", "away": "column_4", "scores": ("column_3", "column_5")}
ONE_HOME = {"home_effect": "single"}


def flags(options):
    for name, value in options.items():
        if name == "labels":
            yield from (
                f"--label={text}={meaning or 'unplayed'}" for text, meaning in value.items()
            )
        elif value is False:
            yield f"--no-{name}"
        else:
            yield (
                "--score"
                if name == "scores" and isinstance(value, str)
                else f"--{name}".replace("_", "-")
            )
            yield from [value] if isinstance(value, str) else value


def in_python(name, options):
    options = dict(options)
    games = bt_polars.read_results(FAULTS / name, header=options.pop("header", True))
    if "where" in options:
        games = games.filter(pl.sql_expr(options.pop("where")))
    if options.pop("rejects", None):
        games = games.remove(
            pl.int_range(pl.len()).is_in(games.bt.validate(**options)["row"].to_list())
        )
    return games.bt.fit(**options)


@pytest.fixture
def fitted(cli):
    """The command's fit and warnings, once Python has given the same fit and as many warnings."""

    def run(name, **options):
        status, _, err = cli("fit", FAULTS / name, *flags(options), "--out", "out")
        assert status == 0, err
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            expected = in_python(name, options)
        fit = bt_polars.load("out/fit.parquet")
        for frame in ("teams", "tally", "summary"):
            assert_frame_equal(getattr(fit, frame)(), getattr(expected, frame)())
        assert err.count("warning: ") == len(caught) + ("rejects" in options)
        return fit, err

    return run


def records(fit):
    return {
        t: f"{w:g}-{d:g}-{x:g}"
        for t, w, d, x in fit.teams()["team", "wins", "ties", "losses"].rows()
    }


@pytest.mark.parametrize(
    ("name", "options", "record", "games", "unplayed"),
    [
        ("one_score_column.csv", {"scores": "FT"}, {"Ants": "1-1-1"}, 3, 0),
        ("both_bad.csv", MODELS | {"result": "winner"}, {"m1": "1-1-1"}, 3, 0),
        ("blank_winner.csv", {"winner": "winner", "labels": {"": "tie"}}, {"ann": "1-2-0"}, 3, 0),
        ("blank_winner.csv", {"winner": "winner", "labels": {"": None}}, {"ann": "1-0-0"}, 1, 2),
        (
            "winner_loser_fixtures.csv",
            FOOTBALL,
            {"Cats": "1-1-0", "Ants": "1-0-1", "Bees": "0-1-1"},
            3,
            2,
        ),
        ("both_sides.csv", BOTH_SIDES | {"where": "Venue = 'Home'"}, {}, 30, 0),
        (
            "postponed.csv",
            {"scores": ("hs", "as"), "where": "status = 'final'"},
            {"Ants": "1-0-0"},
            1,
            0,
        ),
        ("headerless.csv", HEADERLESS | {"header": False}, {1: "2-0-1"}, 3, 0),
        (
            "duplicate_pts.csv",
            {"home": "Home/Neutral", "away": "Visitor/Neutral", "scores": ("PTS_5", "PTS")},
            {"Ants": "1-0-1"},
            2,
            0,
        ),
        (
            "space_separated.txt",
            {"home": "school", "away": "Opponent", "result": "W.L"},
            {"Ants": "1-0-1"},
            2,
            0,
        ),
    ],
)
def test_a_layout_is_read_with_no_warning(fitted, name, options, record, games, unplayed):
    fit, err = fitted(name, **options)
    assert record.items() <= records(fit).items()
    assert fit.summary()["games", "unplayed"].row(0) == (games, unplayed)
    assert err == ""


@pytest.mark.parametrize(
    ("name", "options", "home_wins", "away_wins", "neutral"),
    [
        ("wloc.csv", {"winner": "WTeamID", "loser": "LTeamID", "venue": "WLoc"}, 2, 2, 1),
        ("winner_loser_fixtures.csv", FOOTBALL | {"venue": "column_3"}, 0, 2, 0),
        ("sparse_neutral.csv", {"scores": ("hg", "ag"), "neutral": "neutral"}, 2, 0, 1),
    ],
)
def test_a_venue_is_read(fitted, name, options, home_wins, away_wins, neutral):
    fit, err = fitted(name, **options, **ONE_HOME)
    hosted = fit.tally().filter(~pl.col("neutral"))["home_wins", "away_wins", "ties"].sum().row(0)
    assert (*hosted[:2], fit.summary()["games"].item() - sum(hosted)) == (
        home_wins,
        away_wins,
        neutral,
    )
    assert err == ""


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("verdict_a.csv", MODELS | {"result": "verdict"}, ["first side", "--label"]),
        ("blank_winner.csv", {"winner": "winner"}, [" 2 ", "--label", "tie", "unplayed"]),
        ("both_sides.csv", BOTH_SIDES, ["both sides", "--where"]),
        ("always_first.csv", MODELS | {"result": "winner"} | ONE_HOME, ["both sides"]),
    ],
)
def test_a_guess_is_one_warning_that_says_how_to_settle_it(fitted, name, options, words):
    _, err = fitted(name, **options)
    assert err.count("warning: ") == 1
    assert [word for word in words if word not in err] == []


def test_na_for_a_winner_is_an_unplayed_game(fitted):
    fit, _ = fitted("winner_na.csv", home="team1", away="team2", winner="winner")
    assert records(fit)["Ants"] == "1-0-1"
    assert fit.summary()["games", "unplayed"].row(0) == (2, 1)


def test_with_a_b_in_the_column_a_is_the_first_side(cli):
    text = (FAULTS / "verdict_a.csv").read_text() + "new,old,B\n"
    run = cli("fit", "v.csv", *flags(MODELS), "--result", "verdict", "--format", "json", v=text)
    assert [(row["team"], row["wins"]) for row in run.rows()] == [("new", 3), ("old", 1)]
    assert run.err == ""


@pytest.mark.slow
def test_rows_of_a_team_against_itself_are_set_aside(fitted):
    fit, _ = fitted("self_rows.csv", winner="cited", loser="citing", weight="n", rejects="bad.csv")
    assert fit.summary()["games"].item() == 40
    bad = pl.read_csv("bad.csv")
    assert bad["cited", "citing", "n"].rows() == [("J1", "J1", 70), ("J2", "J2", 40)]
    assert bad["problem"].str.contains("a team against itself").all()


@pytest.mark.parametrize(
    ("name", "options", "flag", "argument"),
    [
        ("one_score_column.csv", {"result": "FT"}, "--score ", "scores"),
        ("one_score_column.csv", {"result": "FT", "rejects": "bad.csv"}, "--score ", "scores"),
        (
            "both_bad.csv",
            MODELS | {"result": "winner", "labels": {"model_a": "home", "model_b": "away"}},
            "--label",
            "replace",
        ),
        ("headerless.csv", {}, "--no-header", "header=False"),
    ],
)
def test_a_column_that_is_misread_is_one_error(cli, name, options, flag, argument):
    status, out, err = cli("fit", FAULTS / name, *flags(options))
    assert (status, out, err.count("error: ")) == (1, "", 1)
    assert flag in err
    assert not Path("bad.csv").exists()
    with pytest.raises(bt_polars.DataError, match=argument) as raised:
        in_python(name, options)
    if "labels" not in options:
        assert "aside" not in err + str(raised.value)
