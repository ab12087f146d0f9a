"""The covariance itself: against a dense reference, and large against dense."""

import numpy as np
import polars as pl
import pytest
from scores import Scores, centred
from tables import every_model, random_games

from bt_polars._engine.uncertainty.covariance import covariances
from bt_polars._engine.uncertainty.large import Large


def whole(covariance):
    return covariance.times(np.eye(covariance.size)[None])[0]


@every_model
def test_blocks_products_and_draws_follow_the_inverse_of_the_hessian(model):
    games = random_games(5, 4, 30, tied=0.3 * (model["ties"] != "half"))
    games = games.with_columns(x=np.random.default_rng(0).choice([-3, 3], 30))
    fit = games.bt.fit(neutral="neutral", covariates=["x"], prior_sd=1.5, **model)
    games, centre, unit = centred(games, model)
    reference = Scores(games.rows(), **model)
    inverse = np.linalg.inv(reference.mode(np.append(np.full(12, 1.5), 1.5 / unit))[2])
    kinds = ("beta", "eta", "lambda")
    axes = np.array([[reference.parameter(k, team) for k in kinds] for team in reference.teams])
    axes[:, 1, -1] = -centre

    (covariance,) = covariances(fit._solution)
    assert covariance.own[0] == pytest.approx(axes @ inverse @ axes.mT)
    last = np.eye(covariance.size)[None, :, -1:]
    with_x = covariance.by_team(covariance.times(last))[:, 0, :, 0]
    assert with_x == pytest.approx((axes @ inverse[-1]).T)
    draws = covariance.draws(np.random.default_rng(0), 20_000)[0]
    sd = np.sqrt(whole(covariance).diagonal())
    assert np.abs((np.cov(draws) - whole(covariance)) / np.outer(sd, sd)).max() < 0.04


def field(shape, teams=150, games=2500):
    """Uneven activity, with some teams unbeaten; in a band, only neighbours meet."""
    rng = np.random.default_rng(0)
    busy = rng.lognormal(0, 1.2 * (shape != "band"), teams)
    home, away = rng.choice(teams, (2, games), p=busy / busy.sum())
    if shape == "band":
        away = np.minimum(home + 1, teams - 1)
    if shape == "islands":
        away = np.where(np.arange(games) < 10, away, away // 3 * 3 + home % 3)
    return pl.DataFrame(
        {
            "home": home,
            "away": away,
            "result": rng.choice(["home", "away", "tie"], games, p=[0.4, 0.3, 0.3]),
            "x": rng.normal(0, 100, games),
            "judge": rng.integers(30, size=games),
        }
    ).filter(home != away)


@pytest.mark.parametrize(
    ("games", "options"),
    [
        (field("mixed"), {"ties": "single", "home_effect": "single", "covariates": ["x"]}),
        (field("mixed"), {"ties": "team", "home_effect": "team", "prior_sd": 1}),
        (field("mixed"), {"cluster": "judge", "prior_sd": 30}),
        (field("islands"), {}),
        (field("band", 300, 9000), {"ties": "single"}),
    ],
    ids=["shared", "own", "clusters", "islands", "band"],
)
def test_a_large_groups_errors_are_within_a_twentieth(games, options):
    solution = games.bt.fit(**options)._solution
    (dense,), (large,) = covariances(solution), covariances(solution, dense=0)
    assert isinstance(large.matrix, Large)
    matrix, teams = whole(dense), solution.games.n_teams

    average = np.zeros(dense.size)
    main = solution.scale == np.bincount(solution.scale).argmax()
    average[:teams] = main * solution.games.record.sum(axis=0)
    average /= average.sum()
    moved = matrix @ average
    assert large.times(average[None, :, None]).ravel() == pytest.approx(moved, rel=1e-4, abs=1e-6)

    found, exact = large.own[0].copy(), dense.own[0].copy()
    for own in (found, exact):
        own[:, 0, 0] += main * (average @ moved - 2 * moved[:teams])
    assert np.sqrt(np.einsum("tkk->tk", found)) == pytest.approx(
        np.sqrt(np.einsum("tkk->tk", exact)), rel=0.05
    )
    sd = np.sqrt(np.einsum("tkk->tk", exact))
    assert (np.abs(found - exact) <= 0.1 * sd[:, None] * sd[:, :, None] + 1e-12).all()


def test_a_large_group_gives_the_same_errors_each_time_and_draws_that_match():
    solution = field("mixed", 40, 600).bt.fit(prior_sd=1)._solution
    first, second = (next(covariances(solution, dense=0)) for _ in range(2))
    assert (first.own == second.own).all()
    draws = first.draws(np.random.default_rng(0), 2000)[0]
    assert draws.var(axis=1) == pytest.approx(whole(first).diagonal(), rel=0.12)
