"""How an expression takes a table: as one struct, whose fields bear the names of their roles."""

import polars as pl

from bt_polars._intake.options import Column, FitOptions, Options, parse
from bt_polars._intake.tables import as_expr


def parse_on(home: Column, away: Column, given: FitOptions, *, fitting: bool = True) -> Options:
    """With `winner` and `loser`, the expression hangs on the winner, and `home` adds nothing."""
    if given.get("loser") is not None:
        return parse("home", "away", {"winner": home, **given}, fitting=fitting)
    return parse(home, away, given, fitting=fitting)


def packed(options: Options) -> pl.Expr:
    return pl.struct(as_expr(column).alias(role) for role, column in options.roles().items())


def unpacked(rows: pl.Series) -> pl.DataFrame:
    return rows.struct.unnest()
