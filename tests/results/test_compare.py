"""`compare` against closed forms and the rank of the design, and the tally that refits."""

import warnings
from math import log

import numpy as np
import polars as pl
import pytest
from tables import COUNTS, assert_same, every_model, random_games, table, varied_games

import bt_polars as bt


def test_two_models_in_closed_form():
    games = table(*["a b home", "b a home"] * 8, *["a b away", "b a away"] * 2)
    found = bt.compare({"plain": games.bt.fit(), "home": games.bt.fit(home_effect="single")})
    plain, home = 20 * log(0.5), 16 * log(0.8) + 4 * log(0.2)
    assert found.row(0) == pytest.approx(("home", 2, home, 4 - 2 * home, 0))
    assert found.row(1) == pytest.approx(("plain", 1, plain, 2 - 2 * plain, 2 * (home - plain) - 2))


def identified(games, fit):
    """The rank of the differences between the scores of outcomes that stay possible."""
    ids = sorted({*games["home"], *games["away"]})
    rows = [np.zeros(3 * len(ids))]
    for game in fit.predict(games, fill=True).to_dicts():
        own, other = (np.eye(len(ids))[ids.index(game[side])] for side in ("home", "away"))

        def term(scope, team):
            return team if scope == "team" else np.eye(len(ids))[0] * (scope == "single")

        edge, none = 0.5 * (not game["neutral"]), 0 * own
        h = np.r_[own, edge * term(fit.home_effect, own), none]
        a = np.r_[other, -edge * term(fit.home_effect, other), none]
        tie = (h + a + np.r_[none, none, term(fit.ties, own) + term(fit.ties, other)]) / 2
        alive = [
            s for s, p in zip((h, a, tie), ("p_home", "p_away", "p_tie"), strict=True) if game[p]
        ]
        rows += [score - alive[0] for score in alive[1:]]
    return np.linalg.matrix_rank(np.array(rows))


@every_model
@pytest.mark.filterwarnings("ignore:A home effect was asked for")
def test_parameters_are_those_that_the_results_identify(model):
    for seed in range(6):
        games = varied_games(seed)
        fit = games.bt.fit(neutral="neutral", **model)
        assert bt.compare({"only": fit})["parameters"].item() == identified(games, fit)


def test_a_covariate_counts_as_the_home_effect_that_it_copies():
    games = random_games(0, games=80).with_columns(hosted=~pl.col("neutral"), g=np.arange(80) % 2)
    fits = {
        "home": games.bt.fit(by="g", neutral="neutral", home_effect="single"),
        "covariate": games.reverse().bt.fit(by="g", covariates=["hosted"]),
    }
    found = bt.compare(fits)
    assert found.select("g", "model", "parameters").rows() == [
        (g, name, 5) for g in (0, 1) for name in fits
    ]
    assert found["delta_aic"].max() < 1e-8


@pytest.mark.parametrize("extra", [{"home_effect": "single"}, {"covariates": ["x"]}])
def test_a_model_that_wins_by_its_uncounted_infinities_gets_a_warning(extra):
    # The only game off neutral ground is a home win, which an infinite home effect explains.
    games = table(*["a b home", "a b away"] * 3, "a b home").with_columns(x=np.arange(7) == 6)
    games = games.with_columns(neutral=~pl.col("x"))
    with warnings.catch_warnings(action="ignore"):
        fits = {"plain": games.bt.fit(), "rich": games.bt.fit(neutral="neutral", **extra)}
    with pytest.warns(bt.BTWarning, match="'rich' comes first only because.*'plain' is best"):
        found = bt.compare(fits)
    assert found.select("model", "parameters").rows() == [("rich", 1), ("plain", 1)]


def test_half_wins_compare_with_a_tie_model_only_if_no_game_was_tied():
    games = random_games(0, games=60, tied=0)
    found = bt.compare({"half": games.bt.fit(), "single": games.bt.fit(ties="single")})
    assert found["delta_aic"].max() < 1e-8


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda games: games.bt.fit(ties="single"), "third outcome"),
        (lambda games: games.bt.fit(prior_sd=1), "has a prior"),
        (lambda games: games.head(59).bt.fit(), "other games"),
        (lambda games: games.with_columns(w=2).bt.fit(weight="w"), "same weights"),
        (lambda games: games.with_columns(away=pl.lit("z")).bt.fit(), "only the second has 'z'"),
        (lambda games: games.bt.fit(by="neutral"), "different groups"),
        (lambda games: games.bt.teams(), "dict of names and fits"),
    ],
)
def test_likelihoods_that_cannot_be_compared_are_refused(other, message):
    games = random_games(0, games=60)
    with pytest.raises(bt.OptionError, match=message):
        bt.compare({"first": games.bt.fit(), "second": other(games)})


def test_the_tally_keeps_covariates_and_clusters_and_gives_the_same_fit():
    rng = np.random.default_rng(0)
    games = random_games(0, games=300).with_columns(
        rest=rng.integers(-1, 2, 300), judge=rng.choice(list("pqrstu"), 300)
    )
    details = {"covariates": ["rest"], "cluster": "judge", "home_effect": "single"}
    fit = games.bt.fit(neutral="neutral", **details)
    tally = fit.tally()
    assert tally.columns[-2:] == ["rest", "judge"]
    assert tally.height == games.n_unique(["home", "away", "neutral", "rest", "judge"])
    again = tally.bt.fit(**COUNTS, **details)
    assert_same(again.leaderboard(), fit.leaderboard())
    assert_same(again.coefficients(), fit.coefficients())


def test_a_cluster_overwrites_no_column_of_the_tally():
    games = random_games(0, games=100)
    tally = games.bt.fit(neutral="neutral", cluster="home").tally()
    assert tally.columns[-1] == "cluster"
    assert_same(tally[:, :-1], games.bt.fit(neutral="neutral").tally())
