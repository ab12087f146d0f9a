"""Layouts whose exact answer is not the one that was meant get one warning; clean tables none."""

import re
from itertools import permutations
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from tables import COUNTS, random_games, table

import bt_polars as bt

FAULTS = Path(__file__).parents[1] / "faults"
SEASON = random_games(1, teams=12, games=70, neutral=0.1)
BOTH = "listed from both sides"


def one_warning(pattern, games, *sides, **options):
    with pytest.warns(bt.BTWarning, match=pattern) as caught:
        fit = bt.fit(games, *sides, **options)
    assert len(caught) == 1
    return fit, str(caught[0].message)


def from_both_sides(games):
    def venue(word):
        return pl.when("neutral").then(pl.lit("N")).otherwise(pl.lit(word))

    other = pl.col("result").replace({"home": "away", "away": "home"})
    games = games.with_row_index("game")
    return pl.concat(
        [
            games.with_columns(venue=venue("H")),
            games.with_columns(other, home="away", away="home", venue=venue("A")),
        ]
    )


def test_the_filter_in_the_warning_keeps_each_game_once():
    log, sides = bt.read_results(FAULTS / "both_sides.csv"), ("Team", "Opponent")
    fit, message = one_warning(BOTH, log, *sides, result="Result")
    assert fit.summary()["games"].item() == 60
    advised = eval("log." + re.search(r"filter\(.*\"\)\)", message)[0], {"log": log, "pl": pl})
    for kept in (advised, log.filter(Venue="Home")):
        assert bt.fit(kept, *sides, result="Result").summary()["games"].item() == 30


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"venue": "venue", "home_effect": "single"},
        {"neutral": "neutral"},
        {"by": pl.col("game") % 2},
        {"date": "game", "as_of": [30, 70]},
        {"covariates": pl.col("game").sin().alias("x"), "prior_sd": 1},
        {"weight": pl.col("game") / 64 + 0.5},
    ],
    ids=lambda options: "-".join(options),
)
def test_both_sides_are_noticed_under_any_options(options):
    one_warning(BOTH, from_both_sides(SEASON).lazy(), **options)


def test_both_sides_are_noticed_in_counts_and_beside_opponents_with_no_log():
    log = from_both_sides(SEASON).filter(~pl.col("home").is_in(["t000", "t001"]))
    fit, _ = one_warning(BOTH, log)
    one_warning(BOTH, log, venue="venue")
    one_warning(BOTH, fit.tally(), **COUNTS)


def test_a_cluster_settles_that_the_pairs_are_meant():
    assert from_both_sides(SEASON).bt.fit(cluster="game").summary()["games"].item() == 140


def test_a_pecking_order_at_home_and_away_is_a_clean_table():
    pairs = permutations("abcdefghijkl", 2)
    games = table(*(f"{a} {b} {'home' if a < b else 'away'}" for a, b in pairs))
    assert games.bt.fit(home_effect="single").summary()["classes"].item() == 12


def test_a_baseline_that_is_always_first_cannot_show_a_home_effect():
    games = bt.read_results(FAULTS / "always_first.csv").rename({"winner": "result"})
    sides = ("model_a", "model_b")
    for model in ({"home_effect": "single"}, {"home_effect": "team", "prior_sd": 1}):
        one_warning('no team .* played on both sides.*home_effect="none"', games, *sides, **model)
    assert bt.fit(games, *sides).summary()["classes"].item() == 1
    # Neutral games measure strength, so the rest measure the home effect.
    mixed = pl.concat(games.with_columns(n=n) for n in (False, True))
    fit = bt.fit(mixed, *sides, neutral="n", home_effect="single")
    assert fit.summary()["home_advantage"].item() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("result", "side"), [("home", "first"), ("away", "second")])
@pytest.mark.parametrize("by", [None, pl.int_range(pl.len()) // 4])
def test_a_winner_who_is_always_listed_on_one_side(result, side, by):
    games = SEASON.with_columns(result=pl.lit(result))
    pattern = f"winner is always listed {side}.*`winner` and `loser`"
    one_warning(pattern, games, home_effect="single", by=by)


@pytest.mark.parametrize(
    ("games", "pattern"),
    [
        (from_both_sides(SEASON), BOTH),
        (SEASON.with_columns(result=pl.lit("home")), "always listed first"),
        (SEASON.with_columns(home=pl.lit("baseline")), "played on both sides"),
    ],
    ids=["both sides", "winner first", "baseline first"],
)
@pytest.mark.filterwarnings("ignore::bt_polars.BTWarning")
def test_a_track_gives_the_same_warnings(games, pattern):
    with pytest.warns(bt.BTWarning, match=pattern):
        games.with_row_index("day").bt.track(date="day")


def test_a_coefficient_that_is_not_finite_is_named():
    games = random_games(3, teams=4, games=60, tied=0).with_columns(
        fine=np.random.default_rng(0).normal(size=60),
        length=pl.int_range(60) % 3,
        words=pl.int_range(60) % 3 * 2,
        tells=(pl.col("result") == "home") & (pl.int_range(60) < 20),
    )
    names = ["fine", "length", "words", "tells"]
    pattern = "of 'length', 'words' are open.*of 'tells' is infinite.*Drop.*prior_sd"
    assert "'fine'" not in one_warning(pattern, games, covariates=names)[1]
    assert games.bt.fit(covariates=names[:2]).summary()["converged"].item()
    with pytest.warns(bt.BTWarning, match="prior outweighs"):
        assert games.bt.fit(covariates=names, prior_sd=1).summary()["converged"].item()


HOSTED = {"home_effect": "single"}
GOALS = {"home": "home_team", "away": "away_team", "scores": ("home_score", "away_score"), **HOSTED}
LEAGUE = {"home": "HomeTeam", "away": "AwayTeam", "result": "FTR", **HOSTED}
ARENA = {"home": "model_a", "away": "model_b", "counts": ("wins_a", "wins_b", "ties"), **HOSTED}
ENGLAND = {"away": "visitor", "scores": ("hgoal", "vgoal"), "by": ["Season", "division"], **HOSTED}


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("wac1998.csv", GOALS | {"date": "date", "as_of": "each"}),
        ("international_results.csv", GOALS | {"neutral": "neutral"}),
        ("nfl.csv", GOALS | {"venue": "location", "by": "season"}),
        ("premier-league-0304.csv", LEAGUE | {"date": "Date", "as_of": "each"}),
        ("premier-league-2324.csv", LEAGUE),
        ("chess.csv", {"home": "white", "away": "black", **HOSTED}),
        ("llmfao.csv", {"home": "left", "away": "right", "result": "winner", **HOSTED}),
        ("arena_counts.csv", ARENA),
        ("icehockey.csv", {"home": "visitor", "away": "opponent", **HOSTED}),
        ("flatlizards.csv", {"winner": "winner", "loser": "loser"}),
        ("england.parquet", ENGLAND),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_clean_real_table_gets_no_warning(data, file, options, recwarn):
    games = (pl.read_csv if file.endswith("csv") else pl.read_parquet)(data / file)
    bt.fit(games, **options)
    assert [str(warning.message) for warning in recwarn] == []
