"""The short cuts of Newton's method change the number of steps, and no answer."""

import numpy as np
import polars as pl
import pytest
from rerouted import rerouted
from tables import MODELS, assert_same, random_games, varied_games


@pytest.mark.parametrize("model", [MODELS[0], MODELS[4], MODELS[4] | {"prior_sd": 1.0}], ids=str)
def test_a_cut_off_that_starts_from_the_one_before_ends_where_it_would_alone(model):
    """Teams join, and classes merge, from one cut-off to the next."""
    games = pl.concat(
        random_games(seed, 200, 1200).with_columns(league=seed, day=pl.int_range(pl.len()))
        for seed in range(2)
    )
    cuts = [100, 300, 600, 1190, 1200]
    fit = games.bt.fit(by="league", date="day", as_of=cuts, **model)
    for league, cut, taken in fit.summary().select("league", "as_of", "iterations").rows():
        alone = games.filter(pl.col("day") <= cut, league=league).bt.fit(**model)
        assert_same(fit.teams().filter(league=league, as_of=cut)[:, 2:], alone.teams())
        assert cut < 1200 or taken <= alone.summary()["iterations"][0]


@pytest.mark.filterwarnings("ignore:A home effect was asked for")
@pytest.mark.parametrize("prior_sd", [None, "auto"])
@pytest.mark.parametrize("setting", ["long_batch_rows", "cholesky_size"])
def test_groups_that_leave_their_batch_end_where_they_would_in_it(setting, prior_sd):
    games = pl.concat(varied_games(seed, 4).with_columns(league=seed) for seed in range(60))
    options = {"by": "league", "neutral": "neutral", "prior_sd": prior_sd, **MODELS[4]}
    together = games.bt.fit(**options)
    apart = rerouted(together, **{setting: 0})
    assert_same(apart.teams(), together.teams(), 1e-8)
    assert_same(apart.summary().drop("iterations"), together.summary().drop("iterations"), 1e-8)


def test_the_caller_may_have_numpy_raise_on_everything():
    """Odds of e⁻⁸⁰⁰ underflow, rightly."""
    chain = pl.DataFrame({"home": range(60), "away": range(1, 61), "won": 1e6, "lost": 1.0})
    with np.errstate(all="raise"):
        fit = chain.bt.fit(counts=("won", "lost"))
        assert fit.pairs()["p_home"].min() == 0
        assert fit.teams()["team"].to_list() == list(range(61))
        assert fit.leaderboard()["team"].to_list() == list(range(61))
        assert fit.intervals()["estimate"].is_finite().all()
        far = pl.DataFrame({"home": [0, 60], "away": [60, 0]})
        assert fit.predict(far)["p_home"].to_list() == [1, 0]
        assert fit.simulate(far, runs=10)["team"].len() > 1
