"""A prior never decides a coefficient in silence, and a covariate's origin does not matter."""

import warnings

import numpy as np
import polars as pl
import pytest
from tables import assert_same, random_games

import bt_polars as bt
from bt_polars._engine.uncertainty.covariance import covariances


def with_effect(rows=600):
    """Each unit of `x` adds 0.4 to the log odds."""
    rng = np.random.default_rng(0)
    x = rng.integers(-3, 4, rows).astype(float)
    won = rng.logistic(size=rows) < 0.3 + 0.4 * x
    return random_games(0, 8, rows).with_columns(x=x, result=np.where(won, "home", "away"))


def row_of(fit, name):
    return fit.coefficients().filter(name=name)


@pytest.mark.parametrize("prior_sd", [None, 0.5, "auto"])
@pytest.mark.parametrize("home_effect", ["single", "team"])
@pytest.mark.parametrize("shift", [2010, -20240131])
def test_a_shift_beside_a_home_effect_moves_only_the_home_advantage(prior_sd, home_effect, shift):
    games = with_effect()
    shifted = games.with_columns(pl.col("x") + shift * ~pl.col("neutral"))
    options = {"neutral": "neutral", "home_effect": home_effect, "prior_sd": prior_sd}
    plain, moved = (table.bt.fit(covariates="x", **options) for table in (games, shifted))
    assert_same(row_of(plain, "x"), row_of(moved, "x"), 1e-7)
    assert_same(plain.predict(games).drop("x"), moved.predict(shifted).drop("x"), 1e-6)
    lost = shift * row_of(plain, "x")["estimate"].item()
    assert_same(
        plain.teams().sort("team").select("strength", pl.col("home_advantage") - lost),
        moved.teams().sort("team").select("strength", "home_advantage"),
        1e-6,
    )


@pytest.mark.parametrize("dense", [100, 0], ids=["dense", "large"])
def test_the_home_advantage_at_a_distant_zero_has_the_error_of_that_extrapolation(dense):
    games = with_effect().drop("neutral")
    near, far = (
        games.with_columns(pl.col("x") + shift).bt.fit(covariates="x", home_effect="single")
        for shift in (0, 50)
    )
    (covariance,) = covariances(near._solution)
    form = np.r_[np.zeros(8), 1, -50]
    expected = np.sqrt(form @ covariance.times(form[None, :, None])[0, :, 0])
    assert row_of(far, "home_advantage")["std_error"].item() == pytest.approx(expected)
    from_intervals = far.intervals().filter(quantity="home_advantage")["std_error"].item()
    assert from_intervals == pytest.approx(expected)
    (covariance,) = covariances(far._solution, dense)
    assert covariance.own[0, :, 1, 1] == pytest.approx(expected**2, rel=1e-4)


def test_the_trend_in_englands_home_advantage_survives_the_prior(data):
    games = pl.read_parquet(data / "england.parquet").filter(
        pl.col("Season").is_between(2000, 2021)
    )
    options = {"scores": ("hgoal", "vgoal"), "home_effect": "single", "ties": "single"}
    fit = games.bt.fit("home", "visitor", covariates="Season", prior_sd="auto", **options)
    assert row_of(fit, "Season")["estimate"].item() == pytest.approx(-0.012, abs=3e-4)


FIRST_WIN = (pl.col("result") == "home").cum_sum().eq(1) & (pl.col("result") == "home")


@pytest.mark.parametrize("prior_sd", [1, "auto"])
@pytest.mark.parametrize(
    "x",
    [
        pl.when(FIRST_WIN).then(9999).otherwise("x"),
        FIRST_WIN,
        pl.lit(0.1),
        pl.col("home").str.slice(1).cast(int) - pl.col("away").str.slice(1).cast(int),
    ],
    ids=["stray value", "separating", "constant", "trait of the team"],
)
def test_a_coefficient_that_the_prior_decides_is_named(x, prior_sd):
    games = with_effect().with_columns(x=x, z=np.random.default_rng(1).normal(size=600))
    with pytest.warns(bt.BTWarning, match="results for the coefficient of 'x' in") as caught:
        games.bt.fit(covariates=["x", "z"], home_effect="single", prior_sd=prior_sd)
    assert [found.message.code for found in caught] == ["prior-decides-coefficient"]


def test_so_is_one_that_many_games_keep_from_being_halved():
    games = with_effect(8000).with_columns(x=pl.when(FIRST_WIN).then(9999).otherwise("x"))
    with pytest.warns(bt.BTWarning, match="prior outweighs"):
        fit = games.bt.fit(covariates="x", prior_sd="auto")
    assert 0.25 < row_of(fit, "x")["estimate"].item() < 0.37


@pytest.mark.parametrize("prior_sd", [1, "auto"])
def test_covariates_with_no_effect_raise_no_alarm(prior_sd):
    noise = np.random.default_rng(2).normal(size=(2, 6000))
    games = pl.concat(with_effect(120).with_columns(g=g) for g in range(50))
    games = games.with_columns(x=noise[0], z=noise[0] + noise[1])
    with warnings.catch_warnings(action="error"):
        fit = games.bt.fit(by="g", covariates=["x", "z"], home_effect="single", prior_sd=prior_sd)
    assert fit.summary()["converged"].all()
