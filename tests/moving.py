"""Made-up leagues whose strengths move, and settings under which to track them."""

from datetime import date, timedelta

import numpy as np
import polars as pl

SCORES = ("home_score", "away_score")
START = date(2020, 1, 4)
FORECAST = ["home_strength", "away_strength", "home_sd", "away_sd", "p_home", "p_tie", "p_away"]

SETTINGS = {
    "drift": 0.4,
    "reversion": 0.2,
    "newcomer_sd": 0.8,
    "newcomer_level": -0.3,
    "experience": 0.1,
    "tie_rate": 0.25,
}
MARGINS = SETTINGS | {"margin_scale": 0.6, "margin_sd": 1.4, "margin_cap": 5.0}
STILL = SETTINGS | dict.fromkeys(["drift", "reversion", "newcomer_level", "experience"], 0.0)


def walk(teams, rounds, drift, seed=0, reversion=0.0, home=0.0, nu=0.0):
    """Everyone plays once a round, under the model itself. Gives the games and the strengths."""
    rng, parts, truth = np.random.default_rng(seed), [], []
    strength = rng.normal(0, 0.8, teams)
    for _ in range(rounds):
        first, second = rng.permutation(teams).reshape(2, -1)
        half = (strength[first] - strength[second] + home) / 2
        odds = np.cumsum([np.exp(-half), np.full(len(half), nu), np.exp(half)], axis=0)
        parts.append([first, second, (rng.random(len(half)) * odds[2] > odds).sum(axis=0)])
        truth.append(strength)
        strength = strength * np.exp(-reversion) + rng.normal(0, drift, teams)
    first, second, halves = np.hstack(parts)
    rounds = np.repeat(np.arange(rounds), teams // 2)
    games = pl.DataFrame({"round": rounds, "home": first, "away": second, "result": halves / 2})
    return games, np.array(truth)


def league(games=240, teams=10, dates=40, seed=0):
    """Goals in a ragged schedule: a team may play several times on a date, or not for weeks."""
    rng = np.random.default_rng(seed)
    strength, home = rng.normal(0, 0.4, teams), rng.integers(teams, size=games)
    away = (home + rng.integers(1, teams, games)) % teams
    lead = strength[home] - strength[away]
    weeks = np.sort(rng.integers(dates, size=games)).tolist()
    return pl.DataFrame(
        {
            "date": [START + timedelta(weeks=week) for week in weeks],
            "home": [f"t{team}" for team in home],
            "away": [f"t{team}" for team in away],
            "home_score": rng.poisson(np.exp(0.4 + lead / 2)),
            "away_score": rng.poisson(np.exp(0.1 - lead / 2)),
            "neutral": rng.random(games) < 0.2,
        }
    )


def tracked(games, margin=False, **options):
    given = {"date": "date", "scores": SCORES, "settings": MARGINS if margin else SETTINGS}
    if "neutral" in games.collect_schema():
        given["neutral"] = "neutral"
    return games.bt.track(margin=margin, **given | options)


def forecasts(track, games, **options):
    return track.predict(games, **options).select(FORECAST).to_numpy()
