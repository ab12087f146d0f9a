"""The answers themselves: stored cases, a brute-force reference and closed forms."""

import json
import warnings
from math import log
from pathlib import Path

import polars as pl
import pytest
from reference import Reference
from tables import MODELS, assert_rows, every_model, table, varied_games

import bt_polars as bt

CASES = [
    json.loads(line)
    for path in sorted((Path(__file__).parents[1] / "cases").glob("*.jsonl"))
    for line in path.read_text().splitlines()
]


def test_all_the_cases_are_here():
    assert len(CASES) == 128


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A home effect was asked for")
        games = pl.DataFrame(case["games"])
        fit = games.bt.fit(neutral="neutral", home_effect=case["home_effect"], ties=case["ties"])
    assert_rows(fit.summary(), [case["summary"] | {"converged": True}], 1e-6)
    assert_rows(fit.teams().sort("team"), case["teams"], 1e-6)
    assert_rows(fit.pairs(), case["pairs"], 1e-6)


@pytest.mark.slow
@every_model
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_brute_force(model, seed):
    check_against_brute_force(varied_games(100 * seed + MODELS.index(model)), model)


def check_against_brute_force(games, model):
    summary, teams, hosted, neutral = Reference(games.rows(), **model).answer()
    fit = bt.fit(games, neutral="neutral", **model)
    assert_rows(fit.summary(), [summary], 1e-8)
    assert_rows(fit.teams().sort("team"), teams, 1e-8)
    assert_rows(fit.pairs(), hosted, 1e-8)
    assert_rows(fit.pairs(neutral=True), neutral, 1e-8)

    class_of = dict(fit.teams().select("team", "class_id").rows())
    above = {
        (class_of[r["home"]], class_of[r["away"]]) for r in neutral if r["relation"] == "dominates"
    }
    direct = {
        (a, b)
        for a, b in above
        if not any((a, c) in above and (c, b) in above for c in class_of.values())
    }
    found = {
        (a, b) for a, below in fit.classes().select("class_id", "dominates").rows() for b in below
    }
    assert found == direct


def test_two_teams_have_a_closed_form():
    counts = pl.DataFrame({"home": ["a", "b"], "away": ["b", "a"], "won": [6, 3], "lost": [2, 4]})
    fit = counts.bt.fit(counts=("won", "lost"), home_effect="single")
    # The log odds are gap + η at a's ground and η − gap at b's.
    assert fit.summary()["home_advantage"][0] == pytest.approx((log(3) + log(0.75)) / 2, abs=1e-12)
    assert fit.teams()["strength"][0] == pytest.approx((log(3) - log(0.75)) / 4, abs=1e-12)


def test_paper_example_1():
    fit = table("a b home", "b a home", "c a away", "c d home", "d c home").bt.fit()
    assert fit.teams()["rrwp"].round(3).to_list() == [0.833, 0.833, 0.167, 0.167]
    assert fit.teams()["rank"].to_list() == [1, 1, 3, 3]
    assert fit.classes().select("teams", "dominates").rows() == [
        (["a", "b"], [2]),
        (["c", "d"], []),
    ]


def test_paper_example_2():
    games = table("a b home", "b a home", "c a away", "c d home", "d c home")
    fit = games.bt.fit(home_effect="single")
    assert fit.teams().sort("team")["rrwp"].round(3).to_list() == [0.75, 0.667, 0.25, 0.333]
    others = (
        fit.pairs().filter(pl.col("relation") != "dominates").select("home", "away", "relation")
    )
    assert others.rows() == [
        ("c", "a", "dominated"),
        ("c", "b", "incomparable"),
        ("d", "a", "incomparable"),
        ("d", "b", "incomparable"),
    ]


@pytest.mark.parametrize(
    ("ties", "published"),
    [
        ("single", [(0.464, 0.126, 0.410), (0.513, 0.101, 0.385), (0.316, 0.229, 0.455)]),
        ("team", [(0.210, 0.040, 0.750), (0.790, 0.210, 0.0), (0.210, 0.290, 0.500)]),
    ],
)
def test_paper_example_3(ties, published):
    games = table("a b away", *["a b tie"] * 3, *["a c home"] * 4, *["b c away", "b c tie"] * 2)
    fit = games.bt.fit(ties=ties)
    pairs = fit.pairs().filter(pl.col("home") < pl.col("away")).select("p_home", "p_away", "p_tie")
    assert pairs.rows() == [pytest.approx(row, abs=6e-4) for row in published]
    assert fit.teams()["rrwp"].to_list() == pytest.approx([0.6875, 0.4375, 0.375], abs=1e-9)
