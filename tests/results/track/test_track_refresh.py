"""`refresh`, and the guards of a job that joins a track to other tables."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from moving import SETTINGS, START, league, tracked
from polars.testing import assert_frame_equal

import bt_polars as bt

GAMES = league(600, dates=100).unique(["date", "home", "away"], maintain_order=True)
NEXT = GAMES.tail(3).with_columns(date=GAMES["date"].max() + timedelta(minutes=1440))


def reloaded(track, tmp_path):
    track.save(tmp_path / "track.parquet")
    return bt.load(tmp_path / "track.parquet")


def assert_same(track, other):
    assert track.settings == other.settings
    assert_frame_equal(track.history(), other.history(), check_exact=True)


def test_late_and_corrected_results_give_one_pass_under_the_same_settings(tmp_path):
    night = GAMES.head(400).with_row_index().filter(pl.col("index") != 7).drop("index")
    feed = GAMES.with_columns(
        home_score=pl.when(pl.int_range(pl.len()) == 3).then(9).otherwise("home_score")
    )
    track = reloaded(tracked(night, True, settings=None, teams=["idle"]), tmp_path)
    fresh = track.refresh(feed)
    assert_same(fresh, tracked(feed, True, settings=track.settings, teams=["idle"]))
    assert "idle" in fresh.ids
    fresh.save(tmp_path / "once.parquet")
    bt.load(tmp_path / "once.parquet").refresh(feed).save(tmp_path / "twice.parquet")
    assert (tmp_path / "once.parquet").read_bytes() == (tmp_path / "twice.parquet").read_bytes()


def test_settings_are_tuned_again_once_the_games_have_doubled_but_given_ones_stay(tmp_path):
    given = {"reversion": 0.123}
    track = tracked(GAMES.head(200), settings=given)
    nearly = reloaded(track.refresh(GAMES.head(399)), tmp_path)
    assert nearly.settings == track.settings
    assert_same(nearly.refresh(GAMES.head(400)), tracked(GAMES.head(400), settings=given))
    assert tracked(GAMES.head(200)).refresh(GAMES).settings == {"time_unit": "year"} | SETTINGS


def test_defaults_are_tuned_as_soon_as_there_are_enough_games_in_their_group(tmp_path):
    feed = pl.concat([GAMES.head(150).with_columns(key=1), GAMES.head(110).with_columns(key=2)])
    night = feed.filter(pl.int_range(pl.len()).over("key") < pl.when(key=1).then(120).otherwise(90))
    with pytest.warns(bt.BTWarning, match="The defaults stand"):
        track = reloaded(tracked(night, settings=None, by="key"), tmp_path)
    first, second = track.refresh(feed).settings
    assert first == track.settings[0]
    assert second == tracked(feed, settings=None, by="key").settings[1]


def test_tune_until_is_remembered_and_another_one_tunes_again(tmp_path):
    early, later = START + timedelta(weeks=20), START + timedelta(weeks=30)
    track = reloaded(tracked(GAMES.head(200), settings=None, tune_until=early), tmp_path)
    for same in (None, early):
        assert track.refresh(GAMES, tune_until=same).settings == track.settings
    assert_same(
        track.refresh(GAMES, tune_until=later), tracked(GAMES, settings=None, tune_until=later)
    )


@pytest.mark.parametrize(
    ("feed", "message"),
    [(GAMES.head(120), "has shrunk"), (pl.concat([GAMES] * 2), "repeats itself")],
)
def test_a_broken_feed_is_refused_unless_forced(feed, message):
    track = tracked(GAMES)
    with pytest.raises(bt.DataError, match=f"{message}.*force=True"):
        track.refresh(feed)
    assert track.refresh(feed, force=True).summary()["games"].item() == feed.height


def test_a_first_feed_that_is_doubled_is_warned_of_but_a_few_rematches_are_not():
    with pytest.warns(bt.BTWarning, match="seems to repeat itself") as caught:
        tracked(
            pl.concat(
                [GAMES, GAMES, GAMES.head(1).with_columns(home_score=77)], how="vertical_relaxed"
            )
        )
    assert caught[0].message.code == "repeated-feed"
    tracked(pl.concat([GAMES, GAMES.head(400)]))


def test_aliases_join_a_teams_past_in_a_refresh_and_not_in_an_update():
    old = GAMES.with_columns(
        pl.when(pl.int_range(pl.len()) < 99)
        .then(pl.col("home", "away").replace("t3", "old"))
        .otherwise(pl.col("home", "away"))
    )
    track = tracked(old.head(500))
    joined = track.refresh(old, aliases={"old": "t3"})
    assert_same(joined, tracked(GAMES))
    assert_same(joined.refresh(old), joined)
    assert_same(joined.refresh(old, aliases={}), tracked(old))
    with pytest.raises(bt.OptionError, match=r"renames 'old'.*refresh"):
        track.update(NEXT, aliases={"old": "t3"})


def test_a_later_table_cannot_change_the_tracks_terms():
    with pytest.raises(bt.OptionError, match="made with 0 columns for `measures`"):
        tracked(GAMES).update(NEXT, measures="home_score")
    with pytest.raises(bt.OptionError, match="made with 0 columns for `context`"):
        tracked(GAMES).predict(NEXT, context="neutral")


def test_a_stranger_is_named_with_the_nearest_team_and_an_alias_settles_it():
    games = GAMES.with_columns(pl.col("home", "away").replace({"t1": "WAS", "t2": "LA"}))
    fixtures = NEXT.head(2).with_columns(home=pl.Series(["WSH", "LAR"]), away=pl.lit("t5"))
    track = tracked(games)
    with pytest.warns(bt.BTWarning, match=r"'LAR' \(nearest: 'LA'\), 'WSH' \(nearest: 'WAS'\)"):
        track.predict(fixtures)
    found = track.predict(fixtures, aliases={"WSH": "WAS", "LAR": "LA"}, scale="elo")
    assert (found["home_games"] > 50).all()


@pytest.mark.parametrize("pools", [None, {f"t{team}": team % 3 for team in range(9)}])
def test_a_rating_before_a_game_is_that_of_the_leaderboard_at_that_time(pools):
    options = {"pools": pools, "settings": SETTINGS | {"reversion": 0.9}}
    if pools:
        options["settings"] |= {"pool_sd": 0.5, "pool_drift": 0.1}
    moment = pl.col("date").cast(pl.Datetime("ms"))
    games = GAMES.with_columns(moment + timedelta(hours=20))
    cut = games["date"][300]
    board = tracked(games.filter(moment <= cut), **options).leaderboard()
    fixtures = games.tail(20).with_columns(date=cut + timedelta(milliseconds=1))
    found = tracked(games, **options).predict(fixtures, scale="elo")
    for side in ("home", "away"):
        own = found.join(board, left_on=side, right_on="team", maintain_order="left")
        assert own[f"{side}_games"].equals(own["games"])
        assert own[f"{side}_rating"].to_numpy() == pytest.approx(own["rating"], abs=1e-4)


def test_ratings_follow_their_sides_when_the_visitor_is_listed_first():
    track = tracked(GAMES, neutral=None)
    turned = NEXT.rename({"home": "away", "away": "home"}).with_columns(venue=pl.lit("A"))
    ours, theirs = (
        track.predict(NEXT, scale="elo"),
        track.predict(turned, venue="venue", scale="elo"),
    )
    for name in ("{}_rating", "{}_games", "{}_sd", "p_{}"):
        assert ours[name.format("home")].equals(theirs[name.format("away")])


def test_teams_that_no_game_links_are_warned_of_unless_a_pool_links_them():
    other = GAMES.head(300).with_columns(pl.col("home", "away") + " abroad")
    games, fixture = pl.concat([GAMES, other]), NEXT.head(1).with_columns(away=pl.lit("t0 abroad"))
    track = tracked(games)
    with pytest.warns(bt.BTWarning, match="No chain of games links the two sides"):
        track.predict(fixture)
    with pytest.warns(bt.BTWarning, match="2 sets that have never met"):
        assert track.leaderboard()["note"].count() == 10
    assert "2 sets" in repr(track)
    pooled = tracked(games, pools={"t1": "p", "t1 abroad": "p"})
    assert pooled.leaderboard()["note"].count() == 0
    assert np.isfinite(pooled.predict(fixture)["p_home"].item())


def test_a_feed_whose_results_have_been_rewritten_is_taken_with_a_warning():
    swapped = GAMES.with_columns(home_score="away_score", away_score="home_score")
    with pytest.warns(bt.BTWarning) as caught:
        fresh = tracked(GAMES).refresh(swapped)
    assert [warning.message.code for warning in caught] == ["rewritten-feed"]
    assert_same(fresh, tracked(swapped))


def test_an_update_refuses_a_game_whose_id_the_track_has(tmp_path):
    games, later = GAMES.with_row_index("id"), NEXT.with_row_index("id", GAMES.height - 1)
    track = reloaded(tracked(games, game_id="id"), tmp_path)
    with pytest.raises(bt.DataError, match=f"id of 1 game, such as row 0's, {GAMES.height - 1}"):
        track.update(later)
    assert_same(track.update(later.slice(1)), tracked(pl.concat([games, later.slice(1)])))

    gained = tracked(games).update(later, game_id="id")
    with pytest.raises(bt.DataError, match="id of 3 games"):
        reloaded(gained, tmp_path).update(later.with_columns(pl.col("date") + timedelta(7)))
