"""Under a prior and in a track, every answer says where no chain of games links two teams."""

import warnings

import polars as pl
import pytest
from moving import SETTINGS
from tables import table

import bt_polars as bt

# Three sets, of which the smallest has the best record. A win links teams as well as a tie does.
GAMES = table(
    *("a b home", "b c tie", "c d away", "m n home", "n o tie"), *["x y home"] * 4
).with_columns(day=pl.int_range(pl.len()))
RESULTS = {
    "fit": lambda games, **options: games.bt.fit(prior_sd=1, **options),
    "track": lambda games, **options: games.bt.track(date="day", settings=SETTINGS, **options),
}
either = pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)


def unlinked(call, *arguments, **options):
    with pytest.warns(bt.BTWarning) as caught:
        found = call(*arguments, **options)
    assert [warning.message.code for warning in caught] == ["unlinked"]
    return found, str(caught[0].message)


def sets_of(board):
    numbers = board["note"].str.extract(r"^Unlinked set (\d+)").cast(int).fill_null(1)
    return dict(zip(board["team"], numbers, strict=True))


@either
def test_teams_outside_the_largest_set_keep_their_rank_and_get_a_note(make):
    board, message = unlinked(make(GAMES, teams=["new"]).leaderboard)
    assert "'x'" in message
    assert "3 sets" in message
    assert board["rank"].null_count() == 0
    assert sets_of(board) == dict(
        zip([*"abcd", "new", *"mnoxy"], [1] * 5 + [2] * 3 + [3] * 2, strict=True)
    )
    assert board.filter(team="new")["note"].item().startswith("Has not played")
    assert board["note"].null_count() == 4


@either
def test_one_game_links_two_sets(make):
    bridges = table("a m home", "y o away").with_columns(day=pl.lit(20, pl.Int64))
    assert make(pl.concat([GAMES, bridges])).leaderboard()["note"].null_count() == 9


@either
def test_only_the_teams_on_the_board_count(make):
    result = make(GAMES)
    assert result.leaderboard(min_games=3).drop_nulls("rank")["note"].to_list() == [None, None]
    board, _ = unlinked(result.leaderboard, min_games=3, versus="a")
    assert board.drop_nulls("rank").height == 2


@either
def test_each_group_has_its_own_sets(make):
    games = pl.concat([GAMES.with_columns(g=1), GAMES.head(3).with_columns(g=2)])
    board, message = unlinked(make(games, by="g").leaderboard)
    assert "g=1" in message
    assert set(sets_of(board.filter(g=2)).values()) == {1}


@either
def test_a_forecast_between_sets_warns_once(make):
    result = make(GAMES, teams=["new"])
    fixtures = table("a d *", "x y *", "new a *", "a x *", "o b *").with_columns(day=30)
    assert result.predict(fixtures.head(3))["p_home"].null_count() == 0
    forecasts, message = unlinked(result.predict, fixtures)
    assert "2 pairings, such as 'a' and 'x'" in message
    assert forecasts["p_home"].null_count() == 0
    unlinked(result.simulate, fixtures, standings=0, runs=10)


def test_a_forecast_in_an_expression_warns():
    games = pl.concat([GAMES, table("a x *").with_columns(day=pl.lit(30, pl.Int64))])
    home = pl.col("home").bt
    for column in (home.probabilities(prior_sd=1), home.forecast(date="day", settings=SETTINGS)):
        with pytest.warns(bt.BTWarning, match="No chain of games links"):
            games.select(column)


def test_the_exact_fit_compares_no_unlinked_teams_and_so_is_silent():
    fit = GAMES.bt.fit()
    assert fit.predict(table("a x *"))["p_home"].to_list() == [None]
    assert not fit.leaderboard()["note"].str.contains("Unlinked").any()


@pytest.mark.parametrize("kind", RESULTS)
def test_a_fourth_tier_club_does_not_lead_england_unremarked(data, kind):
    games = pl.read_parquet(data / "england.parquet").filter(Season=2015)
    read = {"away": "visitor", "scores": ("hgoal", "vgoal")}
    result = (
        games.bt.fit(prior_sd="auto", **read)
        if kind == "fit"
        else games.bt.track(date="Date", **read)
    )
    board, _ = unlinked(result.leaderboard)
    assert board["note"][0] is not None
    divisions = board.join(games.select("division", team="home").unique(), "team")
    assert divisions.n_unique(["division", "note"]) == divisions["note"].n_unique() == 4


@either
def test_a_contest_links_all_its_entrants_placed_or_not(make):
    races = pl.DataFrame(
        {"day": [1] * 4 + [2] * 2, "who": list("abcdxy"), "place": [1, 2, None, None, 1, 2]}
    )
    with warnings.catch_warnings(action="ignore"):  # that so few races tune nothing
        result = make(races, contest="day", entrant="who", place="place")
    assert sets_of(unlinked(result.leaderboard)[0]) == dict(
        zip("abcdxy", [1] * 4 + [2] * 2, strict=True)
    )


def test_a_track_with_pools_ranks_each_set_on_its_own():
    pools = pl.DataFrame({"team": ["a", "b"], "pool": "north"})
    with warnings.catch_warnings(action="ignore"):  # that so few games tune nothing
        track = GAMES.bt.track(date="day", pools=pools, settings=SETTINGS)
    board, _ = unlinked(track.leaderboard)
    assert list(sets_of(board).values()) == [1] * 4 + [2] * 3 + [3] * 2
    assert board["rank"].to_list() == [1, 2, 3, 4, 1, 2, 3, 1, 2]
    assert board["worst_rank"].tail(2).max() == 2


def test_a_printed_fit_with_a_prior_says_that_teams_are_unlinked():
    games = pl.DataFrame({"home": ["a", "c"], "away": ["b", "d"], "result": "D"})
    fit = bt.fit(games, prior_sd=1)
    (note,) = fit.notes()
    assert "2 sets that no chain of games links" in note
    assert note in repr(fit)
    assert bt.fit(games.head(1), prior_sd=1).notes() == []
