"""Dates with many games, against the exact fit under the same prior."""

import numpy as np
import polars as pl
import pytest
from moving import STILL, forecasts, walk
from scipy.special import expit

import bt_polars as bt

ELO = 400 / np.log(10)
TEAMS = 40
SCHEDULES = {
    "round robin": np.triu_indices(TEAMS, 1),
    "chain": (np.arange(TEAMS - 1), np.arange(1, TEAMS)),
    "star": (np.zeros(TEAMS - 1, int), np.arange(1, TEAMS)),
    "two leagues and one link": np.hstack(
        [np.triu_indices(20, 1), np.add(np.triu_indices(20, 1), 20), [[0], [20]]]
    ),
}


def gap_to_the_fit(games, **options):
    """The largest difference in Elo points, with both centred."""
    track = games.bt.track(date=pl.lit(1), settings=STILL, **options).teams().sort("team")
    fit = games.bt.teams(prior_sd=STILL["newcomer_sd"], **options).sort("team")
    gap = (track["strength"] - fit["strength"]).to_numpy()
    return ELO * np.abs(gap - gap.mean()).max()


def counted(schedule, games, seed=0):
    rng, (home, away) = np.random.default_rng(seed), SCHEDULES[schedule]
    strength = np.linspace(2, -2, TEAMS) + rng.normal(0, 0.5, TEAMS)
    tied = rng.binomial(games, 0.2, len(home))
    won = rng.binomial(games - tied, expit(strength[home] - strength[away]))
    return pl.DataFrame({"home": home, "away": away, "w": won, "l": games - tied - won, "t": tied})


@pytest.mark.parametrize("games", [5, 300, 10**8])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_any_crowded_first_date_is_the_fit_under_the_same_prior(schedule, games):
    options = {"counts": ("w", "l", "t"), "home_effect": "none", "ties": "half"}
    assert gap_to_the_fit(counted(schedule, games), **options) < 0.01


@pytest.mark.parametrize("ties", ["half", "single"])
@pytest.mark.parametrize("home_effect", ["none", "single"])
def test_the_arena_on_one_date_is_the_fit(data, home_effect, ties):
    games = pl.read_csv(data / "arena_counts.csv").rename({"model_a": "home", "model_b": "away"})
    counts = ("wins_a", "wins_b", "ties")
    assert gap_to_the_fit(games, counts=counts, home_effect=home_effect, ties=ties) < 0.1


def test_the_sds_of_a_crowded_date_are_near_the_posteriors():
    games = counted("round robin", 50)
    options = {"counts": ("w", "l", "t"), "home_effect": "none", "ties": "half"}
    teams = games.bt.track(date=pl.lit(1), settings=STILL, **options).teams().sort("team")
    design = np.eye(TEAMS)[games["home"]] - np.eye(TEAMS)[games["away"]]
    p = expit(design @ teams["strength"].to_numpy())
    covariance = np.linalg.inv(np.eye(TEAMS) / 0.8**2 + design.T * (50 * p * (1 - p)) @ design)
    centred = np.eye(TEAMS) - 1 / TEAMS
    exact = np.sqrt(np.diag(centred @ covariance @ centred))
    assert teams["sd"].to_numpy() == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("weight", [1e5, 1e9])
def test_a_huge_weight_on_every_game_still_ranks_and_forecasts(weight):
    games, truth = walk(20, 60, 0.03, home=0.3, nu=0.6)
    plain, heavy = (games.bt.track(date="round", weight=pl.lit(w)) for w in (1, weight))
    found = heavy.teams().sort("team")["strength"].to_numpy()
    assert np.abs(found).max() < 5
    assert np.corrcoef(found, truth[-1])[0, 1] > 0.8
    late = games.filter(pl.col("round") >= 30)
    came = np.arange(late.height), (2 - 2 * late["result"]).cast(pl.Int64)
    losses = [-np.log(forecasts(track, late)[:, 4:][came]).mean() for track in (plain, heavy)]
    assert losses[1] < losses[0] + 0.05


@pytest.mark.slow
def test_crowded_contests_are_the_fit_too():
    rng = np.random.default_rng(0)
    entrant = np.array([rng.permutation(12)[:4] for _ in range(300)])
    time = np.linspace(-2, 2, 12)[entrant] - rng.gumbel(size=entrant.shape)
    entries = pl.DataFrame(
        {"race": np.repeat(np.arange(300), 4), "runner": entrant.ravel(), "time": time.ravel()}
    ).with_columns(place=pl.when(pl.col("time") < 1).then(pl.col("time").round()))
    form = {"contest": "race", "entrant": "runner", "place": "place"}
    settings = STILL | {"place_weight": 1, "pair_scale": 1}
    track = bt.track(entries, date=pl.lit(1), settings=settings, **form).teams().sort("team")
    exact = bt.fit(entries, prior_sd=0.8, **form).teams().sort("team")["strength"].to_numpy()
    assert track["strength"].to_numpy() == pytest.approx(exact - exact.mean(), abs=1e-4)
