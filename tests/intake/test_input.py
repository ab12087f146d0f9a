"""The forms that games come in."""

import os
import subprocess
import sys
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from tables import COUNTS, SCORES, assert_same, assert_same_fit, every_model, random_games, table

import bt_polars as bt

GAMES = table("a b home", "b c tie", "c a away", "b a home", "c b away", "a c home", "d a away")
TALLY = GAMES.bt.fit().tally()


def relabelled(home, away, tie):
    meaning = {"home": home, "away": away, "tie": tie}
    return GAMES.with_columns(result=pl.Series([meaning[r] for r in GAMES["result"]]))


@pytest.mark.parametrize(
    "labels",
    [
        ("HOME", " Away ", "Draw"),
        ("H", "A", "D"),
        ("w", "l", "t"),
        ("win", "loss", "tie"),
        ("1", "2", "X"),
        ("1-0", "0-1", "1/2-1/2"),
        ("1-0", "0-1", "½-½"),
        ("model_a", "model_b", "tie (bothbad)"),
        ("left", "right", "tie"),
        (1.0, 0.0, 0.5),
        ("1", "0", "0.5"),
        (Decimal("1.0"), Decimal("0.0"), Decimal("0.5")),
    ],
    ids=str,
)
def test_known_labels(labels):
    assert relabelled(*labels).bt.fit().tally().equals(TALLY)


def test_booleans_say_whether_the_first_side_won():
    decided = GAMES.filter(pl.col("result") != "tie")
    assert_same_fit(decided.bt.fit(result=pl.col("result") == "home"), decided.bt.fit())


@pytest.mark.parametrize("labels", [(1, -1, 0), (1, 2, 0), (3, -2, 0), ("1", "2", "0")], ids=str)
def test_other_numbers_are_refused_until_labelled(labels):
    games = relabelled(*labels)
    with pytest.raises(bt.DataError, match=r"unknown label.*labels="):
        games.bt.fit()
    meaning = dict(zip(labels, ["home", "away", "tie"], strict=True))
    assert games.bt.fit(labels=meaning).tally().equals(TALLY)


def test_an_x_in_a_later_slice_makes_a_two_an_away_win(monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "2")
    games = relabelled("1", "2", "X").sort("result")
    assert games.lazy().bt.fit().tally().equals(TALLY)


def test_labels_replace_the_vocabulary():
    games = relabelled("away", "home", "void")
    fit = games.bt.fit(labels={"away": "home", "home": "away", "void": None})
    assert fit.tally().equals(TALLY.filter(pl.col("ties") == 0))
    assert fit.summary()["unplayed"].to_list() == [1]
    with pytest.raises(bt.DataError, match="'tie'"):
        GAMES.bt.fit(labels={"home": "home", "away": "away"})


@pytest.mark.parametrize("dtype", [pl.UInt8, pl.Float32, pl.String, pl.Decimal(5, 1)], ids=str)
def test_scores_compare_as_numbers(dtype):
    scored = GAMES.with_columns(
        home_score=pl.col("result").replace_strict({"home": 10, "away": 2, "tie": 9}).cast(dtype),
        away_score=pl.lit(9).cast(dtype),
    )
    assert scored.bt.fit(**SCORES).tally().equals(TALLY)


@pytest.mark.parametrize("numeric", [False, True])
def test_winner_is_an_id_or_a_tie(numeric):
    games = GAMES
    if numeric:
        games = games.with_columns(pl.col("home", "away").str.to_integer(base=16))
    games = games.with_columns(
        winner=pl.when(result="home")
        .then(pl.col("home").cast(pl.String))
        .when(result="away")
        .then(pl.col("away").cast(pl.String))
        .otherwise(pl.lit("Draw"))
    )
    assert_same_fit(games.bt.fit(winner="winner"), games.bt.fit())


def test_winner_and_loser_meet_on_neutral_ground():
    games = pl.DataFrame({"w": [1, 1, 2, None], "l": [2, 2, 1, None]})
    fit = games.bt.fit(winner="w", loser="l")
    assert fit.tally().rows() == [(1, 2, True, 2, 0, 0), (2, 1, True, 1, 0, 0)]
    assert fit.summary()["unplayed"].to_list() == [1]
    assert fit.pairs()["p_home"].to_list() == pytest.approx([2 / 3, 1 / 3])


@every_model
def test_the_tally_gives_the_same_fit(model):
    fit = random_games(2, 6, 25).bt.fit(neutral="neutral", **model)
    assert_same_fit(fit.tally().bt.fit(**COUNTS, **model), fit)


def test_unplayed_rows_are_counted_and_zero_weights_are_no_rows():
    extra = pl.DataFrame(
        {"home": ["a", "y", None], "away": ["x", "z", None], "result": [None, "home", None]}
    )
    games = pl.concat([GAMES, extra]).with_columns(w=pl.col("home").ne_missing("y"))
    fit = games.bt.fit(weight="w")
    assert fit.teams().equals(GAMES.bt.teams())
    assert fit.summary().select("games", "unplayed").row(0) == (7, 2)


def test_a_null_key_is_a_group_and_keys_sort_the_frames():
    games = pl.concat(GAMES.with_columns(k=pl.lit(k, pl.Int8), j=pl.lit("x")) for k in (2, None, 1))
    fit = games.bt.fit(by=["k", "j"])
    assert fit.summary().select("k", "j", "games").rows() == [(k, "x", 7) for k in (1, 2, None)]
    for frame in (fit.teams(), fit.pairs(), fit.classes(), fit.tally(), fit.intervals()):
        assert frame.schema.names()[:2] == ["k", "j"]
        assert frame["k"].dtype == pl.Int8
        assert frame["k"].is_sorted(nulls_last=True)


def test_teams_that_have_not_played_join_every_round_robin():
    games = pl.concat(table("a b home").with_columns(g=g) for g in (1, 2))
    teams = games.bt.teams(by="g", teams=["z", "a"])
    assert teams.select("team", "rrwp", "games").rows() == 2 * [
        ("a", 0.75, 1),
        ("z", 0.5, 0),
        ("b", 0.25, 1),
    ]


@pytest.mark.parametrize(
    ("home", "away", "back"),
    [
        (pl.Enum(list("dcba")), pl.Enum(list("dcba")), pl.Enum(list("dcba"))),
        (pl.Enum(list("dcba")), pl.Enum(list("abc")), pl.String),
        (pl.Categorical, pl.Categorical, pl.Categorical),
        (pl.Categorical, pl.String, pl.String),
    ],
    ids=str,
)
def test_ids_match_by_value_and_keep_their_dtype(home, away, back):
    teams = GAMES.cast({"home": home, "away": away}).bt.teams()
    assert teams["team"].dtype == back
    assert_same(teams.cast({"team": pl.String}).sort("team"), GAMES.bt.teams().sort("team"))


def test_enum_codes_do_not_overflow():
    games = random_games(0, 250, 2000)
    ids = pl.Enum([f"t{k:03d}" for k in range(250)])
    teams = games.cast({"home": ids, "away": ids}).bt.teams()
    assert_same(teams.cast({"team": pl.String}), games.bt.teams())


@pytest.mark.parametrize(
    "convert",
    [
        pl.DataFrame.lazy,
        pl.DataFrame.to_arrow,
        lambda games: games.to_arrow().to_reader(),
        lambda games: pd.DataFrame(games.to_dict(as_series=False) | {"junk": [1, "x"] * 3 + [[]]}),
        lambda games: games.to_pandas().astype("category"),
        lambda games: duckdb.from_arrow(games.to_arrow()),
    ],
    ids=["lazy", "pyarrow", "reader", "pandas", "pandas categories", "duckdb"],
)
def test_tables_of_other_libraries(convert):
    assert bt.fit(convert(GAMES)).tally().cast({"home": str, "away": str}).equals(TALLY)


def test_duckdb_sums_are_decimals_and_serve_as_counts():
    counted = duckdb.from_arrow(TALLY.to_arrow()).aggregate(
        "home, away, neutral, sum(home_wins::int) home_wins, sum(away_wins::int) away_wins, "
        "sum(ties::decimal(4, 1)) ties"
    )
    assert bt.fit(counted, **COUNTS).tally().equals(TALLY)


def test_a_spent_arrow_reader_warns():
    reader = pa.table(GAMES).to_reader()
    reader.read_all()
    with pytest.warns(bt.BTWarning, match="only once"):
        bt.fit(reader)


@every_model
def test_no_games_gives_empty_frames_with_the_usual_columns(model):
    games = random_games(0).with_columns(g=1)
    full, empty = (rows.bt.fit(by="g", **model) for rows in (games, games.clear()))
    for frame in ("teams", "pairs", "summary", "classes", "tally", "intervals"):
        assert getattr(empty, frame)().equals(getattr(full, frame)().clear())
        assert getattr(empty, frame)().schema == getattr(full, frame)().schema


@pytest.mark.slow
def test_switching_pandera_off_does_not_let_bad_rows_in():
    script = (
        "import polars as pl, bt_polars as bt\n"
        "bt.fit(pl.LazyFrame({'home': ['a'], 'away': ['a'], 'result': ['home']}))"
    )
    env = os.environ | {"PANDERA_VALIDATION_ENABLED": "False"}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert "DataError: Column 'away' has a team against itself" in done.stderr
