"""Races in a track: against games of two, a brute-force likelihood and simulated fields."""

import numpy as np
import polars as pl
import pytest
from moving import SETTINGS, STILL, league
from polars.testing import assert_frame_equal
from scipy.special import expit, softmax

import bt_polars as bt

FORM = {"contest": "race", "entrant": "driver", "place": "place", "date": "day"}
EVEN = {"place_weight": 1, "pair_scale": 1}
ADDED = ["strength", "sd", "p_first", "mean_place"]


def races(count=300, field=8, drivers=20, seed=0, crashes=0.0):
    """Two races a day under Plackett and Luce's model, with four makes of car."""
    rng = np.random.default_rng(seed)
    skill, power = rng.normal(0, 1, drivers), np.array([-1, -0.3, 0.3, 1])
    driver = np.array([rng.permutation(drivers)[:field] for _ in range(count)])
    car = rng.integers(4, size=driver.shape)
    pace = skill[driver] + power[car] + rng.gumbel(size=driver.shape)
    pace[rng.random(pace.shape) < crashes] = -np.inf
    race = np.repeat(np.arange(count), field)
    entries = pl.DataFrame({"race": race, "day": race // 2, "pace": pace.ravel()})
    place = pl.when(pl.col("pace") > -np.inf).then(
        pl.col("pace").rank(descending=True).over("race")
    )
    ids = {"driver": [f"d{k:02}" for k in driver.flat], "car": [f"c{k}" for k in car.flat]}
    entries = entries.with_columns(place=place).hstack(pl.DataFrame(ids))
    return entries, np.append(power, skill)


ENTRIES = races(120, crashes=0.15)[0]
WITH_CARS = FORM | {"entrant": ["driver", "car"]}


def test_contests_of_two_are_games():
    games = league().with_row_index("race")
    first, second = (
        games.select("race", day="date", driver=side, place=-pl.col(f"{side}_score"))
        for side in ("home", "away")
    )
    games = games.unique(["date", "home"]).filter(
        ~pl.col("away").is_in(pl.col("home").implode()).over("date")
    )
    games = games.unique(["date", "away"])
    entries = pl.concat([first, second]).filter(pl.col("race").is_in(games["race"].implode()))
    options = {"scores": ("home_score", "away_score"), "home_effect": "none", "ties": "half"}
    plain = bt.track(games, date="date", settings=SETTINGS, **options)
    track = bt.track(entries.with_columns(pl.col("place") + 20), settings=SETTINGS | EVEN, **FORM)
    for frame in ("teams", "history", "summary"):
        assert_frame_equal(getattr(track, frame)(), getattr(plain, frame)(), rel_tol=1e-9)
    expected = plain.predict(games)["p_home"].to_numpy()
    priced = track.predict(entries).join(
        games.select("race", driver="home"), ["race", "driver"], maintain_order="right"
    )
    assert priced["p_first"].to_numpy() == pytest.approx(expected)
    assert track.predict(games, date="date")["p_home"].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("place_weight", [1, 0.5])
def test_a_small_step_follows_the_likelihoods_gradient_with_ties_and_non_finishers(place_weight):
    places = np.array([1, 2, 2, 2, 5, 6, 6, np.inf, np.inf])

    def log_likelihood(strength):
        odds, total = np.exp(strength), 0
        for i in np.flatnonzero(np.isfinite(places)):
            tied, behind = places == places[i], odds[places > places[i]].sum()
            own = np.log(odds[i] / (odds[tied].sum() + behind)) / tied.sum()
            own += np.log(odds[i] / (odds[i] + behind)) * (1 - 1 / tied.sum())
            total += own * place_weight ** (places < places[i]).sum()
        return total

    gradient = [(log_likelihood(step) - log_likelihood(-step)) / 2e-6 for step in 1e-6 * np.eye(9)]
    entries = pl.DataFrame({"race": 1, "day": 1, "driver": range(9), "place": places})
    settings = STILL | EVEN | {"newcomer_sd": 1e-3, "place_weight": place_weight}
    track = bt.track(
        entries.with_columns(pl.col("place").replace(np.inf, None)), settings=settings, **FORM
    )
    assert track.teams().sort("team")["strength"].to_numpy() / 1e-6 == pytest.approx(
        gradient, abs=1e-4
    )


@pytest.mark.slow
def test_simulated_drivers_and_cars_are_recovered():
    entries, truth = races(1500)
    track = bt.track(entries, **WITH_CARS)
    found = track.teams().sort("team")["strength"].to_numpy()
    for own in (slice(4), slice(4, None)):
        error = found[own] - truth[own]
        assert error.std() < 0.2 * truth[own].std() + 0.05
    assert track.settings["place_weight"] > 0.8
    assert track.settings["pair_scale"] == pytest.approx(1, abs=0.1)


def test_crashes_leave_the_chances_between_pairs_honest():
    entries = races(600, crashes=0.3)[0]
    track = bt.track(entries, **WITH_CARS)
    late = track.predict(entries).filter(pl.col("race") > 200)
    came = pl.col("place").fill_null(99).rank().over("race")
    slope = np.polyfit(late["mean_place"], late.select(came).to_series(), 1)[0]
    assert track.settings["pair_scale"] < 0.8
    assert slope == pytest.approx(1, abs=0.1)


def test_an_entrants_chances_follow_from_the_strengths_and_agree_with_the_summary():
    track = bt.track(ENTRIES, **WITH_CARS)
    priced = track.predict(ENTRIES)
    assert -priced.filter(place=1)["p_first"].log().mean() == pytest.approx(
        track.summary()["log_loss"].item()
    )
    assert track.summary()["games"].item() == track.row_counts()["games"] == 120

    last = priced.filter(race=119)
    strength, doubt = last["strength"].to_numpy(), np.pi / 4 * (last["sd"] ** 2).mean()
    ahead = expit((strength - strength[:, None]) / np.sqrt(1 + doubt))
    assert last["mean_place"].to_numpy() == pytest.approx(0.5 + ahead.sum(axis=1))
    spread = np.sqrt(track.settings["pair_scale"] ** 2 + doubt)
    assert last["p_first"].to_numpy() == pytest.approx(softmax(strength / spread))


def test_no_race_reaches_its_own_forecast_and_no_order_or_split_changes_a_value(tmp_path):
    options = WITH_CARS | {"tune_until": 52}
    track = bt.track(ENTRIES, **options)
    before = track.predict(ENTRIES).select(ADDED).to_numpy()
    upset = ENTRIES.with_columns(
        pl.when(day=55).then(9 - pl.col("place")).otherwise("place").alias("place")
    )
    after = bt.track(upset, **options).predict(ENTRIES).select(ADDED).to_numpy()
    settled = (ENTRIES["day"] <= 55).to_numpy()
    assert (after[settled] == before[settled]).all()
    assert (after[~settled] != before[~settled]).any()

    bt.track(ENTRIES.filter(pl.col("day") <= 52), **WITH_CARS).save(tmp_path / "track.parquet")
    updated = bt.load(tmp_path / "track.parquet").update(ENTRIES.filter(pl.col("day") > 52))
    for other in (updated, bt.track(ENTRIES.sample(fraction=1, shuffle=True, seed=0), **options)):
        assert other.settings == track.settings
        assert_frame_equal(other.history(), track.history(), check_exact=True)


def test_the_expression_agrees_and_an_incomplete_contest_gets_nulls():
    track = bt.track(ENTRIES, **FORM)
    options = {name: FORM[name] for name in ("contest", "place", "date")}
    found = ENTRIES.select(pl.col("driver").bt.forecast(scale="elo", **options)).unnest("forecast")
    assert_frame_equal(found, track.predict(ENTRIES, scale="elo").select(*ADDED, "rating", "games"))

    unnamed = ENTRIES.head(16).with_columns(pl.when(pl.int_range(16) != 3).then("driver"))
    with pytest.warns(bt.BTWarning, match="the other entrants of those contests"):
        assert track.predict(unnamed)["p_first"].is_null().to_list() == [True] * 8 + [False] * 8


def test_one_entrant_in_far_more_doubt_than_the_rest_stays_finite():
    back = ENTRIES.filter(race=0).with_columns(
        race=-1, day=-(10**6), driver=pl.col("driver").replace(ENTRIES["driver"][0], "old")
    )
    last = ENTRIES.filter(race=119).with_columns(
        race=120, day=60, driver=pl.col("driver").replace(ENTRIES["driver"][-1], "old")
    )
    entries = pl.concat([back, ENTRIES, last], how="vertical_relaxed")
    track = bt.track(entries, settings=STILL | EVEN | {"drift": 0.05}, **FORM)
    old = track.history().filter(team="old")
    assert 0 < old["sd"][-1] < 50
    assert abs(old["strength"][-1]) < 100


def test_the_winners_of_formula_1(data):
    entries = pl.read_parquet(data / "f1_results.parquet").unique(["race", "driver"], keep="first")
    form = {"contest": "race", "entrant": "driver", "place": "place", "date": "date"}
    track = bt.track(entries, tune_until=entries.filter(race=231)["date"][0], **form)
    winners = track.predict(entries).filter(pl.col("race").is_between(232, 1158), place=1)
    assert -winners["p_first"].log().mean() < 2
