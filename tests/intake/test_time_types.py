"""However games, cut-offs and fixtures are typed, no result reaches its own forecast."""

import pickle
import warnings
from datetime import UTC, date, datetime
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bt_polars as bt

pytestmark = pytest.mark.filterwarnings("ignore:The fit has not seen")

# Early and late on each day, so that UTC has other days, and on both sides of a change of clocks.
CLOCKS = [
    datetime(2024, month, day, hour, 30, 0, 123_456)
    for month, day in [(3, 1), (3, 2), (4, 20)]
    for hour in (0, 23)
]
ZONES = ["Australia/Sydney", "America/Los_Angeles"]
GAMES = pl.DataFrame({"n": range(len(CLOCKS))}).select(
    "n", home=pl.format("h{}", "n"), away=pl.format("a{}", "n"), result=pl.lit("home")
)


def typings(zone):
    """The same games under each type, and what that type holds."""
    times = [clock.replace(tzinfo=ZoneInfo(zone)) for clock in CLOCKS]
    naive = pl.Series(CLOCKS)
    zoned = naive.dt.replace_time_zone(zone)
    finer = pl.Series([789] * len(times)).cast(pl.Duration("ns"))
    return {
        "zoned": (zoned, "instant"),
        "zoned ms": (zoned.dt.cast_time_unit("ms"), "instant"),
        "zoned ns": (zoned.dt.cast_time_unit("ns") + finer, "instant"),
        "offset text": (pl.Series([time.isoformat() for time in times]), "instant"),
        "utc": (zoned.dt.convert_time_zone("UTC"), "instant"),
        "naive": (naive, "clock"),
        "naive text": (naive.cast(pl.String), "clock"),
        "date": (naive.dt.date(), "day"),
        "date text": (naive.dt.date().cast(pl.String), "day"),
        "midnight": (naive.dt.truncate("1d"), "midnight"),
    }


def used(fit, dates):
    """The pairs (i, j) for which game i counts in a forecast at the date of game j."""
    probes = GAMES.join(pl.DataFrame({"j": range(len(dates)), "when": dates}), how="cross")
    return set(fit.predict(probes).filter(pl.col("p_home") == 1).select("n", "j").rows())


def earlier(times):
    return {(i, j) for i, j in product(range(len(times)), repeat=2) if times[i] < times[j]}


BY_TIME, BY_DAY = earlier(CLOCKS), earlier([clock.date() for clock in CLOCKS])
DAYS = sorted({clock.date() for clock in CLOCKS})


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("fitted", [name for name in typings("UTC") if name != "utc"])
@pytest.mark.parametrize("cutoffs", ["each", "days", "times"])
def test_a_forecast_uses_just_the_earlier_games_under_every_pairing(zone, fitted, cutoffs):
    columns = typings(zone)
    dates, held = columns[fitted]
    as_of = {"each": "each", "days": DAYS, "times": CLOCKS}[cutoffs]
    if (fitted, cutoffs) == ("zoned ns", "times"):
        as_of = dates.to_list()  # which drops the nanoseconds
    fit = GAMES.with_columns(when=dates).bt.fit(date="when", as_of=as_of)
    by_day = cutoffs == "days" or held == "day"
    for name, (fixtures, kind) in columns.items():
        if not by_day and kind != "day" and (held == "instant") != (kind == "instant"):
            with pytest.raises(bt.DataError, match="both a time zone, or neither"):
                used(fit, fixtures)
        elif name == "utc" and by_day:
            # Written in another zone, the fixtures have other days, but the same instants.
            with warnings.catch_warnings(record=True) as caught:
                warnings.filterwarnings("always", ".* is in UTC")
                found = used(fit, fixtures)
            assert found <= BY_DAY or (held != "instant" and caught)
        else:
            timed = not by_day and {held, kind} <= {"instant", "clock"}
            assert used(fit, fixtures) == (BY_TIME if timed else BY_DAY), name


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("as_of", ["each", DAYS], ids=["each", "days"])
@pytest.mark.parametrize("route", ["saved", "pickled", "slices", "csv files", "mixed files"])
def test_text_with_offsets_keeps_its_days_on_every_route(zone, as_of, route, tmp_path, monkeypatch):
    columns = typings(zone)
    games = GAMES.with_columns(when=columns["offset text"][0])
    expected = games.bt.fit(date="when", as_of=as_of)
    if route == "slices":
        monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "2")
    elif route.endswith("files"):
        games[4:].write_csv(tmp_path / "b.csv")
        games[:4].write_csv(tmp_path / "a.csv")
        if route == "mixed files":
            (tmp_path / "a.csv").unlink()
            GAMES.with_columns(when=columns["zoned"][0])[:4].write_parquet(tmp_path / "a.parquet")
        games = bt.read_results(tmp_path)
    fit = games.bt.fit(date="when", as_of=as_of)
    if route == "saved":
        fit.save(tmp_path / "fit")
        fit = bt.load(tmp_path / "fit")
    elif route == "pickled":
        fit = pickle.loads(pickle.dumps(fit))
    assert fit.summary()["as_of", "games"].rows() == expected.summary()["as_of", "games"].rows()
    for name in ("zoned", "offset text", "utc", "date"):
        assert used(fit, columns[name][0]) == used(expected, columns[name][0]), name


def counts(dates, as_of):
    games = GAMES.head(len(dates)).with_columns(when=pl.Series(dates))
    return games.bt.fit(date="when", as_of=as_of).summary()["games"].to_list()


def test_each_row_is_on_the_day_of_its_own_offset():
    dates = ["2024-03-02T08:00+09:00", "2024-03-01T19:00-08:00", "2024-03-01 23:59:59 +0530"]
    assert counts(dates, ["2024-03-01", "2024-03-02"]) == [2, 3]
    fit = GAMES.head(3).with_columns(when=pl.Series(dates)).bt.fit(date="when", as_of="each")
    assert fit.summary()["as_of"].dtype == pl.Datetime("us", "UTC")
    assert used(fit, dates) == {(2, 0), (2, 1), (0, 1)}
    # The game in Tokyo, of the second day, is in every fit from its instant on.
    assert used(fit, [date(2024, 3, 2)]) == {(2, 0)}


def test_each_group_keeps_its_own_days():
    dates = ["2024-03-02T08:00+09:00", "2024-03-01T19:00-08:00"]
    games = GAMES.head(2).with_columns(when=pl.Series(dates))
    fit = games.bt.fit(by="n", date="when", as_of="each")
    found = fit.predict(games.with_columns(when=date(2024, 3, 2)))
    assert found["p_home"].to_list() == [None, 1]


NANOSECONDS = np.array(["2024-03-01T12:00:00.000000500", "2024-03-01T12:00:01"], "datetime64[ns]")


@pytest.mark.parametrize(
    "given", [list, pl.Series, pd.DatetimeIndex, lambda times: list(map(str, times))]
)
def test_a_game_is_in_its_own_cut_off_to_the_nanosecond(given):
    assert counts(NANOSECONDS, given(NANOSECONDS)) == [1, 2]
    assert counts(list(map(str, NANOSECONDS)), given(NANOSECONDS)) == [1, 2]


def test_games_a_nanosecond_apart_stay_apart():
    times = np.datetime64("2024-03-01T12:00:00", "ns") + np.arange(3)
    assert counts(times, times) == counts(times, "each") == [1, 2, 3]
    fit = GAMES.head(3).with_columns(when=times).bt.fit(date="when", as_of="each")
    assert used(fit, times) == earlier(times)


def test_a_cut_off_in_a_repeated_or_skipped_hour_needs_its_offset():
    hours = pl.Series([datetime(2024, 10, 27, hour, 30, tzinfo=UTC) for hour in (0, 1)])
    twice = hours.dt.convert_time_zone("Europe/Paris")
    assert counts(twice, twice.to_list()) == counts(twice, "each") == [1, 2]
    assert counts(twice, "2024-10-27T02:30+02:00") == [1]
    for clock in ("2024-10-27 02:30", "2024-03-31 02:30"):
        with pytest.raises(bt.OptionError, match="skip or show twice"):
            counts(twice, clock)


def test_round_numbers_of_two_precisions_are_one_round():
    rounds = pl.Series([0.7, 0.9])
    for fitted, fixtures in product([rounds, rounds.cast(pl.Float32)], repeat=2):
        fit = GAMES.head(2).with_columns(when=fitted).bt.fit(date="when", as_of="each")
        assert used(fit, fixtures) == {(0, 1)}


def test_a_cut_off_may_be_spelled_as_a_compact_date():
    days = [date(2024, 1, 31), date(2024, 2, 1)]
    assert counts(days, 20240131) == counts([20240131, 20240201], 20240131) == [1]


def test_only_a_morning_in_utc_just_after_a_plain_day_is_doubted():
    fit = GAMES.head(1).with_columns(when=date(2024, 3, 1)).bt.fit(date="when", as_of="each")
    with pytest.warns(bt.BTWarning, match="03:00:00 may fall on 2024-03-01"):
        used(fit, ["2024-03-02T03:00Z"])
    clear = ["2024-03-02T15:00Z", "2024-03-03T03:00Z", "2024-03-02T03:00+01:00"]
    assert used(fit, clear) == {(0, 0), (0, 1), (0, 2)}


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("tracked", ["zoned ns", "offset text", "date"])
def test_a_track_keeps_a_result_from_its_own_forecast_too(zone, tracked):
    columns = typings(zone)
    games = GAMES.with_columns(when=columns[tracked][0])
    with pytest.warns(bt.BTWarning, match="Tuning needs"):
        track = games.bt.track(date="when", home_effect="none")
    for name in ("zoned ms", "offset text", "date"):
        probes = GAMES.join(GAMES.select(j="n", when=columns[name][0]), how="cross")
        moved = track.predict(probes).filter(pl.col("home_strength") > pl.col("away_strength"))
        assert set(moved["n", "j"].rows()) == (BY_DAY if "date" in (tracked, name) else BY_TIME)
