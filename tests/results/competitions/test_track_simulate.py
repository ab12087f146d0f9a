"""`Track.simulate`, against integrals over the beliefs that `predict` gives."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from moving import SCORES, SETTINGS, STILL, league, tracked
from polars.testing import assert_frame_equal
from scipy.special import expit

import bt_polars as bt

GAMES = league()
FIXTURES = league(40, seed=1).drop(SCORES).with_columns(pl.col("date").dt.offset_by("1y"))
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
WEIGHTS /= WEIGHTS.sum()


@pytest.fixture(scope="module")
def track():
    return tracked(GAMES)


@pytest.mark.parametrize("ties", ["single", "half"])
def test_mean_points_follow_the_forecasts(ties):
    track = tracked(GAMES, ties=ties)
    rows = track.predict(FIXTURES)
    sides = [
        rows.select(team=side, expected=2 * pl.col(f"p_{side}") + pl.col("p_tie"))
        for side in ("home", "away")
    ]
    found = track.simulate(FIXTURES, standings=0).join(
        pl.concat(sides).group_by("team").sum(), on="team"
    )
    assert found["points"].to_list() == [0] * 10
    assert found["mean_points"].to_numpy() == pytest.approx(found["expected"], abs=0.15)


@pytest.mark.parametrize("later", [1, 400])
def test_two_games_share_one_draw_of_the_strengths_and_drift_apart(later):
    games = pl.DataFrame({"round": [0], "home": "a", "away": "b", "result": "W"})
    settings = STILL | {"drift": 0.2, "newcomer_sd": 2.0}
    track = games.bt.track(date="round", home_effect="none", ties="half", settings=settings)
    fixtures = pl.DataFrame({"round": [1, 1 + later], "home": "a", "away": "b"})
    row = track.predict(fixtures).row(0, named=True)
    lead = row["home_strength"] - row["away_strength"]
    first = lead + np.hypot(row["home_sd"], row["away_sd"]) * NODES
    second = expit(first[:, None] + 0.2 * np.sqrt(2 * later) * NODES) @ WEIGHTS
    both, neither = (WEIGHTS @ p for p in (expit(first) * second, expit(-first) * (1 - second)))

    # Half a point ahead, b is passed only by two wins; half a point behind, it needs one.
    for start, expected in ((0.5, both), (-0.5, 1 - neither)):
        standings = pl.DataFrame({"team": ["a", "b"], "points": [0.0, start]})
        found = track.simulate(fixtures, standings=standings, runs=40_000).filter(team="a")
        assert found["p_first"].item() == pytest.approx(expected, abs=0.01)


def test_half_wins_are_played_out_with_the_games_rate_of_ties():
    games = pl.DataFrame(
        {"round": range(200), "home": "a", "away": "b", "result": list("WTLT" * 50)}
    )
    track = games.bt.track(date="round", home_effect="none", ties="half", settings=STILL)
    fixture = games.head(1).with_columns(round=200)
    # Half a point ahead, b stays first unless it loses.
    standings = pl.DataFrame({"team": ["a", "b"], "points": [0.0, 0.5]})
    found = track.simulate(fixture, standings=standings).filter(team="b")
    assert found["p_first"].item() == pytest.approx(0.75, abs=0.02)
    with pytest.raises(bt.OptionError, match="does not put a tie midway"):
        track.simulate(fixture, points=(3, 1, 0))


def test_the_seed_decides_the_result_and_the_order_of_rows_does_not(track):
    found = track.simulate(FIXTURES, standings=0, runs=200)
    assert_frame_equal(
        track.simulate(FIXTURES.reverse().lazy(), standings=0, runs=200), found, check_exact=True
    )
    assert not track.simulate(FIXTURES, standings=0, runs=200, seed=1).equals(found)


def test_each_group_is_a_league_and_a_stranger_is_a_newcomer(track):
    fixtures = FIXTURES.with_columns(pl.col("home", "away").replace("t0", "new"))
    games = pl.concat([league(seed=2).with_columns(key=1), GAMES.with_columns(key=2)])
    options = {"standings": 0, "runs": 200}
    with pytest.warns(bt.BTWarning, match="'new'"):
        found = tracked(games, by="key").simulate(fixtures.with_columns(key=2), **options)
    with pytest.warns(bt.BTWarning, match="'new'"):
        assert_frame_equal(found.drop("key"), track.simulate(fixtures, **options))
    listed = tracked(GAMES, teams=["new"], settings=SETTINGS).simulate(
        fixtures, standings=0, runs=200
    )
    assert_frame_equal(listed, found.drop("key"))


def test_with_nothing_left_to_play_the_standings_stand(track):
    standings = pl.DataFrame({"team": ["t1", "t2"], "points": [3, 5]})
    found = track.simulate(FIXTURES.clear(), standings=standings, runs=10)
    assert found.select("team", "mean_points", "p_first").rows() == [("t2", 5, 1), ("t1", 3, 0)]


def test_a_fixture_that_is_past_or_incomplete_is_refused(track):
    with pytest.raises(bt.DataError, match="40 of the fixtures are dated on or before"):
        track.simulate(FIXTURES.with_columns(date=date(2020, 2, 1)))
    with pytest.raises(bt.DataError, match="40 with a team still to be named"):
        track.simulate(FIXTURES.with_columns(home=None))


def with_terms(games, seed):
    """Each side gets a partner, and each game a surface and a number."""
    rng, size = np.random.default_rng(seed), games.height
    partners = {"home2": rng.integers(3, size=size), "away2": 3 + rng.integers(3, size=size)}
    return games.with_columns(
        *(pl.Series(name, [f"p{k}" for k in own]) for name, own in partners.items()),
        surface=rng.choice(["clay", "grass"], size),
        rest=rng.normal(size=size),
    )


def rich_games():
    games = with_terms(league(600), 0)
    on_clay = (pl.col("surface") == "clay") & (pl.col("home") < "t5")
    return games.with_columns(pl.col("home_score") + 2 * on_clay + (pl.col("rest") > 0))


POOLS = pl.DataFrame({"team": [f"t{k}" for k in range(8)], "pool": list("aaaabbbb")})
WEIGHTED = pl.concat_list(pl.struct(id="home", weight=1.0), pl.struct(id="home2", weight=0.5))
TERMS = {
    "members": {"home": ["home", "home2"], "away": ["away", "away2"]},
    "weights": {"home": WEIGHTED, "away": pl.concat_list(pl.struct(id="away", weight=1.0))},
    "context": {"context": "surface"},
    "covariates": {"covariates": "rest"},
    "pools": {"pools": POOLS},
}


@pytest.mark.slow
@pytest.mark.parametrize("terms", TERMS)
def test_every_term_of_a_track_is_played_as_it_is_forecast(terms):
    games, fixtures = rich_games(), with_terms(FIXTURES.head(12), 1)
    track = games.bt.track(date="date", scores=SCORES, neutral="neutral", **TERMS[terms])
    names = {side: pl.col(side) for side in ("home", "away")}
    if terms == "members":
        names = {side: pl.format("{} + {}", f"{side}2", side) for side in names}
    elif terms == "weights":
        names["home"] = pl.format("{} × 0.5 + {}", "home2", "home")
    rows = track.predict(fixtures)
    sides = [
        rows.select(team=name, expected=2 * pl.col(f"p_{side}") + pl.col("p_tie"))
        for side, name in names.items()
    ]
    expected = pl.concat(sides).group_by("team").sum().sort("team")
    undated = games.with_columns(date=pl.when(pl.col("rest") > -1).then("date"))
    options = {"standings": 0, "tiebreak": "difference", "scores_from": undated}
    found = track.simulate(fixtures, **options).sort("team")
    assert found["team"].to_list() == expected["team"].to_list()
    assert found["mean_points"].to_numpy() == pytest.approx(expected["expected"], abs=0.08)


def test_a_bracket_takes_its_contexts_from_the_tracks_column():
    track = rich_games().bt.track(date="date", scores=SCORES, **TERMS["context"])
    ties = pl.DataFrame(
        {"slot": ["A", "B"], "round": 1, "first": ["t0", "t1"], "second": ["t9", "t8"]}
    )
    with pytest.raises(bt.DataError, match="needs its column 'surface'"):
        track.knockout(ties)
    ties, day = ties.with_columns(surface=pl.Series(["clay", "grass"])), date(2021, 1, 1)
    rows = track.predict(ties.with_columns(date=day), "first", "second", neutral=True)
    found = dict(track.knockout(ties.with_columns(date=day)).select("team", "p_win").rows())
    expected = rows["p_home"] + rows["p_tie"] / 2
    assert [found["t0"], found["t1"]] == pytest.approx(expected, abs=0.02)


def test_sides_of_numbered_members_are_named_in_any_order_or_listed():
    games = pl.DataFrame(
        {"home": [[1, 2], [3, 1], [4, 2]], "away": [[3, 4], [2, 4], [1, 3]], "day": [1, 2, 3]}
    ).with_columns(hs=pl.Series([2, 3, None]), vs=pl.Series([0, 1, None]))
    track = games.bt.track(date="day", scores=("hs", "vs"), home_effect="none", settings=STILL)
    groups = pl.DataFrame({"team": [[2, 1], [3, 4], [1, 3], [2, 4]], "group": list("AABB")})
    found = track.simulate(games, keep_played=True, tiebreak="scored", groups=groups, runs=9)
    assert found.select("team", "points").rows()[:3] == [("1 + 2", 2), ("3 + 4", 0), ("1 + 3", 2)]

    def final(first, second):
        ties = pl.DataFrame({"slot": ["F"], "round": 1, "first": [first], "second": [second]})
        return track.knockout(ties, runs=99)

    assert_frame_equal(final("4 + 1", "2 + 3"), final([1, 4], [3, 2]))
    assert final([1, 4], [3, 2])["team"].sort().to_list() == ["1 + 4", "2 + 3"]
    with pytest.raises(bt.DataError, match=r"'2 \+ 5', which is no slot"):
        final("4 + 1", "2 + 5")
