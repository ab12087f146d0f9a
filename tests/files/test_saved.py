"""Saved, pickled and printed fits."""

import dataclasses
import json
import pickle
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest
from tables import COUNTS, SCORES, assert_same, assert_same_fit, every_model, random_games, table

import bt_polars as bt

STORED = Path(__file__).parents[1] / "stored"


def stored_fit():
    """What `stored/v1.parquet` and `stored/v1.pickle` were made from. Never write them again."""
    games = bt.example_games().rename({"home": "host", "away": "guest", "date": "day"})
    games = games.with_columns(cup=pl.col("host") == "Kites", season=pl.lit(2025, pl.Int16))
    future = games.head(2).with_columns(
        pl.col("season") + 1, pl.col("home_score", "away_score") * None
    )
    fit = pl.concat([games, future]).bt.fit(
        "host",
        "guest",
        **SCORES,
        neutral="cup",
        home_effect="single",
        ties="team",
        by="season",
        teams=["Wrens"],
        date="day",
        as_of=[date(2025, 9, 13), date(2025, 9, 27)],
        prior_sd=1.5,
    )
    return fit, games.filter(pl.col("day") > date(2025, 9, 13))


@pytest.mark.parametrize("name", ["v1.parquet", "v1.pickle"])
def test_version_1_opens_whole(name):
    path = STORED / name
    loaded = bt.load(path) if name.endswith("parquet") else pickle.loads(path.read_bytes())
    fit, fixtures = stored_fit()
    assert_same_fit(loaded, fit)
    assert loaded.tally().equals(fit.tally())
    assert loaded.summary()["unplayed"].to_list() == [0, 0, 2, 2]
    assert_same(loaded.predict(fixtures), fit.predict(fixtures))


@every_model
def test_a_fit_comes_back_from_a_file_and_from_a_pickle(model, tmp_path):
    games = pl.concat(random_games(k, 5, 12).with_columns(g=k or None) for k in (1, 2))
    fit = games.bt.fit(by="g", neutral="neutral", weight=pl.lit(0.1), **model)
    fit.save(tmp_path / "fit")
    for back in (bt.load(str(tmp_path / "fit")), pickle.loads(pickle.dumps(fit))):
        assert_same_fit(back, fit)
        assert_same(back.predict(games), fit.predict(games))


@pytest.mark.parametrize(
    "ids", [pl.Int32, pl.UInt64, pl.Categorical, pl.Enum(["3", "2", "1", "0"])]
)
@pytest.mark.parametrize("rows", [2, 0])
def test_dtypes_survive(ids, rows, tmp_path):
    games = table("1 2 home", "2 3 tie").head(rows).cast({"home": ids, "away": ids})
    fit = games.with_columns(g=pl.lit(None, pl.Date)).bt.fit(by="g")
    fit.save(tmp_path / "fit")
    assert_same_fit(bt.load(tmp_path / "fit"), fit)


def test_a_saved_tally_plus_todays_games_equals_a_fit_on_everything(tmp_path):
    games, model = random_games(1, 8, 40), {"home_effect": "single", "ties": "single"}
    games.head(30).bt.fit(neutral="neutral", **model).save(tmp_path / "fit")
    today = games.tail(10).bt.fit(neutral="neutral").tally()
    both = pl.concat([bt.load(tmp_path / "fit").tally(), today])
    assert_same_fit(both.bt.fit(**COUNTS, **model), games.bt.fit(neutral="neutral", **model))


def test_other_tools_read_the_tally():
    path, tally = STORED / "v1.parquet", stored_fit()[0].tally()
    assert pq.read_table(path).to_pylist() == tally.to_dicts()
    assert duckdb.read_parquet(str(path)).fetchall() == tally.rows()


def test_a_truncated_file_is_refused(tmp_path):
    content = (STORED / "v1.parquet").read_bytes()
    for size in [0, 3, 4, *range(9, len(content), 499), len(content) - 1]:
        (tmp_path / "cut").write_bytes(content[:size])
        with pytest.raises(bt.DataError, match="truncated" if size >= 4 else "not a saved fit"):
            bt.load(tmp_path / "cut")


def test_a_foreign_file_is_refused(tmp_path):
    table("a b home").write_parquet(tmp_path / "games")
    with pytest.raises(bt.DataError, match="Parquet file but not a saved fit"):
        bt.load(tmp_path / "games")
    with pytest.raises(bt.DataError, match="not Parquet"):
        bt.load(STORED / "v1.pickle")


def test_a_later_version_is_refused(tmp_path):
    metadata = {"bt_polars": json.dumps({"format_version": 3})}
    pl.DataFrame({"new": [1]}).write_parquet(tmp_path / "later", metadata=metadata)
    with pytest.raises(bt.DataError, match=r"format version 3.*Upgrade"):
        bt.load(tmp_path / "later")


def test_a_saved_fit_does_not_guess_at_a_column_that_was_an_expression(tmp_path):
    games = table("A b home")
    games.bt.fit(pl.col("home").str.to_lowercase()).save(tmp_path / "fit")
    with pytest.raises(bt.OptionError, match="Pass `home` to `predict`"):
        bt.load(tmp_path / "fit").predict(games)


def test_a_fit_is_immutable():
    fit = table("a b home", "b a home").bt.fit()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.ties = "team"
    for frame in (fit.teams, fit.tally, fit.summary):
        before, edited = frame().rows(), frame()
        for column in edited.select(pl.col(pl.Float64, pl.Int64)).columns:
            edited[0, column] = 99
        assert frame().rows() == before


def test_printing_shows_the_model_the_separation_and_the_top():
    lines = repr(random_games(0, 30, 200).bt.fit(ties="single")).splitlines()
    assert lines[0] == 'Bradley-Terry fit: home_effect="none", ties="single"'
    assert lines[1].startswith("30 teams, 200 games, 1 class, separation: overlap")
    assert len(lines) == 14
    assert lines[-1] == "... and 20 more"


def test_markup_stays_text_in_a_notebook():
    games = table("<script>x</script> a&b home").with_columns(g=pl.lit("<i>"))
    html = games.bt.fit(by="g")._repr_html_()
    assert "<td>&lt;script&gt;x&lt;/script&gt;</td>" in html
    assert "<td>a&amp;b</td>" in html
    assert "g=&lt;i&gt;" in html
