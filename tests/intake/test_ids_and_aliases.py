"""Repeated games, other names of a team, sides of several players, and a feed's changes."""

import io
import pickle

import polars as pl
import pytest
from moving import SCORES, SETTINGS, league
from tables import assert_same, assert_same_fit, table

import bt_polars as bt

GAMES = league().with_row_index("id")
CALLS = {
    "fit": lambda games, **options: bt.fit(games, scores=SCORES, **options),
    "track": lambda games, **options: bt.track(
        games, scores=SCORES, date="date", settings=SETTINGS, **options
    ),
}
either = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@either
@pytest.mark.parametrize("rows", ["7", "1000"])
def test_a_later_played_row_with_an_earlier_id_is_bad(call, rows, monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", rows)
    fixture = GAMES[3].with_columns(home_score=None, away_score=None)
    feed = pl.concat([fixture, GAMES, GAMES[5], fixture], how="vertical_relaxed").lazy()
    assert bt.validate(feed, scores=SCORES, game_id="id").rows() == [
        (241, "id", "5", "a repeated game id")
    ]
    with pytest.raises(bt.RowDataError, match=r"repeated game id in 1 row: row 241 \('5'\)"):
        call(feed, game_id="id")
    with pytest.warns(bt.BTWarning, match="Left out 1 bad row"):
        found = call(feed, game_id="id", on_bad_rows="skip")
    assert found.leaderboard().equals(call(GAMES).leaderboard())
    assert (found.row_counts()["bad"], found.row_counts()["unplayed"]) == (1, 2)


def test_an_id_has_several_columns_and_counts_within_its_group():
    games = table("a b H", "a b H", "a b H", "a b H").with_columns(
        g=pl.Series([1, 1, 2, 2]), n=pl.Series(["x", "y", "x", " "])
    )
    assert games.bt.validate(game_id=["g", "n"])["problem"].to_list() == ["a null game id"]
    assert games.bt.validate(game_id="n", by="g")["row"].to_list() == [3]
    assert games.bt.validate(game_id="n")["row"].to_list() == [2, 3]


@either
@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_aliases_are_saved_and_apply_to_every_later_table(call, dtype):
    renamed = GAMES.with_columns(pl.col("home").replace({"t1": "old", "t2": "older"}))
    aliases = pl.DataFrame({"alias": ["old", "older", "mid"], "team": ["t1", "mid", "t2"]})
    found, plain = call(renamed.cast({"home": dtype, "away": dtype}), aliases=aliases), call(GAMES)
    file = io.BytesIO()
    found.save(file)
    expected = plain.predict(GAMES).drop("home")
    for result in (found, bt.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(found))):
        assert result.ids.dtype == dtype
        assert_same(result.predict(renamed).drop("home"), expected)
        other = renamed.with_columns(pl.col("home").replace({"t3": "T-3"}))
        assert_same(result.predict(other, aliases={"T-3": "t3"}).drop("home"), expected)


def test_aliases_reach_winners_rosters_and_another_sources_numbers():
    games = pl.DataFrame({"home": ["a", "B"], "away": ["b", "a"], "winner": ["B", "a"]})
    fit = games.bt.fit(winner="winner", aliases={"B": "b", "C": "c", 1: "a", 2: "b"}, teams=["C"])
    assert_same_fit(fit, table("a b away", "b a away").bt.fit(teams=["c"]))
    numbered = pl.DataFrame({"home": [1], "away": [2]})
    assert fit.predict(numbered)["p_home"].item() == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("aliases", "message"),
    [
        ({"a": "b", "b": "a"}, "circle"),
        (pl.DataFrame({"alias": ["x", "x"], "team": ["a", "b"]}), "to both 'a' and 'b'"),
        ({"x": None}, "text or a whole number"),
        (pl.DataFrame({"from": ["x"], "to": ["a"]}), "'alias' and 'team'"),
    ],
)
def test_aliases_that_contradict_themselves_are_refused(aliases, message):
    with pytest.raises(bt.OptionError, match=message):
        table("a b H").bt.fit(aliases=aliases)


def test_each_fault_of_a_side_is_a_bad_row():
    home = [["a", "b"], [], None, ["a", None], ["a", "a"], ["a", "c"]]
    games = pl.DataFrame({"home": home, "away": [["c", "d"]] * 6, "result": "H"})
    with pytest.raises(bt.DataError, match="track"):
        games.head(1).bt.fit()
    assert games.bt.validate()["row", "problem"].rows() == [
        (1, "an empty side"),
        (2, "an empty side"),
        (3, "a null member"),
        (4, "a player listed twice on one side"),
        (5, "a player on both sides"),
    ]
    share = pl.concat_list(pl.struct(id=pl.lit("a"), minutes=pl.Series([1, -1, None, 0, 2, 3])))
    assert games.bt.validate(share)["row"].to_list() == [1, 2]


def test_a_rare_short_side_is_doubted():
    games = pl.DataFrame({"p": "a", "q": ["b"] * 99 + [None], "r": "c", "s": "d", "result": "H"})
    with pytest.warns(bt.BTWarning, match="all but 1 game"):
        assert games.bt.validate(["p", "q"], ["r", "s"]).is_empty()
    assert games.tail(3).bt.validate(["p", "q"], ["r", "s"]).is_empty()


@either
def test_a_correction_counts_once_each_way(call, tmp_path):
    turned = pl.when(pl.col("id") == 0).then(-pl.col(SCORES) + 99).otherwise(pl.col(SCORES))
    assert GAMES["home_score"][0] != GAMES["away_score"][0]
    now, earlier = call(GAMES.head(12).with_columns(turned.name.keep())), call(GAMES.head(10))
    earlier.save(tmp_path / "earlier")
    for other in (earlier, tmp_path / "earlier"):
        assert now.changes_from(other) == {"added": 3, "removed": 1}


@either
@pytest.mark.filterwarnings("ignore:.*copies|.*twice")
def test_a_feed_that_shrank_or_repeats_itself_is_doubted(call):
    earlier = call(GAMES.head(230))
    feeds = {
        "shrunk.*has 120 games, and had 230": [GAMES.head(120)],
        "repeats itself": [GAMES, GAMES],
        "repeats itself, with": [GAMES.head(230), GAMES],
    }
    for message, parts in feeds.items():
        now = call(pl.concat(parts))
        with pytest.warns(bt.BTWarning, match=message):
            now.changes_from(earlier)
    assert call(GAMES).changes_from(call(GAMES.head(60))) == {"added": 180, "removed": 0}


def test_a_track_sees_one_doubled_night_and_a_moving_window():
    track = CALLS["track"]
    earlier = track(GAMES.head(24))
    with pytest.warns(bt.BTWarning, match="copies of 6 games"):
        track(pl.concat([GAMES.head(30), GAMES[24:30]])).changes_from(earlier)
    with pytest.warns(bt.BTWarning, match="up to the earlier last date"):
        track(GAMES.tail(200)).changes_from(track(GAMES.head(200)))


@either
def test_a_feed_whose_past_was_rewritten_is_doubted(call):
    swapped = call(GAMES.rename(dict(zip(SCORES, SCORES[::-1], strict=True))))
    with pytest.warns(bt.BTWarning, match="too many for corrections"):
        swapped.changes_from(call(GAMES))


def test_a_bad_row_claims_no_id():
    games = table("a b ??", "a b H", "b a H").with_columns(id=pl.Series([1, 1, 2]))
    assert games.bt.validate(game_id="id")["row"].to_list() == [0]


def test_a_past_that_is_sent_again_under_other_dates_is_doubted():
    track, again = CALLS["track"], GAMES.with_columns(pl.col("date").dt.offset_by("-1d"))
    with pytest.warns(bt.BTWarning, match="added 240 past results"):
        track(pl.concat([GAMES, again])).changes_from(track(GAMES))
