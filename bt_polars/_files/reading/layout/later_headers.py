"""Find the later headers in a table that was made by joining files end to end."""

from __future__ import annotations

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.reading.column_names import fold
from bt_polars._files.reading.layout.header import Row, filled
from bt_polars._files.reading.request import Request

_ENOUGH_NAMES = 3


def without_later_headers(
    header: Row, table: pl.DataFrame, request: Request, where: str
) -> pl.DataFrame:
    """`table` less the headers that differ from the first only by case, or in unused columns.

    Any other is a `DataError`: the rows under it would be read in the wrong columns.
    """
    later = _later_headers(header, table)
    used = {fold(name) for name in request.named}
    for row in later.values():
        for name, cell in zip(header, row, strict=True):
            if name and fold(name) != fold(cell) and (request.uses_all or fold(name) in used):
                raise DataError(
                    f"{where} holds a second header, {repr(row)[:100]}, with {cell!r} in the "
                    f"place of {name!r}. Save each table as a file of its own, and read them "
                    "together: their columns are then matched by name."
                )
    return table.filter(~pl.int_range(pl.len()).is_in(list(later))) if later else table


def _later_headers(header: Row, table: pl.DataFrame) -> dict[int, list[str]]:
    """The rows that are mostly the header's names, one of which no game holds."""
    names = [name for name in header if len(name) > 1]  # a letter may well be a team
    enough = max(min(_ENOUGH_NAMES, filled(header)), 2)
    if len(names) < enough:
        return {}
    spellings = list({s for n in names for s in (n, n.lower(), n.upper(), n.title())})
    starts = table.select(pl.nth(0).is_in(spellings) | pl.nth(1).is_in(spellings)).to_series()
    if not starts.any():
        return {}
    count = pl.sum_horizontal(pl.all().is_in(spellings))
    mostly = (count >= enough) & (2 * count > pl.sum_horizontal(pl.all().is_not_null()))
    likely = table.select(mostly).to_series()
    games = table.filter(~likely)
    if not likely.any() or games.is_empty():
        return {}
    held = {cell for column in games for cell in column.filter(column.is_in(spellings)).unique()}
    rows = zip(likely.arg_true(), table.filter(likely).fill_null("").iter_rows(), strict=True)
    return {
        index: list(row)
        for index, row in rows
        if len(found := {*row}.intersection(spellings)) >= enough and found - held
    }
