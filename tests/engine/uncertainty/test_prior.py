"""The optional prior, with a width that is given or chosen."""

import choix
import numpy as np
import polars as pl
import pytest
from rerouted import rerouted
from scipy.special import logsumexp
from scores import Scores, centred
from tables import MODELS, assert_same, every_model, random_games, table, varied_games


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
    reference = Scores(games.rows(), **model)

    theta = reference.mode(np.full(reference.size, sd))[0]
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
        varied_games(10 * seed + MODELS.index(model)).with_columns(g=seed) for seed in range(4)
    )
    exact, *wider = (
        games.bt.pairs(by="g", neutral="neutral", prior_sd=sd, **model).select("^p_.*$").to_numpy()
        for sd in (None, 10, 1e3, 1e5)
    )
    gaps = [np.nanmax(np.abs(odds - exact)) for odds in wider]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 1e-3


def widths(fit):
    return fit.coefficients().filter(pl.col("name").str.ends_with("prior_sd"))["estimate"]


@every_model
def test_the_chosen_widths_maximise_laplaces_approximation(model):
    games = random_games(4, 6, 40).with_columns(x=np.random.default_rng(0).choice([-1, 1], 40))
    fit = games.bt.fit(neutral="neutral", covariates=["x"], prior_sd="auto", **model)
    assert fit.summary()["converged"].all()
    games, _, unit = centred(games, model)
    reference = Scores(games.rows(), **model)
    own = np.array([True, model["home_effect"] == "team", model["ties"] == "team"])

    def evidence(rho):
        by_kind = np.full(3, 5.0)
        by_kind[own] = np.exp(rho)
        sd = np.append(np.repeat(by_kind, 6), 5 / unit)
        _, height, hessian = reference.mode(sd)
        return height - np.log(sd).sum() - np.linalg.slogdet(hessian)[1] / 2 - rho @ rho / 0.98

    rho = np.log(widths(fit).to_numpy())
    for step in 1e-3 * np.eye(own.sum()):
        up, down = evidence(rho + step), evidence(rho - step)
        assert max(up, down) < evidence(rho)
        assert abs(up - down) / 2e-3 < 1e-4


def test_each_group_and_cut_off_gets_the_width_that_it_would_alone():
    games = pl.concat(random_games(g, 6, 20 + 60 * g).with_columns(g=g) for g in range(3))
    games = games.with_columns(day=pl.int_range(pl.len()).over("g") % 2 + 1)
    options = {"prior_sd": "auto", "ties": "single", "teams": games["home"].unique()}
    found = games.bt.fit(by="g", date="day", as_of=[1, 2], **options).coefficients()
    for g, day in ((0, 1), (2, 1), (2, 2)):
        alone = games.filter(pl.col("day") <= day, g=g).bt.fit(**options).coefficients()
        assert_same(found.filter(g=g, as_of=day).drop("g", "as_of"), alone, 1e-7)


def test_a_group_without_results_keeps_a_width_of_one():
    games = pl.DataFrame({"home": "a", "away": "b", "result": [None, "home"], "g": [0, 1]})
    unplayed, played = widths(games.bt.fit(by="g", teams=["a", "b"], prior_sd="auto"))
    assert unplayed == 1 != played


@pytest.mark.parametrize("weight", [1e-6, 1, 1e6])
def test_a_width_is_found_where_the_results_are_all_forced_or_all_even(weight):
    for games in (table("a b home", "b c home"), table("a b tie", "b c tie")):
        fit = games.with_columns(n=weight).bt.fit(weight="n", prior_sd="auto")
        assert fit.summary()["converged"].all()
        assert 0.05 < widths(fit).item() < 20


def test_a_large_field_recovers_its_spread_with_probes_or_without():
    rng = np.random.default_rng(0)
    beta, home = rng.normal(0, 1.5, 450), rng.integers(450, size=6000)
    away = (home + rng.integers(1, 450, size=6000)) % 450
    won = rng.logistic(size=6000) < beta[home] - beta[away]
    games = pl.DataFrame({"home": home, "away": away, "result": np.where(won, "home", "away")})
    exact = widths(games.bt.fit(prior_sd="auto")).item()
    assert exact == pytest.approx(beta.std(), rel=0.05)
    probed = widths(rerouted(games.bt.fit(prior_sd="auto"), exact_prior_teams=0)).item()
    assert 0 < abs(probed / exact - 1) < 0.005


def test_established_names_lead_under_the_chosen_prior(data):
    matches = pl.read_parquet(data / "tennis2024.parquet")
    best = matches.bt.teams(winner="winner_id", loser="loser_id", prior_sd="auto").head(10)
    assert best["wins"].min() >= 30


@every_model
@pytest.mark.parametrize("prior_sd", [1.5, "auto"])
def test_a_long_roster_of_idle_teams_changes_no_fitted_value(model, prior_sd):
    games = pl.concat(random_games(g, 5, 30).with_columns(g=g) for g in range(3))
    options = {"by": "g", "neutral": "neutral", "prior_sd": prior_sd, **model}
    short, long = (games.bt.fit(teams=[f"idle{k}" for k in range(n)], **options) for n in (2, 40))
    assert_same(long.coefficients(), short.coefficients(), 1e-7)
    shown = short.teams()["team"].unique()
    assert_same(long.pairs(teams=shown), short.pairs(), 1e-7)
