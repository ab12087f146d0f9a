"""Simulations against enumeration and quadrature, and what they refuse."""

import tracemalloc
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import polars as pl
import pytest
from tables import COUNTS, SCORES, assert_same, every_model, random_games, table

import bt_polars as bt
from bt_polars import _limits as limits

RUNS = 20_000
NOISE = 4 * 0.5 / RUNS**0.5  # four standard errors of a chance


def fixtures(*games):
    return pl.DataFrame([game.split() for game in games], ["home", "away"], orient="row")


def standings(**points):
    return pl.DataFrame({"team": list(points), "points": list(points.values())})


def enumerated(priced, start, points):
    """Each team's chance of each place and of each total, over every outcome and every lot."""
    teams = sorted(start)
    places, totals = np.zeros((len(teams), len(teams))), [{} for _ in teams]
    games = priced.select("home", "away", "p_home", pl.col("p_tie").fill_null(0), "p_away").rows()
    for outcomes in product(range(3), repeat=len(games)):
        final, chance = dict(start), 1.0
        for (home, away, *p), k in zip(games, outcomes, strict=True):
            final[home] += points[k]
            final[away] += points[2 - k]
            chance *= p[k]
        total = [final[team] for team in teams]
        orders = [
            order
            for order in permutations(range(len(teams)))
            if [total[k] for k in order] == sorted(total, reverse=True)
        ]
        for order in orders:
            places[order, range(len(teams))] += chance / len(orders)
        for own, value in zip(totals, total, strict=True):
            own[value] = own.get(value, 0) + chance
    return places, totals


@every_model
@pytest.mark.filterwarnings("ignore:A home effect was asked for")
def test_a_small_league_against_enumeration(model):
    # So many games that the parameters are as good as known.
    rng, has_ties = np.random.default_rng(0), model["ties"] != "half"
    games = random_games(1, 4, 120, tied=0.3 * has_ties).with_columns(w=1e6, x=rng.normal(size=120))
    fit = games.bt.fit(neutral="neutral", weight="w", covariates=["x"], **model)
    left = fixtures("t000 t001", "t002 t003", "t001 t002", "t003 t000", "t000 t001")
    left = left.with_columns(neutral=pl.Series([0, 1, 0, 0, 1]) > 0, x=pl.Series([9, -9, 0, 3, 1]))
    start = {"t000": 1, "t001": 0, "t002": 3, "t003": 2}
    places, totals = enumerated(fit.predict(left), start, (3, 1, 0))

    found = fit.simulate(left, points=(3, 1, 0), standings=standings(**start), runs=RUNS, level=0.8)
    assert found["mean_points"].is_sorted(descending=True)
    found = found.sort("team")
    p_rank = np.array(found["p_rank"].to_list())
    assert p_rank == pytest.approx(places, abs=NOISE)
    assert ((p_rank == 0) == (places == 0)).all()
    assert np.r_[p_rank.sum(axis=0), p_rank.sum(axis=1)] == pytest.approx(1)
    assert (found.select("p_first", "p_last").to_numpy() == p_rank[:, [0, -1]]).all()
    for row, own in zip(found.to_dicts(), totals, strict=True):
        values, chances = np.array(list(own.items())).T
        assert row["mean_points"] == pytest.approx(values @ chances, abs=6 * NOISE)
        for tail, beyond in ((values, row["low"]), (-values, -row["high"])):
            assert (
                chances[tail < beyond].sum() - NOISE < 0.1 < chances[tail <= beyond].sum() + NOISE
            )


@pytest.mark.parametrize("alone", [2000, 0], ids=["few parameters", "all parameters"])
def test_both_ways_of_drawing_give_the_leads_variance(alone):
    fit = table("a b home", "a b home", "a b home", "a b away").bt.fit()
    source = replace(fit._ratings.source(0, fit.ids), drawn_alone=alone)
    a, b = source.draw(np.random.default_rng(0), RUNS).at(np.arange(2), 0).strength
    assert np.mean(a - b) == pytest.approx(np.log(3), abs=0.03)
    assert np.var(a - b) == pytest.approx(1 / 3 + 1, rel=0.04)


def test_each_run_draws_its_own_parameters():
    fit = table("a b home", "a b home", "a b home", "a b away").bt.fit()
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    p = 1 / (1 + np.exp(-np.log(3) - nodes * np.sqrt(1 / 3 + 1)))
    sweep = weights @ p**10 / weights.sum()
    assert sweep > 0.75**10 + 5 * NOISE  # far from what the point estimate gives
    left, behind = fixtures(*["a b"] * 10), standings(a=0, b=19)
    found = fit.simulate(left, standings=behind, runs=RUNS).filter(team="a")
    assert found["p_first"].item() == pytest.approx(sweep, abs=NOISE)


def test_a_covariates_units_change_nothing():
    games = random_games(0, games=60).with_columns(x=np.random.default_rng(0).normal(size=60))
    found = [
        scaled.bt.fit(covariates=["x"]).simulate(scaled.head(20).drop("result"), runs=500)
        for scaled in (games, games.with_columns(pl.col("x") * 1e6))
    ]
    assert_same(*found)


def test_half_wins_keep_their_share_of_points_and_the_rate_of_ties():
    row = {"home": "a", "away": "b", "home_wins": 5e6, "away_wins": 2e6, "ties": 3e6}
    fit = pl.DataFrame(row | {"neutral": False}).bt.fit(**COUNTS)
    found = fit.simulate(fixtures("a b"), standings=standings(a=0, b=1), runs=RUNS).sort("team")
    assert found["p_first"][0] == pytest.approx(0.5, abs=NOISE)
    assert found["mean_points"][0] == pytest.approx(2 * 0.5 + 0.3, abs=2 * NOISE)
    with pytest.raises(bt.OptionError, match='ties="single"'):
        fit.simulate(fixtures("a b"), points=(3, 1, 0))


@pytest.fixture(scope="module")
def fit():
    return bt.example_games().bt.fit(**SCORES, ties="single", prior_sd="auto")


LEFT = fixtures("Otters Kites", "Foxes Moles", "Kites Foxes")


def test_points_so_far(fit):
    found = fit.simulate(LEFT, points=(3, 1, 0), runs=50).join(fit.teams(), "team")
    assert found.height == 8
    assert (found["points"] == 3 * found["wins"] + found["ties"]).all()
    idle = found.filter(team="Herons")
    assert idle.select("points", "mean_points", "low", "high").row(0) == (4, 4, 4, 4)
    assert fit.simulate(LEFT, standings=0, runs=50)["points"].to_list() == [0] * 4
    with pytest.warns(bt.BTWarning, match="standings lack 'Moles'"):
        given = fit.simulate(LEFT, standings=standings(Otters=-3, Kites=1, Foxes=2, Rooks=99))
    assert given.select("team", "p_first").row(0) == ("Rooks", 1)


def test_with_nothing_left_level_teams_share_their_places(fit):
    found = fit.simulate(LEFT.clear(), runs=3)
    assert found["p_rank"].head(2).to_list() == [[0.5, 0.5, 0, 0, 0, 0, 0, 0]] * 2
    assert_same(fit.simulate(LEFT.clear(), standings=0), found.clear())


def test_only_the_seed_changes_the_answer(fit, tmp_path):
    fit.save(tmp_path / "fit.parquet")
    found = fit.simulate(LEFT, runs=300)
    assert_same(bt.load(tmp_path / "fit.parquet").simulate(LEFT.reverse().lazy(), runs=300), found)
    assert not fit.simulate(LEFT, runs=300, seed=1).equals(found)


def test_each_group_and_cut_off_plays_its_own_fixtures():
    games = random_games(0, games=120).with_columns(day=np.arange(120), g=np.arange(120) % 2)
    fit = games.bt.fit(by="g", date="day", as_of=[59, 89], prior_sd=1)
    with pytest.warns(bt.BTWarning, match="60 of the fixtures are dated on or before"):
        found = fit.simulate(games, runs=200)
    for g, day in product((0, 1), (59, 89)):
        played, left = (games.filter((pl.col("day") <= day) == b, g=g) for b in (True, False))
        alone = played.bt.fit(prior_sd=1).simulate(left, runs=200)
        assert_same(found.filter(g=g, as_of=day).drop("g", "as_of"), alone)
    start = found.select("g", "as_of", "team", "points")
    assert_same(fit.simulate(games[60:], standings=start.reverse(), runs=200), found)
    assert fit.simulate(games.clear()).schema == found.schema
    with pytest.raises(bt.DataError, match="several values of 'g'"):
        fit.simulate(games[60:], standings=start.drop("g"))
    with pytest.raises(bt.DataError, match="a key that the fit has not seen"):
        fit.simulate(games[60:].with_columns(g=7))


def test_forced_or_open_fixtures_are_refused_and_the_rest_are_played():
    exact = bt.example_games().bt.fit(**SCORES)
    for game in ("Otters Foxes", "Otters Kites"):
        with pytest.raises(bt.OptionError, match=r"1 of the fixtures.*Otters.*prior_sd=\"auto\""):
            exact.simulate(fixtures("Foxes Herons", game))
    found = exact.simulate(fixtures("Foxes Herons"), standings=0, runs=200)
    assert found["mean_points"].sum() == pytest.approx(2)


def test_doubtful_points_so_far_get_a_warning():
    games = random_games(0, games=40).with_columns(w=0.7)
    with pytest.warns(bt.BTWarning, match="weighted"):
        games.bt.fit(weight="w", prior_sd=1).simulate(games.head(3).drop("result"), runs=1)
    games = games.with_columns(result=pl.when(pl.int_range(40) < 30).then("result"))
    with pytest.warns(bt.BTWarning, match="counted twice"):
        games.bt.fit(prior_sd=1).simulate(games, runs=1)
    with pytest.raises(bt.OptionError, match="one cluster"):
        games.bt.fit(prior_sd=1, cluster="w").simulate(games.tail(10))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixtures": fixtures("Otter Kites")}, "name 'Otter'.*nearest ids are 'Otters'.*`teams`"),
        ({"fixtures": fixtures("Kites Kites")}, "itself"),
        ({"fixtures": LEFT.with_columns(away=None)}, "3 with a team still to be named"),
        ({"runs": 0}, "1 or more"),
        ({"seed": -1}, "0 or more"),
        ({"level": 90}, "between 0 and 1"),
        ({"points": (3, 1)}, "three finite numbers"),
        ({"standings": {"Otters": 3}}, "must be a table"),
        ({"standings": standings(Otters=1).rename({"points": "Pts"})}, "no column 'points'"),
        ({"standings": standings(Otters=1, Kites=None)}, "row 1 has 'Kites' and None"),
        ({"standings": standings(Otters="many")}, "finite number"),
        ({"standings": pl.concat([standings(Otters=1)] * 2)}, "'Otters' more than once"),
    ],
)
def test_bad_input(fit, options, message):
    with pytest.raises(bt.BTError, match=message):
        fit.simulate(**{"fixtures": LEFT} | options)


def test_too_many_places_are_refused(fit, monkeypatch):
    monkeypatch.setattr(limits, "SIMULATED_PLACES", 63)
    with pytest.raises(bt.LimitError, match="64 chances"):
        fit.simulate(LEFT)


def test_memory_does_not_grow_with_the_runs(fit):
    left, peaks = pl.concat([LEFT] * 10), []
    fit.simulate(left, runs=1)
    for runs in (10_000, 100_000):
        tracemalloc.start()
        fit.simulate(left, runs=runs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
