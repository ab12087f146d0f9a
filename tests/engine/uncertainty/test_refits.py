"""The quick route for resamples gives what solving each from nothing does."""

import numpy as np
import polars as pl
import pytest
from rerouted import rerouted
from tables import assert_same, random_games

from bt_polars._engine.uncertainty import refits

SHARED = [
    {"home_effect": home_effect, "ties": ties}
    for home_effect in ("none", "single")
    for ties in ("half", "single")
]


def settled_by_refits(fit, monkeypatch, samples=12, **routes):
    """Checks that both routes agree, and tells which resamples the quick one settled."""
    how, settled, call = {"method": "bootstrap", "samples": samples}, [], refits.Refits.__call__

    def watched(*arguments):
        theta = call(*arguments)
        settled.append(theta is not None)
        return theta

    monkeypatch.setattr(refits.Refits, "__call__", watched)
    general = rerouted(fit, refit_teams=range(0)).intervals(**how)
    assert not settled
    assert_same(rerouted(fit, refit_teams=range(1000), **routes).intervals(**how), general)
    return settled


@pytest.mark.parametrize("model", SHARED, ids=str)
@pytest.mark.parametrize("cluster", [None, "judge"])
def test_resamples_that_split_classes_and_lose_teams(model, cluster, monkeypatch):
    games = random_games(1, 40, 200, tied=0.15).with_columns(judge=pl.int_range(200) % 50)
    fit = games.bt.fit(neutral="neutral", cluster=cluster, teams=["absent"], **model)
    assert sum(settled_by_refits(fit, monkeypatch)) >= 10


@pytest.mark.filterwarnings("ignore:A home effect was asked for")
@pytest.mark.parametrize("model", SHARED, ids=str)
def test_resamples_in_which_shared_parameters_run_away(model, monkeypatch):
    games = pl.concat(random_games(g, 4, 3 + 3 * g, tied=0.1).with_columns(g=g) for g in range(6))
    assert any(settled_by_refits(games.bt.fit(by="g", neutral="neutral", **model), monkeypatch))


@pytest.mark.filterwarnings("ignore:Weights count games")
@pytest.mark.parametrize("weights", [[1e-42], [1e9], [1e-7, 1]], ids=str)
def test_extreme_weights_are_left_to_newtons_method(weights, monkeypatch):
    games = random_games(2, 8, 120).with_columns(n=np.resize(weights, 120), c=np.arange(120) // 2)
    fit = games.bt.fit(neutral="neutral", home_effect="single", weight="n", cluster="c")
    assert settled_by_refits(fit, monkeypatch) == [False] * 12


def test_resamples_that_do_not_settle_in_time_are_left_too(monkeypatch):
    fit = random_games(2, 8, 120).bt.fit()
    assert settled_by_refits(fit, monkeypatch, refit_steps=2) == [False] * 12


def test_every_resample_of_the_internationals_takes_the_quick_route(data, monkeypatch):
    fit = pl.read_csv(data / "international_results.csv").bt.fit(
        "home_team",
        "away_team",
        scores=("home_score", "away_score"),
        neutral="neutral",
        home_effect="single",
        ties="single",
    )
    assert settled_by_refits(fit, monkeypatch, 4) == [True] * 4
