"""Equivalent tables give the same answer, and hard ones still converge."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rerouted import rerouted
from tables import (
    COUNTS,
    MODELS,
    assert_same,
    assert_same_fit,
    every_model,
    random_games,
    varied_games,
)

import bt_polars as bt

seeds, models = st.integers(0, 10**6), st.sampled_from(MODELS)


@pytest.mark.slow
@given(seeds, models)
def test_row_order_changes_no_bit(seed, model):
    games = varied_games(seed)
    games = games.with_columns(weight=np.random.default_rng(seed).random(games.height))
    shuffled = games.sample(fraction=1, shuffle=True, seed=seed)
    first, second = (
        g.bt.fit(neutral="neutral", weight="weight", **model) for g in (games, shuffled)
    )
    assert first.teams().equals(second.teams())
    assert first.pairs().equals(second.pairs())


@given(seeds, models, st.sampled_from([pl.UInt8, pl.Int64, pl.Float64, pl.String, pl.Categorical]))
def test_the_spelling_and_dtype_of_ids_change_no_value(seed, model, dtype):
    games = varied_games(seed)
    numbers = np.random.default_rng(seed).permutation(256)[:6].tolist()
    names = {f"t{k:03d}": number for k, number in enumerate(numbers)}

    def renamed(*columns):
        ids = pl.col(*columns).replace_strict(names)
        return (ids.cast(pl.String) if dtype == pl.Categorical else ids).cast(dtype)

    first = games.bt.fit(neutral="neutral", **model)
    second = games.with_columns(renamed("home", "away")).bt.fit(neutral="neutral", **model)
    teams = first.teams().with_columns(renamed("team"))
    # Classes that tie in every respect can only be numbered by id.
    assert_same(teams.drop("class_id").sort("team"), second.teams().drop("class_id").sort("team"))
    assert_same(
        first.pairs().with_columns(renamed("home", "away")).sort("home", "away"), second.pairs()
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A home effect was asked for")
@given(seeds, models)
def test_rows_counts_and_weights_agree(seed, model):
    games = varied_games(seed)
    games = pl.concat([games, games.head(4), games.head(2)])
    rows = games.bt.fit(neutral="neutral", **model)
    weighted = games.group_by(games.columns).len().bt.fit(neutral="neutral", weight="len", **model)
    assert_same_fit(rows, weighted)
    assert_same_fit(rows, rows.tally().bt.fit(**COUNTS, **model))


@every_model
def test_groups_do_not_affect_each_other(model):
    parts = [varied_games(seed, 7).with_columns(g=pl.lit(seed)) for seed in range(12)]
    together = pl.concat(parts).bt.fit(by="g", neutral="neutral", **model)
    alone = [part.bt.fit(by="g", neutral="neutral", **model) for part in parts]
    for frame in ("teams", "pairs", "summary", "classes"):
        assert_same(getattr(together, frame)(), pl.concat(getattr(fit, frame)() for fit in alone))


@every_model
@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e15, 1e200])
def test_scaling_every_weight_changes_no_probability(model, scale):
    games = random_games(2, 6, 40)
    scaled = games.bt.fit(neutral="neutral", weight=pl.lit(scale), **model)
    assert scaled.summary()["converged"].all()
    assert_same(scaled.pairs(), games.bt.pairs(neutral="neutral", **model))


def counted(rows):
    return pl.DataFrame(rows, ["home", "away", "won", "lost"], orient="row").bt.fit(
        counts=("won", "lost")
    )


@pytest.mark.parametrize("odds", [1e6, 1e12, 1e18, 1e100])
def test_extreme_counts_give_the_closed_form(odds):
    # On a tree, each link's log odds are its own.
    fit = counted(
        [
            ("a", "b", odds, 1.0),
            ("b", "c", odds, odds),
            ("c", "d", 2.0, 1.0),
            ("d", "e", 1.0, 1 / odds),
        ]
    )
    assert fit.summary()["converged"].all()
    gaps = -np.diff(fit.teams().sort("team")["strength"].to_numpy())
    assert gaps == pytest.approx([np.log(odds), 0, np.log(2), np.log(odds)], abs=1e-9)


def test_a_team_held_only_by_two_upsets_lands_midway():
    chain = [(k, k + 1, 1e9, 1.0) for k in range(4)]
    fit = counted([*chain, (9, 0, 1.0, 0.0), (4, 9, 1.0, 0.0), (0, 8, 3.0, 1.0)])
    strength = dict(fit.teams().select("team", "strength").rows())
    assert strength[0] - strength[4] > 70
    assert strength[9] == pytest.approx((strength[0] + strength[4]) / 2, abs=1e-9)


@every_model
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:Weights count games")
def test_weights_of_many_magnitudes_converge(model, seed):
    games = random_games(seed, 8, 60)
    games = games.with_columns(weight=10 ** np.random.default_rng(seed).uniform(0, 8, 60))
    assert games.bt.fit(neutral="neutral", weight="weight", **model).summary()["converged"].all()


@pytest.mark.parametrize("length", [300, 20_000])
def test_a_long_chain_converges(length):
    won = np.random.default_rng(0).integers(1, 6, length).astype(float)
    fit = counted([(k, k + 1, wins, 1.0) for k, wins in enumerate(won)])
    assert fit.summary()["converged"].all()
    gaps = -np.diff(fit.teams().sort("team")["strength"].to_numpy())
    assert np.abs(gaps - np.log(won)).max() < 1e-9


def test_a_chain_closed_by_one_upset_converges():
    # The upset is all but impossible, so each link gives up one whole win to explain it.
    fit = counted([*[(k, k + 1, 9.0, 1.0) for k in range(2000)], (2000, 0, 1.0, 0.0)])
    gaps = -np.diff(fit.teams().sort("team")["strength"].to_numpy())
    assert np.abs(gaps - np.log(8 / 2)).max() < 1e-9


def test_a_fit_that_stops_short_says_so_and_spares_the_others():
    easy = pl.DataFrame({"home": ["a", "b"], "away": ["b", "a"], "result": "home", "g": "easy"})
    games = pl.concat([easy, random_games(0, 6, 40).drop("neutral").with_columns(g=pl.lit("hard"))])
    with pytest.warns(bt.BTWarning, match="did not converge for g=hard"):
        fit = rerouted(games.bt.fit(by="g"), newton_steps=2)
    assert fit.summary()["converged"].to_list() == [True, False]
    assert "NOT CONVERGED" in repr(fit)
