"""`as_of` and `predict`."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from tables import assert_same, every_model, random_games, table

import bt_polars as bt

FORECAST = ["relation", "p_home", "p_tie", "p_away", "determined"]
pytestmark = pytest.mark.filterwarnings("ignore:The fit has not seen")


def seasons():
    """Two groups, whose dates overlap in part."""
    day = pl.int_range(pl.len()) // 5 + pl.col("g")
    return pl.concat(
        random_games(g, 5, 20).with_columns(g=g).with_columns(day=day) for g in (1, 3)
    ).with_columns(day=pl.date(2024, 1, "day"))


@every_model
def test_each_cut_off_equals_a_fit_on_the_games_up_to_it(model):
    games, options = seasons(), {"neutral": "neutral", **model}
    fit = games.bt.fit(by="g", date="day", as_of="each", **options)
    keys = fit.summary().select("g", "as_of").rows()
    assert keys == games.select("g", "day").unique().sort("g", "day").rows()
    for g, day in keys:
        alone = games.filter(pl.col("day") <= day, g=g).bt.fit(**options)
        for frame in ("teams", "pairs", "tally"):
            part = getattr(fit, frame)().filter(g=g, as_of=day).drop("g", "as_of")
            assert_same(part, getattr(alone, frame)())


@every_model
def test_a_forecast_comes_from_strictly_before_its_game(model):
    games, options = seasons(), {"by": "g", "neutral": "neutral", **model}
    found = games.bt.fit(date="day", as_of="each", **options).predict(games)
    assert found.drop(FORECAST).equals(games)
    for day in games["day"].unique():
        before = games.filter(pl.col("day") < day).bt.fit(**options)
        assert_same(found.filter(day=day), before.predict(games.filter(day=day)))
    odds = games.select(pl.col("home").bt.probabilities(date="day", as_of="each", **options))
    assert_same(odds.unnest("probabilities"), found.select("p_home", "p_tie", "p_away"))


def games_by(*cutoffs, dates):
    games = table(*["a b home"] * len(dates)).with_columns(when=pl.Series(dates))
    return games.bt.fit(date="when", as_of=cutoffs).summary().select("as_of", "games").rows()


def test_a_date_cut_off_includes_that_whole_day():
    evenings = [datetime(2024, 5, day, 23, 30) for day in (1, 2, 3)]
    assert games_by(date(2024, 5, 2), dates=evenings) == [(date(2024, 5, 2), 2)]
    assert games_by("2024-05-02", dates=evenings) == [(date(2024, 5, 2), 2)]
    assert games_by(datetime(2024, 5, 2, 12), dates=evenings) == [(datetime(2024, 5, 2, 12), 1)]


def test_a_day_is_the_day_in_the_columns_own_time_zone():
    zone = ZoneInfo("America/Los_Angeles")
    evenings = pl.Series([datetime(2024, 5, day, 23, 30) for day in (1, 2, 3)])
    evenings = evenings.dt.replace_time_zone(zone.key)
    assert games_by(date(2024, 5, 2), dates=evenings)[0][1] == 2
    assert games_by(datetime(2024, 5, 3, 6, 30, tzinfo=UTC), dates=evenings)[0][1] == 2
    assert games_by(datetime(2024, 5, 3, 6, 29, tzinfo=UTC), dates=evenings)[0][1] == 1


def test_round_numbers_in_any_order():
    assert games_by(10, 0, 2.5, 2.5, dates=[1, 2, 10, 3]) == [(2.5, 2), (10, 4)]
    assert games_by(9, 10, dates=["9", "10", "2"]) == [(9, 2), (10, 3)]


def test_a_fixture_later_on_a_cut_offs_day_does_not_use_that_day():
    noon = datetime(2024, 5, 1, 12)
    games = table("a b home", "a b away").with_columns(when=pl.Series([noon, noon + timedelta(1)]))
    fit = games.bt.fit(date="when", as_of=[date(2024, 5, 1), date(2024, 5, 2)])
    later = games.with_columns(pl.col("when") + timedelta(hours=6))
    assert fit.predict(later)["p_home"].to_list() == [None, 1.0]


@every_model
@pytest.mark.parametrize("fill", [False, True])
def test_predict_agrees_with_pairs(model, fill):
    fit = random_games(4, 6, 14).bt.fit(neutral="neutral", **model)
    both = pl.concat(fit.pairs(venue, fill).with_columns(neutral=venue) for venue in (False, True))
    both = both.sample(fraction=1, shuffle=True, seed=0).select(
        "away", "home", "neutral", *FORECAST
    )
    assert_same(fit.predict(both.drop(FORECAST), fill=fill), both)
    renamed = both.select(x="home", y="away", z="neutral").lazy()
    found = fit.predict(renamed, "x", "y", neutral="z", fill=fill).collect()
    assert_same(found.select(FORECAST), both.select(FORECAST))


def test_unseen_teams_and_groups_get_nulls_and_one_warning():
    fit = table("a b home").with_columns(g=1).bt.fit(by="g")
    fixtures = pl.DataFrame({"home": ["a", "a", "a"], "away": ["b", "new", "b"], "g": [1, 1, 2]})
    with pytest.warns(bt.BTWarning, match=r"teams 'new' or the groups \(g=2\)") as caught:
        found = fit.predict(fixtures, fill=True)
    assert len(caught) == 1
    assert found.select(FORECAST).rows() == [
        ("dominates", 1, 0, 0, True),
        *[("incomparable", None, None, None, False)] * 2,
    ]


def test_fixtures_match_by_value_across_dtypes():
    games = table("a b home")
    fit = games.cast({"home": pl.Enum(["b", "a"]), "away": pl.Enum(["b", "a"])}).bt.fit()
    fixtures = games.cast({"home": pl.Categorical, "away": pl.Enum(["x", "b"])})
    assert fit.predict(fixtures)["p_home"].to_list() == [1]
    assert fit.predict(games.to_pandas())["p_home"].to_list() == [1]


def test_predict_overwrites_no_column_and_assumes_no_venue_in_silence():
    games = random_games(0)
    fit = games.bt.fit(neutral="neutral", home_effect="single")
    with pytest.raises(bt.DataError, match="already have the columns"):
        fit.predict(fit.predict(games))
    with pytest.warns(bt.BTWarning, match="neutral=False"):
        fit.predict(games.drop("neutral"))
