"""The filter and its tuning, against quadrature, closed forms and leagues of known drift."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from moving import MARGINS, SCORES, SETTINGS, START, STILL, league, tracked, walk
from scipy.special import expit

import bt_polars as bt

GRID = np.linspace(-9, 9, 721)
NU = 2 * STILL["tie_rate"] / (1 - STILL["tie_rate"])


def chances(u, nu):
    odds = np.stack([np.exp(u / 2), np.full_like(u, nu), np.exp(-u / 2)])
    return dict(zip("WTL", odds / odds.sum(axis=0), strict=True))


def normal(x, sd):
    return np.exp(-0.5 * (x / sd) ** 2)


def moments(density, x):
    mean = (density * x).sum() / density.sum()
    return mean, np.sqrt((density * (x - mean) ** 2).sum() / density.sum())


def duel(results, rounds, ties, **settings):
    games = pl.DataFrame({"round": rounds, "result": list(results)})
    games = games.with_columns(home=pl.lit("a"), away=pl.lit("b"))
    return games.bt.track(date="round", home_effect="none", ties=ties, settings=STILL | settings)


@pytest.mark.parametrize("sd", [0.5, 1.0, 1.5])
@pytest.mark.parametrize(
    ("results", "ties"),
    [("W", "half"), ("WWL", "half"), ("L", "single"), ("T", "single"), ("WTW", "single")],
)
def test_one_dates_belief_is_close_to_the_posterior_by_quadrature(results, ties, sd):
    p = chances(GRID, NU * (ties == "single"))
    posterior = normal(GRID, sd * 2**0.5) * np.prod([p[result] for result in results], axis=0)
    mean, spread = moments(posterior, GRID)
    found = duel(results, [1] * len(results), ties, newcomer_sd=sd).teams().sort("team")
    assert found["strength"].to_list() == pytest.approx([mean / 2, -mean / 2], abs=0.05 * spread)
    assert np.hypot(*found["sd"]) == pytest.approx(spread, rel=0.05)


@pytest.mark.parametrize("drift", [0.02, 0.15])
def test_a_drifting_duel_follows_the_filter_by_quadrature(drift):
    results, sd = "WWLWWWLWLLLWLLLLWLWWWWLWWWWLWW", 0.8
    history = duel(results, range(len(results)), "half", drift=drift, newcomer_sd=sd).history()
    a, b = (history.filter(team=team) for team in "ab")
    beliefs = zip(results, a["strength"] - b["strength"], np.hypot(a["sd"], b["sd"]), strict=True)
    density, step = normal(GRID, sd * 2**0.5), normal(GRID, drift * 2**0.5)
    for result, lead, doubt in beliefs:
        density = density * chances(GRID, 0)[result]
        mean, spread = moments(density, GRID)
        assert lead == pytest.approx(mean, abs=0.1 * spread)
        assert doubt == pytest.approx(spread, rel=0.05)
        density = np.convolve(density / density.sum(), step, "same")


def test_the_sds_of_a_round_robin_are_those_of_the_full_covariance():
    teams, rounds, noise = 4, 20, 1.4 / 0.6
    home, away = np.tile(np.triu_indices(teams, 1), rounds)
    games = pl.DataFrame({"date": range(len(home)), "home": home, "away": away})
    games = games.with_columns(home_score=1, away_score=1)
    sd = tracked(games, True, home_effect="none", settings=MARGINS | STILL).teams()["sd"]
    design, gap = np.eye(teams)[home] - np.eye(teams)[away], np.array([1, -1, 0, 0])
    exact = gap @ np.linalg.solve(np.eye(teams) / 0.8**2 + design.T @ design / noise**2, gap)
    assert np.hypot(*sd[:2]) == pytest.approx(exact**0.5, rel=0.03)


@pytest.mark.parametrize("ties", ["half", "single"])
def test_a_forecast_is_close_to_the_mean_over_its_beliefs(ties):
    track = duel("WWWWTW", range(6), ties, drift=0.1)
    fixtures = pl.DataFrame({"round": [6, 30, 200], "home": "a", "away": "b"})
    nu = np.exp(track.summary()["tie_propensity"].fill_null(-np.inf).item())
    for row in track.predict(fixtures).iter_rows(named=True):
        lead, sd = (
            row["home_strength"] - row["away_strength"],
            np.hypot(row["home_sd"], row["away_sd"]),
        )
        weights = normal(GRID - lead, sd)
        exact = [p @ weights / weights.sum() for p in chances(GRID, nu).values()]
        assert [row["p_home"], row["p_tie"], row["p_away"]] == pytest.approx(exact, abs=0.02)


def test_a_margin_is_a_normal_observation():
    games = pl.DataFrame({"date": [1], "home": "a", "away": "b", "home_score": 3, "away_score": 1})
    track = tracked(games, True, home_effect="none", settings=MARGINS | STILL)
    seen, scale, prior = 5 * np.tanh(2 / 5), 0.6, 0.8**2
    gain = prior * scale / (2 * prior * scale**2 + 1.4**2)
    assert track.teams()["strength"].to_list() == pytest.approx([gain * seen, -gain * seen])
    difference = 1 / (1 / (2 * prior) + (scale / 1.4) ** 2)
    assert track.teams()["sd"].to_list() == pytest.approx([(difference / 2) ** 0.5] * 2)


@pytest.mark.parametrize("reversion", [0.0, 0.05])
def test_an_idle_belief_follows_the_ornstein_uhlenbeck_process(reversion):
    track = duel("W", [0], "half", drift=0.1, reversion=reversion)
    later = track.predict(pl.DataFrame({"round": [12], "home": "a", "away": "b"}))
    strength, sd = track.teams().select("strength", "sd").row(0)
    kept = np.exp(-12 * reversion)
    added = 0.1**2 * ((1 - kept**2) / (2 * reversion) if reversion else 12)
    assert later["home_strength"].item() == pytest.approx(strength * kept)
    assert later["home_sd"].item() == pytest.approx(np.sqrt((sd * kept) ** 2 + added))


def test_the_newcomers_level_is_against_a_team_of_100_games():
    track = duel("WL" * 50, range(100), "half", newcomer_sd=0, newcomer_level=-0.7, experience=0.3)
    with pytest.warns(bt.BTWarning, match="never seen"):
        row = track.predict(pl.DataFrame({"round": [100], "home": "new", "away": "a"}))
    assert (row["home_strength"] - row["away_strength"]).item() == pytest.approx(-0.7)


@pytest.mark.parametrize(("drift", "reversion"), [(0.04, 0.0), (0.2, 0.03)])
def test_simulated_drift_is_recovered_and_the_sds_are_honest(drift, reversion):
    games, truth = walk(300, 120, drift, reversion=reversion, home=0.4, nu=0.7)
    track = games.bt.track(date="round")
    assert track.settings["drift"] == pytest.approx(drift, rel=0.2)
    assert track.settings["reversion"] == pytest.approx(reversion, abs=0.008)
    assert track.settings["newcomer_sd"] == pytest.approx(0.8, rel=0.2)
    shared = track.summary().select("home_advantage", pl.col("tie_propensity").exp()).row(0)
    assert shared == pytest.approx((0.4, 0.7), abs=0.08)
    rows = track.predict(games)
    at, home, away = (rows[name].to_numpy() for name in ("round", "home", "away"))
    error = (rows["home_strength"] - rows["away_strength"]) - (truth[at, home] - truth[at, away])
    assert (error.abs() < 1.645 * np.hypot(rows["home_sd"], rows["away_sd"])).mean() == (
        pytest.approx(0.9, abs=0.03)
    )


def test_the_margins_scale_and_noise_are_recovered():
    games, truth = walk(100, 60, 0.1)
    at, home, away = (games[name].to_numpy() for name in ("round", "home", "away"))
    # Logistic noise makes the winner's chance the model's own.
    margin = 7 * np.random.default_rng(1).logistic(truth[at, home] - truth[at, away])
    games = games.with_columns(margin=margin)
    scores = ("margin", pl.lit(0))
    found = games.bt.track(date="round", scores=scores, margin=True, settings={"margin_cap": 1e3})
    assert found.settings["margin_scale"] == pytest.approx(7, rel=0.12)
    assert found.settings["margin_sd"] == pytest.approx(7 * np.pi / 3**0.5, rel=0.05)
    plain = games.bt.track(date="round", scores=scores)
    assert found.summary()["log_loss"].item() < plain.summary()["log_loss"].item() - 0.003


@pytest.mark.parametrize("games", [30, 1e4, 1e12])
def test_heavy_counts_on_one_date_approach_the_exact_fit(games):
    strength, (home, away) = np.array([2.5, 1, 0.5, -1, -3]), np.triu_indices(5, 1)
    p = expit(strength[home] - strength[away])
    counts = pl.DataFrame({"home": home, "away": away, "w": games * p, "l": games * (1 - p)})
    track = counts.bt.track(
        date=pl.lit(1), counts=("w", "l"), home_effect="none", ties="half", settings=STILL
    )
    exact = counts.bt.teams(counts=("w", "l"), prior_sd=0.8)["strength"].to_numpy()
    found = track.teams()["strength"].to_numpy()
    assert found - found.mean() == pytest.approx(exact, abs=0.25 if games < 1e6 else 0.01)


def test_an_unbeaten_run_stays_finite_and_short_of_certainty():
    track = duel("W" * 600, range(600), "single", **SETTINGS)
    chance = track.predict(pl.DataFrame({"round": [600], "home": "a", "away": "b"}))
    assert 0.5 < chance["p_home"].item() < 1
    games = pl.DataFrame({"round": range(600), "home": "a", "away": "b", "result": "W"})
    with pytest.warns(bt.BTWarning, match="on both sides"):
        rows = games.bt.track(date="round").predict(games)
    assert 0.99 < rows["p_home"][-1] < 1
    assert rows["home_strength"].max() < 10


def test_decades_of_absence_leave_a_team_uncertain_and_still_finite():
    games = league()
    back = games.head(1).with_columns(date=date(2080, 1, 1), home_score=0, away_score=1)
    with pytest.warns(bt.BTWarning, match="A game is dated 2080-01-01, long after"):
        track = tracked(
            pl.concat([games, back], how="vertical_relaxed"), settings=STILL | {"drift": 0.3}
        )
    before = track.predict(back).row(0, named=True)
    assert before["home_sd"] == pytest.approx(0.3 * 60**0.5, rel=0.03)
    assert 0.3 < before["p_home"] < 0.6
    after = track.teams().filter(team=before["home"]).row(0, named=True)
    assert 0.3 < before["home_strength"] - after["strength"] < before["home_sd"]
    assert 0.7 * before["home_sd"] < after["sd"] < before["home_sd"]


def test_a_score_of_149_nil_counts_little_more_than_any_rout():
    games, found = league(), []
    for goals in (1, 8, 149):
        rout = games.head(1).with_columns(
            date=START + timedelta(weeks=41), home_score=goals, away_score=0
        )
        both = pl.concat([games, rout], how="vertical_relaxed")
        track = bt.track(both, date="date", scores=SCORES, margin=True)
        found.append(track.teams().filter(team=rout["home"].item())["strength"].item())
    assert found[0] < found[1] < found[2] < found[1] + 0.1
