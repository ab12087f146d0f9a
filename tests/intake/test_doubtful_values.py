"""Values that were once refused, or misread in silence."""

import warnings
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest
from moving import SETTINGS, league
from tables import assert_same, random_games, table

import bt_polars as bt

GOALS = ("home_score", "away_score")


def codes(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [found.message.code for found in caught]


def labelled(*labels):
    return pl.DataFrame({"home": "p", "away": "q", "result": labels})


@pytest.mark.parametrize(
    ("text", "record"),
    [
        *((text, (1, 0, 0)) for text in ("3-2 OT", "3-2 (2OT)", "2:1 n.V.", "2-1 (0-1)", "4-3/SO")),
        *((text, (0, 0, 1)) for text in ("(4) 1–1 (3)", "1(3)–1(4)", "1-1 aet (4-5 pens)")),
        ("0-1 (a.e.t.)", (0, 1, 0)),
    ],
)
def test_extra_time_counts_and_a_score_in_brackets_does_not(text, record):
    assert labelled(text).bt.fit(scores="result").tally().row(0)[3:] == record


@pytest.mark.parametrize("text", ["6-4 3-6 2-6", "7-6(5) 2-6", "5-4 pens", "2-0 awarded"])
def test_a_score_that_says_more_is_a_bad_row(text):
    assert labelled("1-0", "0-1", text).bt.validate(scores="result")["row"].to_list() == [2]


def test_a_signed_venue_is_doubted_without_its_minus_one(monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "1")
    games = table("a b H", "a c H", "a d H").with_columns(at=pl.Series([1, 0, -1]))
    hosts = games.bt.fit(venue="at").tally().select("home", "away", "neutral").rows()
    assert hosts == [("a", "b", False), ("a", "c", True), ("d", "a", False)]
    assert codes(bt.fit, games.head(2), venue="at") == ["ambiguous-venue"]
    with pytest.raises(bt.DataError, match="a venue that is null or unknown in 3 rows"):
        games.bt.fit(venue=pl.col("at") > 0)


def test_a_typeset_minus_is_a_minus():
    games = labelled("D", "D").with_columns(x=pl.Series(["−1.5", "2"]))
    assert sorted(games.bt.fit(covariates="x").tally()["x"]) == [-1.5, 2]


def test_minus_one_is_doubted_only_where_it_stands_alone():
    games = league().with_columns(pl.col(GOALS).abs())
    missing = games.with_columns(home_score=pl.when(pl.int_range(240) < 12).then(-1).otherwise(2))
    one_slip = missing.with_columns(away_score=pl.when(pl.int_range(240) < 1).then(-2).otherwise(1))
    for doubtful in (missing, one_slip):
        assert codes(bt.fit, doubtful, scores=GOALS) == ["no-score"]
    assert codes(bt.fit, games.with_columns(pl.col(GOALS) - 9), scores=GOALS) == []


def test_a_column_of_winners_that_says_it_holds_ties():
    games = pl.DataFrame({"Winner/tie": ["a"], "Loser/tie": ["b"], "w": 1, "l": 1})
    sides = {"winner": "Winner/tie", "loser": "Loser/tie"}
    with pytest.warns(bt.BTWarning, match="holds ties too. Add `scores`"):
        games.bt.fit(**sides)
    assert codes(bt.fit, games, **sides, scores=("w", "l")) == []
    assert (
        codes(bt.fit, games.rename({"Winner/tie": "tier"}), winner="tier", loser="Loser/tie") == []
    )


def test_a_spreadsheets_serial_days_are_doubted():
    serials = league().with_columns(date=(pl.col("date") - date(1899, 12, 30)).dt.total_days())
    options = {"scores": GOALS, "date": "date"}
    assert codes(bt.track, serials, settings=SETTINGS, **options) == ["serial-dates"]
    assert codes(bt.fit, serials, as_of=50_000, **options) == ["serial-dates"]
    assert (
        codes(bt.fit, serials.with_columns(pl.col("date") - 43_000), as_of="each", **options) == []
    )


def test_heavy_weights_that_cannot_be_counts_are_doubted():
    games, spread = random_games(0, games=80), np.random.default_rng(0).random(80)
    assert codes(bt.fit, games.with_columns(w=100 * spread), weight="w") == ["weights-not-counts"]
    for weights in (2 * spread, np.ceil(100 * spread)):
        assert codes(bt.fit, games.with_columns(w=weights), weight="w") == []


@pytest.mark.parametrize("stray", ["H", "B"])
def test_one_stray_label_does_not_settle_what_a_means(stray):
    assert codes(bt.fit, labelled(*"A" * 100, "tie", stray)) == ["ambiguous-labels"]
    assert codes(bt.fit, labelled(*"A" * 100, *stray * 10)) == []


def test_many_rows_of_an_unknown_label_are_listed_with_a_warning():
    games = labelled(*"HHHHDDD", "PP", "PP", "PP")
    with pytest.warns(bt.BTWarning, match="may be in another code"):
        assert games.bt.validate()["row"].to_list() == [7, 8, 9]
    visitors = labelled(*"HV" * 10, "H", "A")
    assert codes(bt.fit, visitors, on_bad_rows="skip") == ["other-code", "rejected-rows"]


def test_each_group_of_an_over_reads_its_labels_as_it_does_alone():
    games = labelled("A", "tie", "A", "A", "B", "A").with_columns(g=pl.Series([1, 1, 1, 2, 2, 2]))
    with pytest.warns(bt.BTWarning, match="neither H nor B"):
        found = games.select(pl.col("home").bt.rrwp().over("g"))["rrwp"]
    assert found.to_list() == pytest.approx([1 / 6] * 3 + [2 / 3] * 3)


@pytest.mark.parametrize(
    "odd",
    [
        [datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=5, minutes=30)))] * 2,
        [10**40, 1],
        [1j, 2],
        pd.period_range("2024", periods=2, freq="M"),
        pd.interval_range(0, 2),
    ],
    ids=["+05:30", "huge", "complex", "period", "interval"],
)
def test_an_unused_pandas_column_is_harmless(odd):
    games = table("a b H", "b a H")
    fit, frame = games.bt.fit(), games.to_pandas().assign(odd=odd)
    assert_same(fit.predict(frame).drop("odd"), fit.predict(games))


def test_days_as_numbers_and_as_dates_go_together():
    games = league()
    numbered = games.with_columns(pl.col("date").dt.to_string("%Y%m%d").cast(pl.Int64))
    options, middle = {"scores": GOALS, "date": "date"}, games["date"][120]
    dated, track = (g.bt.track(**options, tune_until=str(middle)) for g in (games, numbered))
    assert track.settings == dated.settings
    assert_same(track.predict(games), dated.predict(games))
    assert_same(dated.predict(numbered).drop("date"), dated.predict(games).drop("date"))
    early = numbered.filter(games["date"] <= middle).bt.track(**options)
    assert_same(early.update(games.filter(pl.col("date") > middle)).history(), track.history())
    fit = numbered.bt.fit(**options, as_of=middle)
    assert fit.summary()["as_of"].to_list() == [int(f"{middle:%Y%m%d}")]
    assert_same(fit.predict(games[-5:]), games.bt.fit(**options, as_of=middle).predict(games[-5:]))


@pytest.mark.parametrize("first", ["2024-03-01T18:00+09:00", datetime(2024, 3, 1, 9, tzinfo=UTC)])
def test_an_update_keeps_a_game_on_its_written_day(first):
    game = {"home": "a", "away": "b", "result": "H"}
    track = pl.DataFrame({**game, "date": [first]}).bt.track(date="date", settings=SETTINGS)
    later = track.update(pl.DataFrame({**game, "date": ["2024-03-09T08:00+09:00"]}))
    ninth = pl.DataFrame({**game, "date": [date(2024, 3, 9)]})
    assert_same(later.predict(ninth), track.predict(ninth))


def test_times_in_utc_take_their_days_from_the_column_of_offsets():
    games = table("a b H", "a b H").with_columns(
        date=pl.Series(["2024-03-01T19:00-08:00", "2024-03-02T07:00+09:00"])
    )
    typed = games.with_columns(
        pl.col("date").str.to_datetime("%Y-%m-%dT%H:%M%:z", time_zone="UTC"),
        date_utc_offset_minutes=pl.Series([-480, 540]),
    )
    options = {"date": "date", "as_of": "2024-03-01"}
    elsewhere = typed.with_columns(pl.col("date").dt.convert_time_zone("Asia/Tokyo"))
    for form in (typed, typed.lazy(), typed.to_pandas(), elsewhere):
        assert_same(bt.fit(form, **options).tally(), games.bt.fit(**options).tally())
    later = pl.col("home").bt.rrwp(date="date", as_of="2024-03-01")
    with pytest.warns(bt.BTWarning, match="before their date"):
        assert typed.select(later).equals(games.select(later))
