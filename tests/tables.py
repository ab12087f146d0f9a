"""Tables and comparisons that many tests share."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

MODELS = [
    {"home_effect": home_effect, "ties": ties}
    for home_effect, ties in product(["none", "single", "team"], ["half", "single", "team"])
]
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: "-".join(model.values()))

SCORES = {"scores": ("home_score", "away_score")}
COUNTS = {"counts": ("home_wins", "away_wins", "ties"), "neutral": "neutral"}


def table(*games):
    """Games written as "a b home"."""
    return pl.DataFrame([game.split() for game in games], ["home", "away", "result"], orient="row")


def random_games(seed, teams=5, games=10, neutral=0.25, tied=0.25):
    """The first game has a home side, so no model warns that every game is neutral."""
    rng = np.random.default_rng(seed)
    home = rng.integers(teams, size=games)
    away = (home + rng.integers(1, teams, size=games)) % teams
    chances = np.r_[rng.dirichlet([3, 2]) * (1 - tied), tied]
    return pl.DataFrame(
        {
            "home": [f"t{k:03d}" for k in home],
            "away": [f"t{k:03d}" for k in away],
            "result": rng.choice(["home", "away", "tie"], games, p=chances),
            "neutral": (rng.random(games) < neutral) & (np.arange(games) > 0),
        }
    )


def varied_games(seed, most_teams=6):
    """From complete separation to overlap, with and without ties and neutral games."""
    rng = np.random.default_rng([seed, 1])
    teams = int(rng.integers(3, most_teams + 1))
    games = int(teams * rng.choice([0.7, 1, 1.5, 2, 3, 5]))
    return random_games(seed, teams, games, rng.choice([0, 0.3]), rng.choice([0, 0.2, 0.2, 0.5]))


def assert_same(left, right, tolerance=1e-9):
    assert_frame_equal(left, right, rel_tol=tolerance, abs_tol=tolerance)


def assert_same_fit(left, right):
    assert_same(left.summary().drop("iterations"), right.summary().drop("iterations"))
    assert_same(left.teams(), right.teams())
    assert_same(left.classes(), right.classes())
    for neutral in (False, True):
        assert_same(left.pairs(neutral), right.pairs(neutral))


def assert_rows(frame, expected, tolerance):
    """The frame has these rows, in the columns that they name."""
    assert frame.height == len(expected)
    for found, row in zip(frame.select(list(expected[0])).to_dicts(), expected, strict=True):
        wanted = {name: float(v) if v in ("inf", "-inf") else v for name, v in row.items()}
        assert found == pytest.approx(wanted, abs=tolerance)
