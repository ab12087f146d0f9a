"""Covariates: against brute force, the single home effect, closed forms and plain regression."""

import numpy as np
import polars as pl
import pytest
from reference import Reference
from scipy.optimize import minimize
from tables import MODELS, assert_rows, assert_same, every_model, random_games, table, varied_games
from test_exact import CASES

import bt_polars as bt
from bt_polars import _limits as limits

not_finite = pytest.mark.filterwarnings("ignore:The coefficient", "ignore:The prior outweighs")
layout = pytest.mark.filterwarnings("ignore:A home effect was asked for")


def with_covariates(games, seed):
    """Two of: a real value, a sign, a rare flag, and a difference of the teams' own traits."""
    rng, rows = np.random.default_rng([seed, 2]), games.height
    trait = {team: rng.integers(3) for team in sorted({*games["home"], *games["away"]})}
    kinds = [
        rng.normal(size=rows).round(2),
        rng.integers(-1, 2, rows) * 1.0,
        (rng.random(rows) < 0.2) * 1.0,
        np.array([trait[a] - trait[b] for a, b in games.select("home", "away").rows()]) * 1.0,
    ]
    first, second = rng.choice(4, 2, replace=False)
    return games.with_columns(x=kinds[first], z=kinds[second])


def estimates(fit, *names):
    found = dict(fit.coefficients().select("name", "estimate").rows())
    return [found[name] for name in names]


@not_finite
@layout
@every_model
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_brute_force(model, seed):
    seed = 100 * seed + MODELS.index(model)
    games = with_covariates(varied_games(seed, most_teams=4), seed)
    reference = Reference(games.rows(), **model)
    summary, teams, hosted, neutral = reference.answer()
    fit = games.bt.fit(neutral="neutral", covariates=["x", "z"], **model)
    assert_rows(fit.summary(), [summary], 1e-7)
    assert_rows(fit.teams().sort("team"), teams, 1e-7)
    assert_rows(fit.pairs(), hosted, 1e-7)
    assert_rows(fit.pairs(neutral=True), neutral, 1e-7)
    assert estimates(fit, "x", "z") == pytest.approx(reference.coefficients(), abs=1e-6)

    fixtures = games.head(4).drop("result").with_columns(x=pl.col("x").reverse() + 0.5)
    expected = [reference.game(a, b, venue, x)[0] for a, b, venue, *x in fixtures.rows()]
    wanted = ("p_home", "p_tie", "p_away", "determined")
    assert_rows(fit.predict(fixtures), [{k: row[k] for k in wanted} for row in expected], 1e-7)


@not_finite
@layout
@pytest.mark.parametrize(
    "case", [case for case in CASES if case["home_effect"] == "single"], ids=lambda c: c["name"]
)
def test_a_covariate_of_one_off_neutral_ground_is_the_home_effect(case):
    games = pl.DataFrame(case["games"]).with_columns(hosted=~pl.col("neutral"))
    fit = games.bt.fit(covariates=["hosted"], ties=case["ties"])
    summary = {k: case["summary"][k] for k in ("separation", "classes", "log_likelihood")}
    assert_rows(fit.summary(), [summary], 1e-6)
    shared = ("team", "class_size", "strength", "tie_propensity")
    assert_rows(fit.teams().sort("team"), [{k: t[k] for k in shared} for t in case["teams"]], 1e-6)
    home_advantage = {"estimate": case["teams"][0]["home_advantage"]}
    assert_rows(fit.coefficients().filter(name="hosted"), [home_advantage], 1e-6)

    found = fit.predict(pl.DataFrame(case["pairs"]).select("home", "away", hosted=True))
    assert {"p_home", "p_tie", "p_away", "determined"} <= set(found.columns)
    pairs = [{k: v for k, v in pair.items() if k in found.columns} for pair in case["pairs"]]
    assert_rows(found, pairs, 1e-6)


@not_finite
@pytest.mark.parametrize("prior_sd", [None, 1.0, "auto"])
@pytest.mark.parametrize("size", [9, 80], ids=["separated", "overlapping"])
def test_a_million_times_the_covariate_changes_only_its_coefficient(prior_sd, size):
    rng = np.random.default_rng(size)
    games = random_games(1, 5, size).with_columns(x=rng.normal(size=size), z=rng.normal(size=size))
    options = {"covariates": ["x", "z"], "ties": "single", "prior_sd": prior_sd}
    plain, scaled = (games.with_columns(pl.col("x") * k).bt.fit(**options) for k in (1, 1e6))
    assert_same(plain.teams(), scaled.teams(), 1e-7)
    assert_same(plain.pairs(), scaled.pairs(), 1e-7)
    factor = pl.when(name="x").then(1e6).otherwise(1)
    undone = scaled.coefficients().with_columns(pl.col(pl.Float64) * factor)
    assert_same(plain.coefficients(), undone, 1e-6)


@pytest.mark.parametrize("teams", [12, 500], ids=["dense steps", "sparse steps"])
def test_a_finite_fit_is_a_logistic_regression(teams):
    rng, rows = np.random.default_rng(teams), 40 * teams
    games = random_games(0, teams, rows).with_columns(x=rng.normal(size=rows))
    won = rng.random(rows) < 1 / (1 + np.exp(-0.7 * games["x"].to_numpy()))
    games = games.with_columns(result=np.where(won, "home", "away"))
    home, away = (games[side].str.slice(1).cast(int).to_numpy() for side in ("home", "away"))
    x = games["x"].to_numpy()

    def loss(theta):
        u = theta[home] - theta[away] + theta[-1] * x
        miss = 1 / (1 + np.exp(-u)) - won
        slope = np.bincount(home, miss, teams) - np.bincount(away, miss, teams)
        return np.sum(np.logaddexp(0, u) - won * u), np.r_[slope, miss @ x]

    found = minimize(loss, np.zeros(teams + 1), jac=True, method="L-BFGS-B", tol=1e-15).x
    fit = games.bt.fit(covariates=["x"])
    assert estimates(fit, "x") == pytest.approx([found[-1]], abs=1e-5)
    assert fit.teams().sort("team")["strength"].to_numpy() == pytest.approx(found[:-1], abs=1e-5)


def test_collinear_covariates_are_open_and_the_rest_is_kept():
    games = random_games(2, 5, 120).with_columns(x=np.random.default_rng(0).normal(size=120))
    with pytest.warns(bt.BTWarning, match=r"'x', 'twice' are open.*Drop a covariate"):
        both = games.with_columns(twice=2 * pl.col("x")).bt.fit(covariates=["x", "twice"])
    assert estimates(both, "x", "twice") == [None, None]
    assert_same(both.teams(), games.bt.fit(covariates=["x"]).teams(), 1e-8)


def test_a_trait_of_the_team_leaves_strengths_open():
    """With every covariate at 0, nothing tells a team's strength from its height."""
    games = table("a b home", "a b away", "a b home").with_columns(taller=0.3)
    with pytest.warns(bt.BTWarning, match="'taller' is open"):
        fit = games.bt.fit(covariates=["taller"])
    assert fit.pairs()["relation"].to_list() == ["incomparable"] * 2
    assert fit.predict(games)["p_home"].to_list() == pytest.approx([2 / 3] * 3)


def test_a_covariate_that_separates_is_infinite_and_is_explained():
    games = table("a b home", "a b away", "a b home", "b c home").with_columns(
        rested=pl.Series([0.0, 0.0, 2.5, 0.0])
    )
    with pytest.warns(bt.BTWarning, match="'rested' is infinite"):
        fit = games.bt.fit(covariates=["rested"])
    assert estimates(fit, "rested") == [np.inf]
    assert fit.predict(games)["p_home"].to_list() == pytest.approx([0.5, 0.5, 1, 1])
    assert fit.explain("a", "c").height == 2


def test_nearly_collinear_covariates_are_an_error_and_no_number():
    rng = np.random.default_rng(0)
    x = rng.normal(size=120)
    games = random_games(2, 5, 120).with_columns(x=x, near=x + 1e-8 * rng.normal(size=120))
    with pytest.raises(bt.BTError, match=r"could not be verified.*Leave out one"):
        games.bt.fit(covariates=["x", "near"])


@not_finite
def test_each_group_and_cut_off_is_fitted_as_it_is_alone():
    games = pl.concat(
        with_covariates(random_games(seed, 4, 40), seed).with_columns(
            league=seed, day=pl.int_range(pl.len())
        )
        for seed in range(3)
    )
    options = {"covariates": ["x", "z"], "neutral": "neutral", **MODELS[4]}
    fit = games.bt.fit(by="league", date="day", as_of=[7, 40], **options)
    for league, cut in fit.summary().select("league", "as_of").rows():
        alone = games.filter(pl.col("day") <= cut, league=league).bt.fit(**options)
        for frame in ("teams", "pairs", "coefficients"):
            found = getattr(fit, frame)().filter(league=league, as_of=cut).drop("league", "as_of")
            assert_same(found, getattr(alone, frame)(), 1e-7)


@pytest.mark.parametrize(
    ("limit", "remedy"),
    [
        ("DETAILED_VALUES", "Round the covariates"),
        ("OPEN_COEFFICIENT_TEAMS", "give the result away"),
        ("OPEN_COEFFICIENT_ROWS", "give the result away"),
    ],
)
def test_past_a_limit_the_fit_is_refused(limit, remedy, monkeypatch):
    monkeypatch.setattr(limits, limit, 3)
    sign = pl.col("result").replace_strict({"home": 1, "away": -1})
    games = random_games(0, 5, 60, tied=0).with_columns(giveaway=sign * pl.int_range(1, 61))
    with pytest.raises(bt.LimitError, match=f"the limit is 3.*{remedy}"):
        games.bt.fit(covariates=["giveaway"])
