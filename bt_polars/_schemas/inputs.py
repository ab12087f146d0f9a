"""The tables that `fit` takes."""

import pandera.polars as pa

from bt_polars._intake.schema import games_schema


def schemas() -> list[pa.DataFrameSchema]:
    games = games_schema()
    # pandera exports no check across columns, so that the sides differ is in a description only.
    return [pa.DataFrameSchema(games.columns, name="games", description=games.description)]
