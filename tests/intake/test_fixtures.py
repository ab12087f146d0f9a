"""A fixture's venue, covariates and date are read as a game's are."""

import numpy as np
import polars as pl
import pytest
from tables import assert_same, every_model, random_games, table

import bt_polars as bt

CHANCES = ["p_home", "p_tie", "p_away"]
HOSTED = random_games(5, teams=4, games=60).with_columns(
    rest=np.random.default_rng(0).normal(size=60), turn=pl.int_range(60) % 3 == 0
)
TURNED = pl.col("turn") & ~pl.col("neutral")


def either(usual, turned):
    return pl.when(TURNED).then(turned).otherwise(usual)


# The same games, some of them from the visitor's view.
LISTED = HOSTED.select(
    home=either("home", "away"),
    away=either("away", "home"),
    result=either("result", pl.col("result").replace({"home": "away", "away": "home"})),
    rest=either("rest", -pl.col("rest")),
    at=pl.when("neutral").then(pl.lit("N")).otherwise(either(pl.lit("vs"), pl.lit("@"))),
)


@every_model
def test_values_stay_in_each_rows_own_order_of_sides(model):
    options = {"covariates": "rest", **model}
    hosted = HOSTED.bt.fit(neutral="neutral", **options)
    expected = hosted.predict(HOSTED).select(
        p_home=either("p_home", "p_away"), p_tie="p_tie", p_away=either("p_away", "p_home")
    )
    fit = LISTED.bt.fit(venue="at", **options)
    assert_same(fit.tally(), hosted.tally())
    assert_same(fit.predict(LISTED).select(CHANCES), expected)
    assert_same(hosted.predict(LISTED.lazy(), venue="at").collect().select(CHANCES), expected)
    chances = pl.col("home").bt.probabilities(venue="at", **options)
    assert_same(LISTED.select(chances).unnest("probabilities"), expected)


def test_a_visitor_listed_first_keeps_its_relation_and_its_rrwp():
    games = table("a b W", "b a L").with_columns(at=pl.Series(["@", "@"]))
    first = pl.col("home").bt
    found = games.select(first.relation(venue="at"), first.rrwp(venue="at"))
    assert found.rows() == [("dominates", 1), ("dominated", 0)]


def test_a_covariate_moves_the_odds_by_its_closed_form():
    counts = {"x": [0, 1], "won": [2, 6], "lost": [1, 1]}
    fit = pl.DataFrame({"home": "a", "away": "b", **counts}).bt.fit(
        counts=("won", "lost"), covariates="x"
    )
    fixtures = pl.DataFrame({"home": "a", "away": "b", "z": [0, 1, 2, -1]})
    odds = 2 * 3.0 ** fixtures["z"].to_numpy()
    found = fit.predict(fixtures, covariates="z")["p_home"].to_numpy()
    assert found == pytest.approx(odds / (1 + odds))
    with pytest.raises(bt.DataError, match="covariate 'x', which the fixtures lack"):
        fit.predict(fixtures)
    with pytest.raises(bt.OptionError, match="one column for each"):
        fit.predict(fixtures, covariates=["z", "z"])
    with pytest.raises(bt.DataError, match="'x' has a missing covariate in 4 rows"):
        fit.predict(fixtures.with_columns(x=None))


def test_an_expression_leaves_a_fixture_with_no_covariate_unpriced():
    known = pl.int_range(60) > 0
    games = HOSTED.with_columns(pl.when(known).then(pl.col("rest", "result")))
    chances = games.select(pl.col("home").bt.probabilities(covariates="rest"))
    assert chances.unnest("probabilities")["p_home"].is_null().arg_true().to_list() == [0]


def test_a_fit_on_winners_takes_fixtures_under_the_usual_names():
    games = pl.DataFrame({"w": list("aabab"), "l": list("bbaba"), "at": list("HAHHA")})
    fit = games.bt.fit(winner="w", loser="l", venue="at", home_effect="single")
    fixtures = table("a b -", "b a -")
    with pytest.warns(bt.BTWarning, match="'at', which the fixtures lack"):
        assert fit.predict(fixtures)["p_home"].to_list() == pytest.approx([2 / 3, 1 / 2])


def test_only_a_fit_with_one_cut_off_takes_undated_fixtures():
    games = table("a b H", "a b H", "a b A", "a b A").with_row_index("day")
    fixtures = table("a b -")
    fit = games.bt.fit(date="day", as_of=2)
    assert fit.predict(fixtures)["p_home"].item() == pytest.approx(2 / 3)
    with pytest.warns(bt.BTWarning, match="before their date"):
        assert fit.predict(fixtures.with_columns(day=2))["p_home"].item() is None
    with pytest.raises(bt.DataError, match="no column 'day'"):
        games.bt.fit(date="day", as_of=[2, 3]).predict(fixtures)
