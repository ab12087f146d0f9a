"""No result reaches its own forecast, and no order or split of the games changes a value."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from moving import SCORES, SETTINGS, START, forecasts, league, tracked
from polars.testing import assert_frame_equal

import bt_polars as bt

GAMES = league()
MIDDLE = START + timedelta(weeks=20)
EARLY, LATE = GAMES.filter(pl.col("date") <= MIDDLE), GAMES.filter(pl.col("date") > MIDDLE)
either = pytest.mark.parametrize("margin", [False, True])


def changed(games, rows):
    """These rows with another winner and margin."""
    home, away = pl.col("home_score"), pl.col("away_score")
    other = pl.when(home > away).then(away - 3).otherwise(away + 3)
    return games.with_columns(home_score=pl.when(rows).then(other).otherwise(home))


def assert_same(track, other):
    assert track.settings == other.settings
    for frame in ("teams", "history", "summary"):
        assert_frame_equal(getattr(track, frame)(), getattr(other, frame)(), check_exact=True)


@either
def test_changing_a_result_changes_no_forecast_on_or_before_its_date(margin):
    before = forecasts(tracked(GAMES, margin), GAMES)
    for row in range(0, 230, 13):
        after = forecasts(tracked(changed(GAMES, pl.int_range(pl.len()) == row), margin), GAMES)
        settled = (GAMES["date"] <= GAMES["date"][row]).to_numpy()
        assert (after[settled] == before[settled]).all()
        assert (after[~settled] != before[~settled]).any()


@either
def test_no_game_after_tune_until_touches_the_settings(margin):
    options = {"settings": None, "tune_until": MIDDLE}
    found = tracked(GAMES, margin, **options).settings
    assert tracked(changed(GAMES, pl.col("date") > MIDDLE), margin, **options).settings == found
    assert tracked(EARLY, margin, settings=None).settings == found
    assert tracked(changed(GAMES, pl.col("date") == MIDDLE), margin, **options).settings != found


def test_a_fixtures_forecast_is_the_one_that_it_keeps_once_played():
    whole = tracked(GAMES)
    for day in GAMES["date"].unique().sort()[1::3]:
        fixtures = GAMES.filter(date=day)
        so_far = tracked(GAMES.filter(pl.col("date") < day), teams=whole.ids)
        assert forecasts(so_far, fixtures) == pytest.approx(forecasts(whole, fixtures), abs=1e-12)


@either
def test_the_order_of_rows_changes_nothing(margin):
    games = pl.concat([GAMES, changed(GAMES, True), GAMES]).with_columns(
        weight=np.random.default_rng(0).random(720)
    )
    options = {"settings": None, "weight": "weight"}
    shuffled = games.sample(fraction=1, shuffle=True, seed=1)
    assert_same(tracked(games, margin, **options), tracked(shuffled, margin, **options))


@either
def test_the_spelling_of_ids_changes_nothing(margin):
    numbers = {f"t{team}": 7 * team % 10 for team in range(10)}
    renamed = GAMES.with_columns(pl.col("home", "away").replace_strict(numbers))
    track, other = (tracked(games, margin, settings=None) for games in (GAMES, renamed))
    assert track.settings == other.settings
    assert forecasts(track, GAMES) == pytest.approx(forecasts(other, renamed), abs=1e-12)


@either
def test_updates_equal_one_pass_with_or_without_saving(margin, tmp_path):
    late = LATE.with_columns(pl.col("home", "away").replace("t3", "a newcomer"))
    track = saved = tracked(EARLY, margin, settings=None)
    for part in late.group_by(pl.col("date").dt.month(), maintain_order=True):
        saved.save(tmp_path / "track.parquet")
        track, saved = track.update(part[1]), bt.load(tmp_path / "track.parquet").update(part[1])
    whole = tracked(pl.concat([EARLY, late]), margin, settings=None, tune_until=MIDDLE)
    assert_same(track, whole)
    assert_same(saved, whole)


def test_an_update_leaves_the_old_track_and_ignores_fixtures():
    track = tracked(EARLY)
    track.update(LATE)
    assert_same(track, tracked(EARLY))
    assert_same(track.update(GAMES.with_columns(home_score=None, away_score=None)), track)
    assert_same(track.update(GAMES.clear()), track)
    assert_same(tracked(GAMES.clear()).update(EARLY), track)


def test_a_job_that_runs_twice_is_refused():
    track = tracked(EARLY)
    with pytest.raises(bt.DataError, match=f"on or before the track's last date, {MIDDLE}: row 0"):
        track.update(GAMES.filter(pl.col("date") >= MIDDLE))
    with pytest.raises(bt.DataError, match=f"^{LATE.height} of the games are dated"):
        track.update(LATE).update(LATE)


def test_each_group_has_its_own_last_date_and_a_new_one_takes_the_given_settings():
    games = pl.concat([GAMES.with_columns(key=pl.lit(key)) for key in "abc"])
    first = (pl.col("key") == "a") | ((pl.col("key") == "c") & (pl.col("date") <= MIDDLE))
    whole = tracked(games, by="key")
    for settings in (SETTINGS, whole.settings):
        track = tracked(games.filter(first), by="key", settings=settings)
        assert_same(track.update(games.filter(~first)), whole)
    with pytest.raises(bt.DataError, match="last date for key=a"):
        track.update(games.filter(pl.col("date") > MIDDLE))


EVENING = pl.col("date").cast(pl.Datetime("us")) + timedelta(hours=21, microseconds=500)
ZONED = EVENING.dt.replace_time_zone("America/Los_Angeles")
NAIVE = {
    "day": pl.col("date"),
    "text day": pl.col("date").cast(pl.String),
    "midnight": pl.col("date").cast(pl.Datetime("ns")),
    "time": EVENING,
    "milliseconds": EVENING.cast(pl.Datetime("ms")),
}
AWARE = {
    "day": pl.col("date"),
    "zoned": ZONED,
    "offset text": ZONED.dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z"),
}


@pytest.mark.parametrize("kinds", [NAIVE, AWARE], ids=["naive", "zoned"])
def test_no_pairing_of_date_types_lets_a_result_into_its_own_forecast(kinds):
    expected = forecasts(tracked(EARLY), EARLY)
    for name, played in kinds.items():
        track = tracked(EARLY, date=played)
        asked = list(kinds.values())
        if kinds is AWARE and name != "day":
            asked.append(ZONED.dt.convert_time_zone("UTC"))
        for dates in asked:
            found = forecasts(track, EARLY, date=dates)
            assert found == pytest.approx(expected, abs=2e-3), (name, str(dates))


def test_an_earlier_hour_of_the_same_day_is_known():
    games = GAMES.head(2).with_columns(
        date=pl.Series([datetime(2024, 1, 1, 12), datetime(2024, 1, 1, 15)]),
        home=pl.lit("a"),
        home_score=9,
    )
    track = tracked(games)
    assert track.predict(games)["home_strength"].to_list() == [0, pytest.approx(0.3, abs=0.1)]
    assert track.predict(games, date=pl.col("date").dt.date())["home_strength"].to_list() == [0, 0]


def test_an_update_takes_dates_in_another_form_only_if_nothing_is_lost():
    assert_same(tracked(EARLY).update(LATE, date=NAIVE["midnight"]), tracked(GAMES))
    for played, later in (("zoned", "offset text"), ("offset text", "zoned")):
        track = tracked(EARLY, date=AWARE[played]).update(LATE, date=AWARE[later])
        assert_same(track, tracked(GAMES, date=AWARE[played]))
    for played, later in ((pl.col("date"), EVENING), (EVENING, pl.col("date")), (ZONED, EVENING)):
        with pytest.raises(bt.DataError, match="Give the new dates in that form"):
            tracked(EARLY, date=played).update(LATE, date=later)


def test_numbers_such_as_20240131_are_days():
    games = GAMES.with_columns(pl.col("date").dt.to_string("%Y%m%d").cast(pl.Int32))
    track, dated = tracked(games, settings=None), tracked(GAMES, settings=None)
    assert track.settings == dated.settings
    assert (forecasts(track, games) == forecasts(dated, GAMES)).all()
    assert track.teams()["last_played"].dtype == pl.Int32
    with pytest.raises(bt.DataError, match="20991399 is none"):
        track.update(games.head(1).with_columns(date=20991399))


def test_the_unit_of_round_numbers_changes_no_forecast():
    weeks = (pl.col("date") - START).dt.total_days() // 7
    expected = forecasts(tracked(GAMES, settings=None), GAMES)
    for numbers in (weeks, weeks / 8 - 100, pl.col("date").dt.epoch("s")):
        track = tracked(GAMES, date=numbers, settings=None)
        assert track.settings["time_unit"] == "round"
        assert forecasts(track, GAMES) == pytest.approx(expected, abs=1e-3)
    with pytest.raises(bt.OptionError, match="count time in rounds"):
        bt.track(GAMES, date="date", scores=SCORES, settings=track.settings)


def test_tune_until_must_be_a_date_of_the_games_kind():
    with pytest.raises(bt.OptionError, match="tune_until"):
        tracked(GAMES, settings=None, tune_until=5)
    with pytest.warns(bt.BTWarning, match="up to 1999-01-01"):
        tracked(GAMES, settings=None, tune_until=date(1999, 1, 1))
