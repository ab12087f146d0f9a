"""Wald and bootstrap intervals for games that are independent."""

from math import log, sqrt

import numpy as np
import polars as pl
import pytest
from scipy.stats import binom
from tables import COUNTS, assert_same, every_model, random_games, table, varied_games

import bt_polars as bt

SPREAD = ["std_error", "low", "high"]


def one(intervals, team, quantity):
    rows = intervals.filter(pl.col("team").eq_missing(team), quantity=quantity)
    return rows.select("estimate", *SPREAD).row(0)


@every_model
@pytest.mark.parametrize("games", [random_games(1, 4, 90), random_games(7, 6, 30)], ids=len)
@pytest.mark.filterwarnings("ignore:Each game seems to be listed from both sides")
def test_wald_errors_match_the_sensitivity_to_each_count(model, games):
    """At the fitted counts n, a statistic's variance is Σ n·(∂statistic/∂n)²."""
    if model["ties"] == "half":
        games = games.with_columns(pl.col("result").replace("tie", "away"))
    fit = games.bt.fit(neutral="neutral", **model)
    points = (2, 1, 0) if model["ties"] == "half" else (3, 1, 0)
    total = pl.sum_horizontal(COUNTS["counts"])
    expected = fit.predict(fit.tally()).select(
        "home",
        "away",
        "neutral",
        home_wins=total * pl.col("p_home"),
        away_wins=total * pl.col("p_away"),
        ties=total * pl.col("p_tie"),
    )
    counts = expected.select(COUNTS["counts"]).to_numpy()
    cells, step, nudged = np.argwhere(counts > 0), 1e-4, []
    for k, (cell, sign) in enumerate((cell, sign) for cell in cells for sign in (1, -1)):
        moved = counts.copy()
        moved[tuple(cell)] *= 1 + sign * step
        nudged.append(
            expected.with_columns(pl.DataFrame(moved, COUNTS["counts"])).with_columns(k=k)
        )
    teams = pl.concat(nudged).bt.teams(by="k", points=points, **COUNTS, **model)

    checked = 0
    for team, quantity, _, error, _, _ in fit.intervals(points=points).drop_nulls(SPREAD).rows():
        values = teams.filter(team=team or "t000")[quantity].to_numpy()
        slopes = (values[::2] - values[1::2]) / (2 * step)
        assert error == pytest.approx(sqrt((slopes**2 / counts[tuple(cells.T)]).sum()), rel=1e-4)
        checked += 1
    assert checked >= 8


def test_two_teams_have_the_textbook_interval():
    fit = table(*["a b home"] * 8, *["a b away"] * 2).bt.fit()
    error = sqrt(1 / 8 + 1 / 2)
    bounds = log(4) + 1.6448536269514722 * error * np.array([-1, 1])
    found = fit.intervals(0.9, reference="b")
    assert one(found, "a", "strength") == pytest.approx((log(4), error, *bounds))
    assert one(found, "b", "strength") == (0, 0, 0, 0)
    assert one(found, "a", "rrwp") == pytest.approx((0.8, 0.016**0.5, *1 / (1 + np.exp(-bounds))))


def test_a_winless_team_widens_no_interval_and_has_none():
    games = random_games(0, 4, 40, tied=0).drop("neutral")
    before = games.bt.fit().intervals()
    after = pl.concat([games, table("t000 z home", "z t001 away")]).bt.fit().intervals()
    assert_same(
        after.filter(pl.col("team") != "z", quantity="strength"), before.filter(quantity="strength")
    )
    assert one(after, "t000", "rrwp")[1] == pytest.approx(0.75 * one(before, "t000", "rrwp")[1])
    assert one(after, "z", "rrwp") == (0, None, None, None)
    assert one(after, "z", "strength") == (None, None, None, None)


def test_an_infinite_parameter_has_no_standard_error():
    found = table("a b home", "b a home").bt.fit(home_effect="single", ties="single").intervals()
    assert one(found, None, "home_advantage") == (np.inf, None, None, None)
    assert found["std_error"].null_count() == found.height


@every_model
@pytest.mark.parametrize("method", ["wald", "bootstrap"])
def test_bounds_stay_in_range_and_groups_are_independent(model, method):
    games = pl.concat(varied_games(seed).with_columns(g=seed) for seed in range(1, 4))
    options, how = {"neutral": "neutral", **model}, {"method": method, "samples": 4}
    found = games.bt.fit(by="g", **options).intervals(**how)
    assert not found.select(pl.any_horizontal(pl.col(pl.Float64).is_nan()).any()).item()
    assert (found["low"] <= found["high"]).all()
    for quantity, most in (("rrwp", 1), ("rrppg", 2)):
        bounds = found.filter(quantity=quantity).select("low", "high").unpivot()["value"]
        assert bounds.count()
        assert bounds.is_between(0, most).all()
    assert ("rank" in found["quantity"]) == (method == "bootstrap")
    assert_same(found.filter(g=2).drop("g"), games.filter(g=2).bt.fit(**options).intervals(**how))


def test_the_bootstrap_of_two_teams_is_binomial_and_keeps_separated_resamples():
    fit = table(*["a b home"] * 8, *["a b away"] * 2).bt.fit()
    found = fit.intervals(0.9, method="bootstrap", samples=4000, reference="b")
    _, error, low, high = one(found, "a", "rrwp")
    assert (low, high) == pytest.approx(binom.ppf([0.05, 0.95], 10, 0.8) / 10)
    assert error == pytest.approx(0.016**0.5, rel=0.05)
    assert one(found, "a", "strength")[1:] == (None, pytest.approx(log(6 / 4)), np.inf)
    assert one(found, "a", "rank")[2:] == (1, 1)


def test_a_resample_that_lacks_a_team_keeps_it_on_the_roster():
    fit = table(*["a b home"] * 30, "a c home").bt.fit()
    found = fit.intervals(method="bootstrap", samples=200)
    # With its one game, c has a share of 1/4. Without it, c is incomparable with both others.
    assert one(found, "c", "rrwp")[2:] == (0.25, 0.5)


def test_the_bootstrap_is_seeded():
    games = random_games(0, 5, 60)
    runs = [
        rows.bt.fit().intervals(method="bootstrap", samples=30, seed=seed)
        for rows, seed in ((games, 1), (games.reverse(), 1), (games, 2))
    ]
    assert runs[0].equals(runs[1])
    assert not runs[0].equals(runs[2])


@pytest.mark.parametrize(
    "options", [{"level": 95}, {"method": "bayes"}, {"samples": 1}, {"reference": "nobody"}]
)
def test_a_wrong_call_for_intervals(options):
    with pytest.raises(bt.OptionError, match=f"`{next(iter(options))}`"):
        table("a b home").bt.fit().intervals(**options)


def test_ties_as_half_wins_narrow_the_errors_to_those_of_the_points():
    """Of 4,000 games a wins 1,200 and ties 2,400: its points have mean 0.6 and variance 0.09."""
    games = pl.DataFrame({"home": "a", "away": "b", "w": [1200], "l": 400, "t": 2400})
    found = games.bt.fit(counts=("w", "l", "t")).intervals()
    assert one(found, "a", "rrwp")[:2] == pytest.approx((0.6, sqrt(0.09 / 4000)), rel=2e-3)


def test_each_team_has_its_own_rate_of_ties():
    games = pl.DataFrame(
        [("a", "b", 2000, 2000, 0), ("a", "c", 2000, 2000, 0), ("a", "d", 200, 200, 3600)],
        ["home", "away", "w", "l", "t"],
        orient="row",
    )
    found = games.bt.fit(counts=("w", "l", "t")).intervals(reference="a")
    errors = [one(found, team, "strength")[1] for team in "bd"]
    assert errors == pytest.approx([sqrt(4 / 4000), sqrt(0.4 / 4000)], rel=0.05)


@pytest.mark.parametrize("prior_sd", [None, 1])
def test_ties_alone_never_give_an_interval_of_no_width(prior_sd):
    sizes = pl.DataFrame({"home": "a", "away": "b", "result": "tie", "n": [1, 3, 30, 300]})
    found = sizes.bt.fit(by=pl.col("n").alias("g"), weight="n", prior_sd=prior_sd).intervals()
    errors = found.filter(team="a", quantity="rrwp")["std_error"].to_numpy()
    assert (np.diff(errors) < 0).all()
    # One more game, if decisive, would move the share by this much.
    assert (errors > 0.5 / (sizes["n"].to_numpy() + 3)).all()


def test_the_home_advantage_in_chess_has_the_error_that_resampling_finds(data):
    fit = pl.read_csv(data / "chess.csv").bt.fit("white", "black", home_effect="single")
    assert one(fit.intervals(), None, "home_advantage")[1] == pytest.approx(0.018, abs=0.001)


def test_a_prior_without_games_gives_its_own_errors():
    games = pl.DataFrame({"home": "a", "away": "b", "result": [None, "home"], "g": [0, 1]})
    before = games.bt.fit(by="g", teams=["a", "b"], prior_sd=2).intervals(reference="b").filter(g=0)
    assert one(before, "a", "strength")[:2] == pytest.approx((0, 2 * sqrt(2)))


@pytest.mark.parametrize("method", ["wald", "bootstrap"])
def test_a_covariate_that_marks_the_host_has_the_home_advantages_interval(method):
    games, how = random_games(0, 4, 120), {"method": method, "samples": 2000}
    theirs = games.bt.fit(neutral="neutral", home_effect="single").intervals(**how)
    ours = games.bt.fit(covariates=[(1000 * ~pl.col("neutral")).alias("rank")]).intervals(**how)
    assert np.multiply(one(ours, None, "rank (covariate)"), 1000) == pytest.approx(
        one(theirs, None, "home_advantage"), abs=0.05 if method == "bootstrap" else 1e-9
    )
    assert theirs["quantity"].dtype == pl.Enum(
        ["rrwp", "rrppg", "strength", "home_advantage", "tie_propensity", "rank"]
    )


def test_coefficients_are_the_shared_rows_of_the_intervals():
    games = pl.concat(
        [
            random_games(0, 5, 80).with_columns(g=0),
            random_games(1, 4, 80, tied=0).with_columns(g=1),
        ]
    ).with_columns(x=np.random.default_rng(0).normal(0, 50, 160))
    fit = games.bt.fit(by="g", home_effect="single", ties="single", covariates=["x"])
    shared = fit.intervals(0.8).filter(pl.col("team").is_null())
    expected = shared.select(
        "g", pl.col("quantity").cast(pl.String).alias("name"), "estimate", *SPREAD
    )
    assert_same(fit.coefficients(0.8), expected)
    assert expected.filter(g=1, name="tie_propensity").row(0)[2:] == (-np.inf, None, None, None)
    assert games.bt.fit(by="g").coefficients().schema == expected.schema
