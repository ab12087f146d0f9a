"""A row for each entrant: how it is read, and that it goes wherever games do."""

import pickle

import numpy as np
import polars as pl
import pytest
from stored_results import STORED
from tables import assert_same

import bt_polars as bt

FORM = {"contest": "race", "entrant": "driver", "place": "place"}
NAMED = {"contest": "race", "place": "place"}


def races(count=24, seed=0):
    rng = np.random.default_rng(seed)
    rows = [
        (race, race // 6, race % 2, f"d{driver}", min(place, 3) + 1 if place < 5 else None)
        for race in range(count)
        for place, driver in enumerate(rng.permutation(8)[:6])
    ]
    return pl.DataFrame(rows, ["race", "month", "series", "driver", "place"], orient="row")


RACES = races()


def assert_same_frames(fit, other):
    for frame in ("teams", "tally", "pairs"):
        assert_same(getattr(fit, frame)(), getattr(other, frame)())


def test_places_are_read_as_people_write_them():
    words = ["1st", "2nd", "T3", "=3", "5.", "P6", "DNF", " dsq ", None]
    entries = pl.DataFrame({"race": 1, "driver": list("abcdefghi"), "place": words})
    found = bt.fit(entries, **FORM).tally().sort("entrant")["place"]
    assert found.to_list() == [1, 2, 3, 3, 5, 6, None, None, None]


def test_descending_makes_the_highest_win_and_its_lack_is_noticed():
    scored = RACES.with_columns(points=10 - pl.col("place"))
    options = FORM | {"place": "points"}
    assert_same_frames(bt.fit(scored, **options, descending=True), bt.fit(RACES, **FORM))
    with pytest.warns(bt.BTWarning, match="lowest value of 'points'"):
        bt.fit(scored, **options)
    with pytest.warns(bt.BTWarning, match="places of 0"):
        bt.fit(RACES.with_columns(pl.col("place").fill_null(pl.col("race") % 2 * 9)), **FORM)


@pytest.mark.parametrize("rows", ["1", "1000"])
def test_each_bad_row_is_named(rows, monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", rows)
    entries = pl.DataFrame(
        {
            "race": [1, 1, 1, 1, None, 1, 1],
            "driver": ["a", "b", "a", "c", "d", None, "e"],
            "place": ["1", "2", "3", "crashed", "4", "5", "6"],
            "w": [1, 1, 1, 1, 1, 1, 2],
        }
    )
    assert bt.validate(entries, **FORM, weight="w")["row", "problem"].rows() == [
        (2, "an entrant listed twice in a contest"),
        (3, "a place that cannot be read"),
        (4, "a null contest"),
        (5, "a null team"),
        (6, "a second weight for one contest"),
    ]
    with pytest.warns(bt.BTWarning, match="Left out 5 bad rows"):
        fit = bt.fit(entries, **FORM, weight="w", on_bad_rows="skip")
    assert fit.tally()["entrant"].to_list() == ["a", "b"]


def test_fixtures_and_contests_of_one_are_counted_and_tell_nothing():
    more = pl.DataFrame(
        {"race": [90, 91, 91], "driver": ["x", "d1", "y"], "place": [1, None, None]}
    )
    fit = bt.fit(pl.concat([RACES, more], how="diagonal").lazy(), **FORM)
    assert_same_frames(fit, bt.fit(RACES, **FORM))
    assert fit.summary().select("games", "unplayed").row(0) == (24, 1)
    counts = fit.row_counts()
    assert [counts[kind] for kind in ("rows", "played", "unplayed", "alone", "void")] == [
        147,
        144,
        2,
        1,
        0,
    ]


def test_each_group_and_cut_off_is_a_fit_of_its_own_contests():
    fit = bt.fit(RACES.reverse(), **FORM, by="series", date="month", as_of="each", teams=["idle"])
    for series, month in fit.keys.rows():
        own = RACES.filter(pl.col("month") <= month, series=series)
        found = fit.teams().filter(series=series, as_of=month).drop("series", "as_of")
        assert_same(found, bt.teams(own, **FORM, teams=["idle"]))
    assert fit.keys.height == 8


@pytest.mark.filterwarnings("ignore:The fit has not seen")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"by": "series", "date": "month", "as_of": [1, 2], "prior_sd": "auto"},
        {"contest": ["month", "race"], "cluster": "month", "weight": "month", "teams": ["idle"]},
        {"contest": pl.col("race").alias("weight"), "aliases": {"d0": "first"}},
    ],
)
def test_a_saved_fit_of_contests_opens_whole(options, tmp_path):
    fit = bt.fit(RACES, **FORM | options)
    fit.save(tmp_path / "fit")
    for back in (bt.Fit.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert_same_frames(back, fit)
        assert_same(back.intervals(), fit.intervals())
        entries = RACES.with_columns(weight="race")
        assert_same(back.predict(entries), fit.predict(entries))


def test_the_expressions_and_lazy_frames_follow():
    fit, driver = bt.fit(RACES, **FORM, by="series"), pl.col("driver").bt
    found = RACES.select(
        driver.rrwp(**NAMED).over("series"), driver.probabilities(**NAMED).over("series")
    ).unnest("probabilities")
    rated = fit.predict(RACES).join(
        fit.teams(),
        left_on=["series", "driver"],
        right_on=["series", "team"],
        maintain_order="left",
    )
    assert_same(found, rated.select("rrwp", "p_first", "mean_place"))
    assert_same(RACES.lazy().bt.teams(**FORM, by="series").collect(), fit.teams())
    assert_same(fit.predict(RACES.lazy()).collect(), fit.predict(RACES))
    bt.schemas.contest_predict.validate(fit.predict(RACES))
    bt.schemas.contest_tally.validate(fit.tally())


def test_entries_need_no_contest_and_pairs_can_be_priced_too():
    fit = bt.fit(RACES, **FORM)
    duel = fit.predict(pl.DataFrame({"driver": ["d0", "d1"]}))
    pair = fit.predict(pl.DataFrame({"home": ["d0"], "away": ["d1"]}))
    assert duel["p_first"].to_list() == pytest.approx(pair.select("p_home", "p_away").row(0))
    with pytest.raises(bt.DataError, match="listed twice"):
        fit.predict(RACES.drop("race"))
    with pytest.warns(bt.BTWarning, match="'new'.*To price a newcomer"):
        assert fit.predict(pl.DataFrame({"driver": ["d0", "new"]}))["p_first"].null_count() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"home_effect": "single"}, "`home_effect` does not apply to contests"),
        ({"ties": "single"}, "`ties` does not apply"),
        ({"covariates": "month"}, "`covariates` does not apply"),
        ({"result": "place"}, "`result` does not apply"),
        ({"place": None}, "Add `place`"),
    ],
)
def test_a_wrong_call_names_its_cause(options, message):
    with pytest.raises(bt.OptionError, match=message):
        bt.fit(RACES, **FORM | options)


def test_careless_calls_are_noticed():
    with pytest.warns(bt.BTWarning, match="highest value of 'place'"):
        bt.fit(RACES, **FORM, descending=True)
    with pytest.warns(bt.BTWarning, match="120 of the contests have one entrant"):
        bt.fit(RACES.with_row_index("row"), **FORM | {"contest": "row"})
    with pytest.warns(bt.BTWarning, match="places of 0 or less"):
        bt.fit(RACES.fill_null(-1), **FORM)
    fit = bt.fit(RACES, **FORM)
    assert_same_frames(bt.fit(RACES.with_columns(pl.col("place") - 1), **FORM), fit)
    assert_same_frames(bt.fit(RACES.with_columns(place=pl.duration(seconds="place")), **FORM), fit)
    with pytest.raises(bt.DataError, match=r"no column 'race'.*'Race'"):
        fit.predict(RACES.rename({"race": "Race"}))


STORED_OPTIONS = {"by": "series", "cluster": "month", "aliases": {"d0": "first"}}


@pytest.mark.parametrize("name", ["v3-contests.parquet", "v3-contests.pickle"])
def test_version_3_opens_whole(name):
    path = STORED / name
    loaded = pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else bt.Fit.load(path)
    entries = pl.read_parquet(STORED / "v3-contests-entries.parquet")
    fit = bt.fit(entries, **FORM, **STORED_OPTIONS)
    assert_same_frames(loaded, fit)
    assert_same(loaded.predict(entries), fit.predict(entries))


@pytest.mark.parametrize(("name", "slip"), [("{}", "０"), ("{}", "n/a"), ("Race {}", "race 0 ")])
def test_a_slip_in_a_contests_name_is_noticed(name, slip):
    named = RACES.with_columns(race=pl.format(name, "race"))
    named[0, "race"] = slip
    with pytest.warns(bt.BTWarning, match="looks like a slip"):
        bt.fit(named, **FORM)
    named[0, "race"] = name.format(99)
    assert bt.fit(named, **FORM).row_counts()["alone"] == 1
