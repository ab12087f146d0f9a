"""Published tables, real scores and real tournaments."""

import runpy
from importlib import import_module
from pathlib import Path

import polars as pl
import pytest

import bt_polars  # noqa: F401

ROOT = Path(__file__).parents[3]
GOALS = ("home_goals", "away_goals")


@pytest.fixture
def measured(data, monkeypatch):
    """The code that gives the manual's figures."""
    monkeypatch.syspath_prepend(ROOT)
    return import_module("benchmarks.seasons")


@pytest.mark.parametrize(
    ("league", "tiebreak", "deduction", "differing"),
    [
        ("Premier League", [], (2009, "Portsmouth", -9), set()),
        # In these two seasons the table and the games come from sources that disagree.
        (
            "La Liga",
            ["head_to_head", "head_to_head_difference"],
            (2014, "UD Almeria", -3),
            {2003, 2004},
        ),
    ],
)
def test_twenty_published_tables(data, league, tiebreak, deduction, differing):
    games = pl.read_parquet(data / "league_games.parquet").filter(league=league)
    found = games.bt.fit(scores=GOALS, by="season", ties="single").simulate(
        games,
        keep_played=True,
        points=(3, 1, 0),
        tiebreak=[*tiebreak, "difference", "scored"],
        standings=pl.DataFrame([deduction], ["season", "team", "points"], orient="row"),
        runs=1,
    )
    published = pl.read_csv(data / "league_tables.csv").filter(league=league)
    published = published.sort("season", "position")
    assert found["season"].n_unique() == 20
    assert set(found.filter(found["team"] != published["team"])["season"]) == differing
    agreed = ~found["season"].is_in(list(differing))
    assert (found["points"] == published["points"]).filter(agreed).all()
    assert (found["p_rank"].list.max() == 1).all()


def test_every_nhl_total(data):
    games = pl.read_csv(data / "nhl_games.csv")
    fit = games.bt.fit(scores=GOALS, by="season")
    found = fit.simulate(games, keep_played=True, overtime="decided", runs=1)
    both = found.join(pl.read_csv(data / "nhl_standings.csv"), ["season", "team"])
    assert both.height == 180
    assert (both["points"] == both["points_right"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("league", ["Premier League", "La Liga", "NHL"])
def test_borrowed_scores_and_overtime_match_the_real_ones(data, measured, league):
    if league == "NHL":
        games, overtime = pl.read_csv(data / "nhl_games.csv"), pl.col("decided") != "REG"
    else:
        games, overtime = pl.read_parquet(data / "league_games.parquet").filter(league=league), None
    real, simulated = (
        found.row(0, named=True) for found in measured.second_halves(games, overtime)
    )
    for name, value in real.items():
        assert simulated[name] == pytest.approx(value, rel=0.08 if "teams" in name else 0.04), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chances", "forecasts", "most"),
    [("ncaa_chances", 2040, 0.0725), ("world_cup_chances", 480, 0.106)],
)
def test_the_brier_score_of_real_tournaments(measured, chances, forecasts, most):
    found = measured.brier(getattr(measured, chances)())
    assert found["forecasts"] == forecasts
    assert found["ours"] < most


@pytest.mark.slow
def test_the_world_cup_example_uses_no_later_game(data):
    example = runpy.run_path(str(ROOT / "examples" / "world_cup.py"))
    track, rounds = example["forecast"](data / "international_results.csv")
    sums = rounds.group_by("round", maintain_order=True).agg(pl.sum("p_reach"))["p_reach"]
    assert sums.to_list() == pytest.approx([16, 8, 4, 2])
    assert rounds.filter(round="final")["team"].head(2).to_list() == ["Brazil", "Argentina"]
    assert track.history()["date"].max() < example["FIRST_DAY"]


def test_the_real_groups_and_winners_leave_one_champion(data):
    matches = pl.read_csv(data / "worldcup_matches.csv").filter(tournament_id="WC-2022")
    stage = matches.filter(stage="group stage")
    ties = pl.read_csv(data / "worldcup_bracket.csv").filter(season=2022)
    rounds = stage.bt.fit(scores=("home_score", "away_score"), ties="single").knockout(
        ties.rename({"real_winner": "winner"}),
        stage,
        keep_played=True,
        points=(3, 1, 0),
        tiebreak=["difference", "scored"],
        groups=pl.concat(stage.select("group", team=side) for side in ("home", "away")).unique(),
        runs=20,
    )
    for (name,), own in rounds.group_by("round"):
        real = matches.filter(stage=name)
        assert set(own.filter(pl.col("p_reach") > 0)["team"]) == {*real["home"], *real["away"]}
    assert rounds.filter(round="final").row(0) == ("final", "Argentina", 1, 1)
