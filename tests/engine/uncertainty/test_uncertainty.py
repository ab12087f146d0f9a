"""Intervals, and the optional prior."""

from math import log, sqrt

import choix
import numpy as np
import polars as pl
import pytest
from reference import Reference
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import binom
from tables import COUNTS, MODELS, assert_same, every_model, random_games, table, varied_games

import bt_polars as bt

SPREAD = ["std_error", "low", "high"]


def one(intervals, team, quantity):
    rows = intervals.filter(pl.col("team").eq_missing(team), quantity=quantity)
    return rows.select("estimate", *SPREAD).row(0)


@every_model
@pytest.mark.parametrize("games", [random_games(1, 4, 90), random_games(7, 6, 30)], ids=len)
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
    games = pl.concat(varied_games(seed).with_columns(g=seed) for seed in range(4))
    options, how = {"neutral": "neutral", **model}, {"method": method, "samples": 12}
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


@pytest.mark.parametrize("sd", [0.3, 1, 5])
def test_the_prior_is_choixs_gaussian_penalty(sd):
    games = random_games(2, 12, 30, tied=0)
    wins = [
        (int(home[1:]), int(away[1:]))[:: 1 if result == "home" else -1]
        for home, away, result, _ in games.rows()
    ]
    theirs = choix.opt_pairwise(12, wins, alpha=1 / (2 * sd**2), tol=1e-12)
    ours = games.bt.teams(prior_sd=sd).sort("team")["strength"]
    assert ours.to_list() == pytest.approx(theirs - theirs.mean(), abs=1e-6)


@every_model
def test_the_prior_gives_the_mode_and_leaves_the_relations(model):
    games, sd = random_games(3, 5, 9), 1.5
    reference = Reference(games.rows(), **model)

    def loss(theta):
        fit = sum(
            weight * (s[won] @ theta - logsumexp([score @ theta for score in s.values()]))
            for s, won, weight in reference.seen
        )
        return theta @ theta / (2 * sd**2) - fit

    theta = minimize(loss, np.zeros(reference.size), tol=1e-8).x
    fit, exact = (games.bt.fit(neutral="neutral", prior_sd=s, **model) for s in (sd, None))
    for home, away, p_home in fit.pairs().select("home", "away", "p_home").rows():
        scores = [score @ theta for score in reference.scores(home, away, False).values()]
        assert p_home == pytest.approx(np.exp(scores[0] - logsumexp(scores)), abs=1e-5)
    assert fit.pairs()["determined"].all()
    assert fit.pairs()["relation"].equals(exact.pairs()["relation"])
    assert fit.summary()["separation"].equals(exact.summary()["separation"])
    assert fit.teams()["strength"].sum() == pytest.approx(0, abs=1e-12)
    assert fit.intervals()["std_error"].null_count() == 0


@every_model
def test_a_wider_prior_tends_to_the_exact_answer(model):
    games = pl.concat(
        varied_games(10 * seed + MODELS.index(model)).with_columns(g=seed) for seed in range(8)
    )
    exact, *wider = (
        games.bt.pairs(by="g", neutral="neutral", prior_sd=sd, **model).select("^p_.*$").to_numpy()
        for sd in (None, 10, 1e3, 1e5)
    )
    gaps = [np.nanmax(np.abs(odds - exact)) for odds in wider]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 1e-3
