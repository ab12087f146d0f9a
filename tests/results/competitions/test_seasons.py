"""Whole seasons: results that stand, tie-breakers, overtime and groups, against brute force."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from moving import SETTINGS, league, tracked
from rule_book import GAME, listing, places, season, sort_keys
from tables import SCORES, assert_same

import bt_polars as bt
from bt_polars._engine.model import AWAY, HOME, TIE
from bt_polars._engine.seasons.play import play_league
from bt_polars._engine.seasons.scores import PastScores
from bt_polars._engine.seasons.table import TIEBREAKS
from bt_polars._intake.call.columns import Columns
from bt_polars._results.competitions.events import Event
from bt_polars._results.competitions.rules import Rules

RUNS = 20_000
NOISE = 4 * 0.5 / RUNS**0.5  # four standard errors of a chance
KEPT = {"keep_played": True, "points": (3, 1, 0)}
PLAYED = season("a b 2 0", "c d 1 1", "b c 3 1", "d a 1 0 ot", "a c 0 0")
LEFT = season("b d", "c a", "d c", "b a")
WHOLE = pl.concat([PLAYED, LEFT])
# So many games that the parameters are as good as known.
PAST = pl.concat([PLAYED, season("b a 1 0", "c b 1 0", "a d 1 0", "d b 1 1", "a b 0 1")])
FIT = PAST.bt.fit(**SCORES, weight=pl.lit(1e6), ties="single")


@pytest.mark.slow
@given(st.integers(0, 999), st.lists(st.sampled_from(TIEBREAKS), unique=True), st.integers(1, 3))
def test_a_finished_season_is_ranked_by_the_rules(seed, tiebreak, groups):
    games = league(14, teams=7, seed=seed).with_columns(overtime=pl.int_range(14) % 4 == 0)
    group = {team: int(team[1]) % groups for team in {*games["home"], *games["away"]}}
    keys = sort_keys(games.select(GAME).rows(), group, tiebreak)
    options = {"tiebreak": tiebreak, "overtime": "overtime", "groups": listing("group", **group)}
    found = FIT.simulate(games, **KEPT, **options, runs=2)
    expected = places(keys, group)
    for row in found.to_dicts():
        assert row["p_rank"] == pytest.approx(expected[row["team"]])
        assert [row["p_first"], row["p_last"]] == pytest.approx(expected[row["team"]][[0, -1]])
        assert row["points"] == row["mean_points"] == row["low"] == keys[row["team"]][0]
    order = [(-group[team], keys[team]) for team in found["team"]]
    assert order == sorted(order, reverse=True)
    bt.schemas.simulate.validate(found)


@pytest.mark.filterwarnings("ignore:Simulated games borrow")
@pytest.mark.parametrize(
    "tiebreak", [[name] for name in TIEBREAKS] + [["head_to_head", "difference", "scored"]]
)
def test_the_rest_of_a_season_against_enumeration(tiebreak):
    """A win is 4-0 or, in overtime, 2-1, and a tie is 3-3."""
    lenders = season("x y 4 0", "y x 1 2 ot", "x y 3 3")
    endings = [
        ("p_home", 0.5, 4, 0, False),
        ("p_home", 0.5, 2, 1, True),
        ("p_away", 0.5, 0, 4, False),
        ("p_away", 0.5, 1, 2, True),
        ("p_tie", 1, 3, 3, False),
    ]
    priced, group = FIT.predict(LEFT).to_dicts(), dict.fromkeys("abcd")
    chances, means = np.zeros((4, 4)), np.zeros(4)
    for ends in product(endings, repeat=4):
        pairs = list(zip(priced, ends, strict=True))
        chance = np.prod([row[end[0]] * end[1] for row, end in pairs])
        games = PLAYED.rows() + [(row["home"], row["away"], *end[2:]) for row, end in pairs]
        keys = sort_keys(games, group, tiebreak)
        chances += chance * np.array(list(places(keys, group).values()))
        means += chance * np.array([key[0] for key in keys.values()])
    options = {"tiebreak": tiebreak, "overtime": "overtime", "scores_from": lenders}
    found = FIT.simulate(WHOLE, **KEPT, **options, runs=RUNS).sort("team")
    assert np.array(found["p_rank"].to_list()) == pytest.approx(chances, abs=NOISE)
    assert found["mean_points"].to_numpy() == pytest.approx(means, abs=5 * NOISE)


def test_a_score_is_borrowed_from_a_game_with_that_outcome_and_a_like_lead():
    # The winner scores 100 more than its lead; a tie is at the favourite's lead.
    lead, outcome = np.tile(np.linspace(-50, 50, 1001), 3), np.repeat([HOME, AWAY, TIE], 1001)
    zero = np.zeros(1001)
    scores = np.c_[[100 + lead[:1001], zero], [zero, 100 - lead[:1001]], [abs(lead[:1001])] * 2]
    past = PastScores(outcome, lead, scores, scores.max(axis=0) > 100)
    asked = np.array([[HOME, HOME, AWAY, TIE], [20, -30, -30, -10]]).repeat(2000).reshape(2, 4, -1)
    scores, overtime = past.borrow(asked[0], asked[1].astype(float), np.random.default_rng(0))
    assert scores.mean(axis=2) == pytest.approx(
        np.array([[120, 70, 0, 10], [0, 0, 130, 10]]), abs=0.3
    )
    assert np.ptp(scores, axis=2).max() == pytest.approx(10, abs=0.2)
    assert overtime.mean(axis=1).tolist() == [1, 0, 1, 0]


def test_past_games_with_equal_leads_all_lend_and_a_tie_needs_no_past_tie():
    scores = np.stack([np.arange(1.0, 501), np.zeros(500)])
    past = PastScores(np.full(500, HOME), np.zeros(500), scores, np.zeros(500, dtype=bool))
    outcome = np.array([HOME, TIE]).repeat(RUNS).reshape(2, -1)
    found = past.borrow(outcome, np.full(outcome.shape, 3.0), np.random.default_rng(0))[0]
    assert found.mean(axis=2) == pytest.approx(np.array([[250, 125], [0, 125]]), rel=0.02)


def test_a_tie_breaker_changes_no_result_and_the_order_of_rows_changes_nothing():
    plain = FIT.simulate(WHOLE, **KEPT, runs=500)
    options = KEPT | {"tiebreak": "difference", "runs": 500}
    found = FIT.simulate(WHOLE, **options)
    assert_same(found.select("team", "mean_points"), plain.select("team", "mean_points"))
    assert not found.equals(plain)
    assert_same(FIT.simulate(WHOLE.reverse().lazy(), **options), found)
    assert_same(FIT.simulate(WHOLE.to_pandas(), scores_from=PLAYED.to_pandas(), **options), found)


def test_kept_results_equal_their_standings_and_a_deduction_is_added():
    found = FIT.simulate(WHOLE, **KEPT, standings=listing("points", a=-3), runs=300)
    so_far = listing("points", a=1, b=3, c=2, d=4)
    assert_same(found, FIT.simulate(LEFT, points=(3, 1, 0), standings=so_far, runs=300))


def test_every_form_of_outcome_stands():
    expected = FIT.simulate(WHOLE, **KEPT, runs=50)
    margin = pl.col("home_score") - pl.col("away_score")
    sides = WHOLE.select("home", "away")
    text = sides.with_columns(WHOLE.select(ft=pl.format("{}-{}", "home_score", "away_score")))
    assert_same(FIT.simulate(text, **KEPT, scores="ft", runs=50), expected)
    labelled = sides.with_columns(WHOLE.select(ftr=(margin.sign() + 1) / 2))
    assert_same(FIT.simulate(labelled, **KEPT, result="ftr", runs=50), expected)
    away = WHOLE.select(home="away", away="home", hg="away_score", ag="home_score", at=pl.lit("@"))
    assert_same(FIT.simulate(away, **KEPT, scores=("hg", "ag"), venue="at", runs=50), expected)

    counted = pl.DataFrame({"home": ["a", "b"], "away": ["b", "a"], "w": [3, None], "l": [2, None]})
    found = counted.bt.fit(counts=("w", "l")).simulate(counted, keep_played=True, runs=50)
    assert found.select("team", "points").rows() == [("a", 6), ("b", 4)]
    with pytest.raises(bt.DataError, match="Row 0 counts a part of a game"):
        counted.bt.fit(counts=("w", "l")).simulate(counted.with_columns(w=pl.col("w") / 2), **KEPT)


def test_a_fit_of_winners_and_losers_keeps_the_rows_that_have_scores():
    games = season("a b 2 0", "b a 1 0", "a b 1 0", "a b").rename({"home": "w", "away": "l"})
    fit = games.bt.fit(winner="w", loser="l", **SCORES)
    for rows in (games, games.rename({"w": "home", "l": "away"})):
        found = fit.simulate(rows, keep_played=True, runs=200)
        assert found.select("team", "points", "high").rows() == [("a", 4, 6), ("b", 2, 4)]


def test_overtime_may_be_written_in_words():
    games = season("a b 2 1", "a b 2 1", "a b 1 2", "a b 2 1").with_columns(
        how=pl.Series(["OT", "REG", "so", None])
    )
    found = FIT.simulate(games, **KEPT, overtime="how", overtime_points=(20, 10))
    assert found.select("team", "points").rows() == [("a", 36), ("b", 30)]


def test_each_cut_off_keeps_only_the_results_up_to_it():
    games = league(90, teams=4, dates=9).unique(["date", "home", "away"], maintain_order=True)
    days = games["date"].unique().sort().gather([2, 5]).to_list()
    options = KEPT | {"tiebreak": "difference", "runs": 200}
    model = SCORES | {"ties": "single", "prior_sd": 1}
    found = games.bt.fit(date="date", as_of=days, **model).simulate(games, **options)
    for day in days:
        known = games.with_columns(pl.when(pl.col("date") <= day).then(pl.col(SCORES["scores"])))
        alone = known.bt.fit(**model).simulate(known, **options)
        assert_same(found.filter(as_of=day).drop("as_of"), alone)


def test_aliases_apply_to_every_table():
    def run(name, **more):
        games = WHOLE.with_columns(pl.col("home", "away").replace("a", name))
        groups = listing("group", **{name: 1}, b=1, c=2, d=2)
        standings = listing("points", **{name: -1})
        return FIT.simulate(games, **KEPT, groups=groups, standings=standings, runs=50, **more)

    assert_same(run("Ants", aliases={"Ants": "a"}), run("a"))


def test_a_postponed_or_undated_game_is_played_now():
    games = league(60, teams=4, dates=10).unique(["date", "home", "away"], maintain_order=True)
    track, last = tracked(games), games["date"].max()

    def run(day):
        late = pl.DataFrame({"date": [day], "home": "t0", "away": "t1", "neutral": False})
        return track.simulate(pl.concat([games, late], how="diagonal_relaxed"), **KEPT, runs=99)

    assert_same(run(None), run(last))
    with pytest.warns(bt.BTWarning, match=f"1 fixture with no result, such as row {games.height}"):
        assert_same(run(last - timedelta(30)), run(last))


def codes(call, *args, **options):
    with pytest.warns(bt.BTWarning) as caught:
        call(*args, **{"runs": 5} | options)
    return [warning.message.code for warning in caught]


def test_careless_calls_are_warned_of():
    fit = PLAYED.bt.fit(**SCORES, ties="single", prior_sd=1)
    for replayed in (WHOLE, PLAYED, PLAYED.tail(2), PAST):
        assert codes(fit.simulate, replayed) == ["played-fixtures"]
    assert codes(fit.simulate, WHOLE, standings=0) == ["played-fixtures"]
    bare = WHOLE.select("home", "away")
    assert codes(WHOLE.bt.fit(**SCORES, prior_sd=1).simulate, bare) == ["played-fixtures"]
    assert codes(fit.simulate, LEFT, **KEPT) == ["played-fixtures"]
    dated = WHOLE.with_row_index("date")
    with_schedule = pl.concat([dated.head(5), dated.select("date", "home", "away")], how="diagonal")
    assert codes(fit.simulate, with_schedule, **KEPT) == ["played-fixtures"]
    assert codes(fit.simulate, LEFT, points=(3, 0, 1)) == ["points-order"]
    so_far = listing("points", a=4, b=3, c=2, d=1)
    assert codes(fit.simulate, WHOLE, **KEPT, standings=so_far) == ["played-fixtures"]
    assert codes(fit.simulate, LEFT, tiebreak="wins") == ["missing-games"]
    assert codes(fit.simulate, LEFT, overtime="overtime", scores_from=PAST) == ["missing-games"]
    assert codes(fit.simulate, LEFT, scores_from=PAST) == ["unused-scores"]
    assert codes(fit.simulate, WHOLE[3:], **KEPT, tiebreak="scored") == ["few-scores"]
    years = pl.date_range(date(2016, 1, 1), date(2024, 1, 1), "1y", eager=True)
    for several in ({"Season": years.dt.year()}, {"date": years.cast(pl.String)}):
        assert codes(fit.simulate, WHOLE.with_columns(**several), **KEPT) == ["several-seasons"]
    # Results that the fit has not seen are there to score the forecast.
    fit.simulate(season("b d 1 0", "c a 2 2"), runs=5)
    fit.simulate(LEFT, tiebreak="wins", standings=0, runs=5)


def test_a_track_warns_of_a_level_start_unless_the_season_is_whole():
    games = league(60, teams=3, dates=10)
    track, soon = tracked(games), games["date"].max() + timedelta(7)
    pairs = [(a, b) for a, b in product(["t0", "t1", "t2"], repeat=2) if a != b]
    whole = pl.DataFrame(pairs, ["home", "away"], orient="row")
    whole = whole.with_columns(date=soon, neutral=False)
    half = whole.filter(pl.col("home") < pl.col("away"))
    assert codes(track.simulate, half) == ["played-fixtures"]
    unscored = half.with_columns(home_score=None, away_score=None)
    assert codes(track.simulate, unscored, **KEPT) == ["played-fixtures"]
    later = half.with_columns(date=soon + timedelta(200))
    for quiet in (whole, later, half.with_columns(neutral=True)):
        track.simulate(quiet, runs=5)
    track.simulate(half, standings=0, runs=5)


def test_fixtures_between_unlinked_teams_are_warned_of():
    fit = season("a b 1 0", "c d 1 0").bt.fit(**SCORES, prior_sd=1)
    assert codes(fit.simulate, season("a c")) == ["unlinked"]


NO_SCORES = WHOLE.select("home", "away", result=pl.col("home_score").bt.result("away_score"))
BY_RESULT = {"fixtures": NO_SCORES, "result": "result"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiebreak": "goals"}, "any of 'difference'.*got 'goals'"),
        ({"tiebreak": {"wins", "scored"}}, "lists, in order"),
        ({"fixtures": LEFT, "tiebreak": "difference"}, "has none to use.*`scores_from`"),
        ({"fixtures": LEFT, "overtime": "overtime"}, "has none to use.*`scores_from`"),
        (BY_RESULT | {"tiebreak": "scored"}, "read without any.*`scores`.*`scores_from`"),
        ({"tiebreak": "scored", "scores_from": season("a b 1 1")}, "games that were won"),
        ({"tiebreak": "scored", "scores_from": NO_SCORES}, "`scores_from` needs.*'home_score'"),
        ({"tiebreak": "scored", "scores_from": season("a a 1 0")}, "In `scores_from`.*itself"),
        ({"tiebreak": "scored", "scores_from": "past.csv"}, "must be a table"),
        ({"fixtures": NO_SCORES}, "`keep_played` needs.*'home_score'.*`scores` or `result`"),
        ({"fixtures": WHOLE.with_columns(away_score=None)}, "away_score"),
        ({"keep_played": "yes"}, "True or False"),
        ({"overtime_points": (3, 0)}, "needs `overtime`"),
        ({"overtime": "overtime", "overtime_points": (2, 1, 0)}, "two finite numbers"),
        ({"overtime": "home"}, "whether row 0 went to overtime: it has 'a'"),
        ({"overtime": "ot"}, "no column 'ot'"),
        ({"groups": {"a": 1}}, "must be a table"),
        ({"groups": listing("division", a=1)}, "no column 'group'"),
        ({"groups": listing("group", a=1, b=1, c=2)}, "no group for 'd'"),
        ({"groups": listing("group", a=1, b=None)}, "row 1 has 'b' and None"),
        ({"groups": pl.concat([listing("group", a=1), listing("group", a=2)])}, "more than once"),
        ({"standings": listing("points", A=-3)}, "list 'A', with no game"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bt.BTError, match=message):
        FIT.simulate(**{"fixtures": WHOLE, **KEPT} | options)


def test_a_repeated_game_and_a_key_named_group_are_refused():
    games = WHOLE.with_row_index("id").with_columns(group=1)
    fit = games.bt.fit(**SCORES, game_id="id", by="group", ties="single", prior_sd=1)
    with pytest.raises(bt.DataError, match="'id'"):
        fit.simulate(pl.concat([games, games.head(1)]), **KEPT)
    with pytest.raises(bt.OptionError, match="The key 'group'"):
        fit.simulate(games, **KEPT, groups=listing("group", a=1, b=1, c=2, d=2))


def test_contests_are_refused():
    races = pl.DataFrame({"race": 1, "car": ["a", "b", "c"], "place": [1, 2, 3]})
    fit = races.bt.fit(contest="race", entrant="car", place="place", prior_sd=1)
    with pytest.raises(bt.OptionError, match="is of contests"):
        fit.simulate(LEFT)


@pytest.mark.slow
def test_a_tracks_blocks_of_runs_do_not_shrink_as_its_dates_grow():
    """Each date is visited once a block, so the work is linear only if the blocks are as few."""
    track = PAST.with_columns(day=0).bt.track(date="day", **SCORES, settings=SETTINGS)
    rules, sizes = Rules.checked((2, 1, 0), None, (2, 1), None, False, 500, 0), []
    for dates in (600, 1800):
        fixtures = pl.DataFrame({"home": "a", "away": "b", "day": range(1, dates + 1)})
        (own,) = Event(track, track._ratings, rules, Columns({}), None, None, 0).leagues(fixtures)
        outlook = play_league(own.season, 500, 0, 0.9, sizes.append)
        assert outlook.mean.sum() == pytest.approx(2 * dates)
    assert sizes == [500, 500]
