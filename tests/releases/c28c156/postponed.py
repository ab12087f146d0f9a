"""A job sets aside the rows that `validate` lists, however many share a label."""

import polars as pl

import bt_polars as bt

games = pl.DataFrame(
    {"home": list("abcdeabcde"), "away": list("bcdeacdeab"), "result": ["H"] * 4 + ["D", "PP"] * 3}
)
problems = bt.validate(games)
assert problems["row"].to_list() == [5, 7, 9]
good = games.with_row_index("row").join(problems, on="row", how="anti")
assert bt.fit(good).summary()["games"].item() == 7
