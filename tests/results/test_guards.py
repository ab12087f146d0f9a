"""A few odd rows silence no guard, and chance sets none off."""

import warnings
from itertools import permutations
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from tables import random_games, table

import bt_polars as bt
from bt_polars._cli import main

FAULTS = Path(__file__).parents[1] / "faults"
HOSTED = {"home_effect": "single"}
ROW = pl.int_range(pl.len())


def codes(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [warning.message.code for warning in caught if warning.message.code != "untuned"]


def fault(name):
    return bt.read_results(FAULTS / f"{name}.csv")


def league(rng, teams, legs, spread):
    """Each team hosts each other `legs` times."""
    home, away = np.tile(np.array(list(permutations(range(teams), 2))).T, legs)
    strength = rng.normal(0, spread, teams)
    won = rng.logistic(strength[home] - strength[away]) > 0
    return pl.DataFrame({"home": home, "away": away, "result": won, "venue": "H"})


def doubled(games):
    turned = games.with_columns(~pl.col("result"), home="away", away="home", venue=pl.lit("A"))
    return pl.concat([games, turned])


def test_one_exception_does_not_hide_that_the_winner_is_listed_first():
    games, options = fault("winner_first"), {"scores": ("sa", "sb"), **HOSTED}
    assert codes(bt.fit, games, "a", "b", **options) == ["winner-first"]
    assert codes(bt.track, games, "a", "b", date="date", **options) == ["winner-first"]
    assert codes(bt.fit, games, "a", "b", scores=("sa", "sb")) == []


@pytest.mark.parametrize("by", [None, ROW // 5])
@pytest.mark.parametrize("side", [True, False])
def test_the_winners_side_is_judged_by_its_share(side, by):
    games = random_games(0, teams=20, games=500)
    options = {"by": by, "prior_sd": 1, **HOSTED}
    nearly_all = games.with_columns(result=(ROW % 25 > 0) == side)
    assert codes(bt.fit, nearly_all, **options) == ["winner-first"]
    assert codes(bt.fit, games.with_columns(result=(ROW % 5 > 0) == side), **options) == []


def test_one_groups_layout_is_noticed_among_clean_ones():
    games = random_games(0, teams=20, games=1000, tied=0).with_columns(g=ROW // 100)
    games = games.with_columns(result=pl.when(ROW < 98).then(True).otherwise(ROW % 2 == 0))
    with pytest.warns(bt.BTWarning, match="in g=0 the winner is nearly always listed first"):
        games.bt.fit(by="g", **HOSTED)


def test_hosts_who_win_every_game_of_a_tournament_are_no_layout():
    games = random_games(0, teams=8, games=120).with_columns(neutral=ROW >= 20)
    games = games.with_columns(result=~pl.col("neutral") | (ROW % 2 == 0))
    assert codes(bt.fit, games, neutral="neutral", **HOSTED) == []


def test_one_swapped_game_does_not_measure_a_home_effect_but_many_do():
    games = table(*(f"base m{k % 5} {'home' if k % 3 else 'away'}" for k in range(300)))
    swapped = games.with_columns(home="away", away="home")
    assert codes(bt.fit, pl.concat([games, swapped[:1]]), **HOSTED) == ["one-sided-schedule"]
    assert codes(bt.fit, pl.concat([games, swapped[:30]]), **HOSTED) == []


def test_one_hosted_game_does_not_measure_a_home_effect_but_many_do():
    games = random_games(0, teams=8, games=300)
    assert codes(bt.fit, games, neutral=ROW > 0, **HOSTED) == ["no-home-games"]
    assert codes(bt.fit, games, neutral=ROW > 30, **HOSTED) == []


@pytest.mark.parametrize("options", [{}, {"venue": "venue"}])
def test_a_team_spelled_two_ways_does_not_hide_a_double_listing(options):
    games = fault("both_spelling")
    assert codes(bt.fit, games, "team", "opponent", **options) == ["listed-twice"]
    assert codes(bt.track, games, "team", "opponent", date="date", **options) == ["listed-twice"]


@pytest.mark.parametrize(("teams", "legs"), [(8, 1), (20, 1), (8, 6), (60, 4)])
@pytest.mark.parametrize(
    "slip",
    [
        lambda log: log.filter(ROW % 37 > 0),
        lambda log: log.with_columns(pl.col("result") ^ (ROW % 101 == 0)),
        lambda log: log.with_columns(away=pl.when(ROW % 2 == 0, away=0).then(-1).otherwise("away")),
    ],
    ids=["gaps", "wrong results", "two spellings"],
)
def test_slips_do_not_hide_a_double_listing(teams, legs, slip):
    log = doubled(league(np.random.default_rng(0), teams, legs, 0.5))
    assert codes(bt.fit, slip(log)) == ["listed-twice"]


def test_one_hosted_game_does_not_hide_a_double_listing_on_neutral_ground():
    log = doubled(league(np.random.default_rng(0), 8, 1, 0.5))
    venue = pl.when(ROW == 0).then(pl.lit("H")).otherwise(pl.lit("N"))
    assert codes(bt.fit, log, venue=venue) == ["listed-twice"]


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0.3, 1.5, 4])
def test_separate_games_are_not_taken_for_a_double_listing(spread):
    rng = np.random.default_rng(0)
    for teams, legs in [(6, 1), (12, 1), (6, 3), (4, 20), (10, 3)] * 8:
        assert codes(bt.fit, league(rng, teams, legs, spread)) == []


def test_small_weights_are_not_taken_for_a_double_listing():
    games = league(np.random.default_rng(0), 12, 40, 0.5)
    assert codes(bt.fit, games, weight=pl.lit(0.13)) == []


def test_a_seed_before_a_name_is_noticed():
    with pytest.warns(bt.BTWarning) as caught:
        bt.fit(fault("ranked"), winner="Winner", loser="Loser")
    assert [warning.message.code for warning in caught] == ["lookalike-ids"]
    assert "'(1) Ants' and '(2) Ants' and 'Ants'" in str(caught[0].message)


def ids_codes(*ids):
    return codes(bt.fit, pl.DataFrame({"home": ids, "away": "other", "result": "tie"}))


@pytest.mark.parametrize(
    "twins",
    [
        *(("Ants", twin) for twin in ["Ants.", "#12 Ants", "No. 3 Ants", "[4] Ants", "Ants (2)"]),
        *(("Ants", twin) for twin in ["**Ants**", "<b>Ants</b>", "\x1b[32mAnts\x1b[0m"]),
        ("St. Mary's", "St Marys"),
        ("Saint-Germain", "Saint Germain"),
        ("Atlético", "Atletico"),
    ],
)
def test_lookalikes(twins):
    assert ids_codes(*twins) == ["lookalike-ids"]


def test_ids_that_are_meant_to_differ_are_no_lookalikes():
    models = ["opt-1.3b", "opt-13b", "command-r", "command-r+", "C", "C#", "A", "A-", "A*"]
    others = [
        "Smith (1)",
        "Smith (2)",
        "1860 Munich",
        "Munich",
        "-1",
        "1",
        "(1)",
        "(2)",
        "か",
        "が",
    ]
    assert ids_codes(*models, *others, "NA", "Byers", "Winners FC") == []


@pytest.mark.parametrize(
    "name", ["BYE", "(bye)", "Bye 2", "TBD", "T.B.A.", "Winner of Match 3", "?"]
)
def test_an_id_that_stands_for_no_team(name):
    assert ids_codes("Ants", name) == ["placeholder-ids"]


def test_a_bye_is_named_but_a_fixture_against_tbd_is_in_order():
    with pytest.warns(bt.BTWarning, match="no team.*'BYE'"):
        fault("bye").bt.fit(scores=("s1", "s2"))
    games = table("a b H", "b a H", "a TBD *").with_columns(day=ROW)
    assert codes(bt.fit, games) == codes(bt.track, games, date="day") == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("track winner_first.csv --home a --away b --scores sa sb --date date", "listed first"),
        ("fit both_spelling.csv --home team --away opponent", "from both sides"),
        ("fit ranked.csv --winner Winner --loser Loser", "'(3) Bees' and 'Bees'"),
        ("fit bye.csv --scores s1 s2", "'BYE'"),
    ],
)
def test_the_command_gives_the_same_warnings(line, words, capsys):
    command, file, *flags = line.split()
    with pytest.raises(SystemExit) as stop:
        main([command, str(FAULTS / file), *flags])
    assert not stop.value.code
    assert words in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("rows", [1, 10])
def test_a_stray_value_of_a_covariate_is_named(rows):
    games = random_games(0, games=300).with_columns(x=np.random.default_rng(0).normal(size=300))
    for clean in (pl.col("x"), (2 * pl.col("x")).exp(), pl.col("x") > 2, pl.col("x") + 2000):
        assert codes(bt.fit, games, covariates=clean.alias("x")) == []
    with pytest.warns(bt.BTWarning, match="'x' has the value -9999"):
        games.bt.fit(covariates=pl.when(rows <= ROW).then("x").otherwise(-9999))
