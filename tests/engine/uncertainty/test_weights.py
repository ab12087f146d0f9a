"""Weights that cannot be counts give no narrow intervals."""

import polars as pl
import pytest
from tables import assert_same, random_games

import bt_polars as bt

BOOTSTRAP = {"method": "bootstrap", "samples": 200}
GAMES = random_games(0, 20, 380).unique(["home", "away"], maintain_order=True)


def weighing(total, **options):
    return GAMES.with_columns(w=total / GAMES.height).bt.fit(weight="w", **options)


@pytest.mark.parametrize("total", [1, 10])
def test_weights_scaled_to_a_small_total_resample_as_whole_games_with_a_warning(total):
    with pytest.warns(bt.BTWarning, match="Weights count games") as caught:
        scaled = weighing(total).intervals(**BOOTSTRAP)
    assert caught[0].message.code == "weights-not-counts"
    assert_same(scaled, GAMES.bt.fit().intervals(**BOOTSTRAP), 1e-5)


def test_under_a_prior_they_leave_the_bootstrap_null():
    with pytest.warns(bt.BTWarning, match="each interval is null"):
        found = weighing(1, prior_sd=1).intervals(**BOOTSTRAP)
    assert found["low"].is_null().all()


def test_a_team_whose_games_all_weigh_little_keeps_an_interval_around_its_estimate():
    is_old = (pl.col("home") == "t000") | (pl.col("away") == "t000")
    games = GAMES.with_columns(w=pl.when(is_old).then(1e-3).otherwise(1))
    found = games.bt.fit(weight="w").intervals(**BOOTSTRAP).filter(team="t000", quantity="rrwp")
    estimate, low, high = found.select("estimate", "low", "high").row(0)
    assert low + 0.1 < estimate < high - 0.1
