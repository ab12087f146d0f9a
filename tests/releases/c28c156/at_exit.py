"""A large table is fitted while the interpreter shuts down."""

import atexit
import os
import traceback

import polars as pl

import bt_polars as bt

row = pl.int_range(140_000)
games = pl.select(
    home=pl.format("t{}", row % 7), away=pl.format("t{}", (row + 1) % 7), result=row % 3 == 0
)
bt.fit(games.head(100))


@atexit.register
def last_job():
    try:
        assert bt.fit(games).summary()["games"].item() == 140_000
    except BaseException:
        traceback.print_exc()
        os._exit(1)
