"""`backtest`, against scores worked out by hand from the track's own forecasts."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from moving import SCORES, START, league, walk
from polars.testing import assert_frame_equal

import bt_polars as bt

GAMES = league(600, dates=100).with_columns(h=0.5, t=0.3, a=0.25)
SINCE = START + timedelta(weeks=50)
OPTIONS = {"date": "date", "scores": SCORES, "neutral": "neutral"}
FLAT = {"flat": ("h", "t", "a")}
SCORED = ["games", "log_loss", "brier", "accuracy"]


def by_hand(rows, chances):
    """Each game's log loss, and the row that `backtest` should give."""
    p = rows.select(chances).to_numpy()
    p = p / p.sum(axis=1, keepdims=True)
    came = np.eye(3)[1 - np.sign(rows["home_score"] - rows["away_score"]).to_numpy()]
    loss = -np.log((p * came).sum(axis=1))
    right = p.argmax(axis=1) == came.argmax(axis=1)
    return loss, [len(p), loss.mean(), ((p - came) ** 2).sum(axis=1).mean(), right.mean()]


def test_the_scores_are_those_of_a_track_tuned_before_the_date_on_the_games_that_all_price():
    games = GAMES.with_columns(h=pl.when(pl.int_range(pl.len()) % 7 > 0).then("h"))
    found = games.bt.backtest(since=SINCE, against=FLAT, margin=True, **OPTIONS)
    track = bt.track(games, tune_until=SINCE - timedelta(days=1), margin=True, **OPTIONS)
    rows = track.predict(games).filter(pl.col("date") >= SINCE).drop_nulls("h")
    (ours, first), (theirs, last) = (
        by_hand(rows, ["p_home", "p_tie", "p_away"]),
        by_hand(rows, list("hta")),
    )
    assert found["model"].to_list() == ["track", "elo", "base rates", "flat"]
    assert found.select(SCORED).to_numpy()[[0, 3]] == pytest.approx(np.array([first, last]))
    error = (theirs - ours).std(ddof=1) / len(ours) ** 0.5
    assert found.select("behind", "behind_se").row(3) == pytest.approx(
        ((theirs - ours).mean(), error)
    )
    assert found.select("behind", "behind_se").row(0) == (0, 0)
    bt.schemas.backtest.validate(found)


def test_base_rates_are_the_shares_of_the_earlier_games():
    found = bt.backtest(GAMES, since=SINCE, **OPTIONS | {"neutral": None})
    known, rows = GAMES.filter(pl.col("date") < SINCE), GAMES.filter(pl.col("date") >= SINCE)
    counts = np.bincount(1 - np.sign(known["home_score"] - known["away_score"])) + 0.5
    rows = rows.with_columns(**dict(zip("hta", counts, strict=True)))
    assert found.select(SCORED).row(2) == pytest.approx(by_hand(rows, list("hta"))[1])


def test_no_model_knows_a_result_of_the_date_that_it_forecasts():
    """If one did, it would score the last date well whichever way its games went."""
    last = pl.col("date") == pl.col("date").max()
    games = pl.concat([GAMES.filter(~last), *[GAMES.tail(1)] * 3]).with_columns(
        h=pl.when(last).then("h"), away_score=pl.col("away_score") + 1
    )
    chances = []
    for goals in (-1, 0, 1):
        changed = games.with_columns(
            home_score=pl.when(last).then(pl.col("away_score") + goals).otherwise("home_score")
        )
        chances.append(
            np.exp(
                -bt.backtest(changed, since=SINCE, against=FLAT, **OPTIONS)["log_loss"].to_numpy()
            )
        )
    assert np.sum(chances, axis=0) == pytest.approx(1)


def test_elo_is_close_behind_the_track_on_its_own_model_and_both_beat_the_base_rates():
    games = walk(40, 200, 0.08, home=0.3, nu=0.6)[0]
    _, elo, rates = bt.backtest(games, date="round", since=100)["behind"]
    assert -0.002 < elo < 0.01
    assert rates > 0.1


def test_published_chances_follow_their_rows_however_the_sides_are_listed():
    swap = {"home": "away", "home_score": "away_score", "h": "a"}
    turned = GAMES.rename(swap | {new: old for old, new in swap.items()})
    turned = turned.with_columns(venue=pl.when("neutral").then(pl.lit("N")).otherwise(pl.lit("A")))
    options = {"since": SINCE, "against": FLAT}
    found = bt.backtest(
        turned.reverse().lazy(), date="date", scores=SCORES, venue="venue", **options
    )
    assert_frame_equal(found, bt.backtest(GAMES, **OPTIONS, **options), rel_tol=1e-4)


def test_each_group_is_scored_as_if_alone():
    other = league(600, dates=100, seed=1)
    both = pl.concat([GAMES.select(other.columns).with_columns(key=1), other.with_columns(key=2)])
    found = bt.backtest(both, since=SINCE, by="key", **OPTIONS)
    assert_frame_equal(found.filter(key=2).drop("key"), bt.backtest(other, since=SINCE, **OPTIONS))


def test_a_result_that_was_given_no_chance_is_an_infinite_loss_with_a_warning():
    against = {"no ties": (pl.lit(0.6), None, pl.lit(0.4))}
    with pytest.warns(bt.BTWarning, match="'no ties' gave no chance"):
        found = bt.backtest(GAMES, since=SINCE, against=against, **OPTIONS)
    assert found.select("log_loss", "behind_se").row(3) == (np.inf, None)
    halves = bt.backtest(GAMES, since=SINCE, against=against, ties="half", **OPTIONS)
    assert halves["log_loss"].is_finite().all()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"since": "2030-01-01"}, bt.DataError, "No game is on or after"),
        ({"against": {"odds": (pl.lit(2.0), pl.lit(3.4), pl.lit(4.0))}}, bt.DataError, "decimal"),
        ({"against": {"two": ("h", None, "a")}}, bt.DataError, "one for each outcome"),
        ({"against": {"none": (pl.lit(None), "t", "a")}}, bt.DataError, "No game since that date"),
        ({"against": {"typo": ("h", "t", "b")}}, bt.DataError, "'b'"),
        ({"against": {"elo": ("h", "t", "a")}}, bt.OptionError, "a name of its own"),
        ({"against": {"short": ("h", "a")}}, bt.OptionError, "three columns"),
        ({"tune_until": SINCE}, bt.OptionError, "Drop `tune_until`"),
    ],
)
def test_a_wrong_call_names_its_cause(options, error, message):
    with pytest.raises(error, match=message):
        bt.backtest(GAMES, **OPTIONS | {"since": SINCE} | options)
