"""Every row of a source is read once, and a column that is not needed is harmless."""

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from polars.io.plugins import register_io_source
from tables import table

import bt_polars as bt

GAMES = table("a b 1", "a b 0", "a b 1", "b c 1", "c a 1")
CALLS = {
    "fit": lambda games: bt.fit(games).summary()["games"].item(),
    "teams": lambda games: bt.teams(games).collect()["games"].sum() / 2,
    "validate": lambda games: 5 - bt.validate(games).height,
    "predict": lambda games: GAMES.bt.fit().predict(games).collect().height,
    "expression": lambda games: games.select(pl.col("home").bt.rrwp()).collect().height,
}


def source(batches):
    def read(columns, *_):
        return (batch.select(columns or batch.columns) for batch in batches())

    return register_io_source(read, schema=GAMES.schema)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_lazy_source_is_opened_once(call, monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "2")
    opened = []
    assert call(source(lambda: opened.append(1) or GAMES.iter_slices(2))) == 5
    assert opened == [1]


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_source_that_fails_midway_gives_no_answer(call, monkeypatch):
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "2")

    def batches():
        yield from GAMES.iter_slices(2)
        raise OSError("the line dropped")

    with pytest.raises((OSError, pl.exceptions.ComputeError), match="the line dropped"):
        call(source(batches))


def test_every_row_of_a_lazy_duckdb_query_is_fitted(monkeypatch):
    """A second query on its connection would end the first without a word."""
    monkeypatch.setenv("BT_POLARS_SLICE_ROWS", "50000")
    query = "select i % 5 home, i % 5 + 1 away, (i % 2)::varchar result from range(600000) t(i)"
    with duckdb.connect() as connection:
        lazy = connection.sql(query).pl(batch_size=10_000, lazy=True)
        assert bt.fit(lazy).summary()["games"].item() == 600_000


def with_interval(games):
    return duckdb.from_arrow(games.to_arrow()).project("*, interval 90 minute as odd")


@pytest.mark.parametrize(
    "convert",
    [
        with_interval,
        lambda games: pa.table(with_interval(games)),
        lambda games: pd.DataFrame(
            games.to_dict(as_series=False) | {"odd": [1, "x", 2.5, None, []]}
        ),
    ],
    ids=["duckdb", "pyarrow", "pandas"],
)
def test_a_column_that_polars_cannot_hold_is_harmless(convert):
    fit = bt.fit(convert(GAMES))
    assert fit.tally().equals(GAMES.bt.fit().tally())
    priced = fit.predict(convert(GAMES))
    assert priced.drop("odd").equals(fit.predict(GAMES))
    assert priced["odd"].dtype == pl.String


def test_signed_and_unsigned_ids_stay_within_64_bits():
    games = pl.DataFrame({"home": [1, 2], "away": pl.Series([2, 1], dtype=pl.UInt64), "result": 1})
    assert games.bt.teams()["team"].dtype == pl.Int64
