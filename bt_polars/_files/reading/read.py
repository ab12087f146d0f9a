"""Read results from files as users have them."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from bt_polars._files.reading import dates, numbers, sources
from bt_polars._files.reading.combine import combine
from bt_polars._files.reading.parts import open_parts
from bt_polars._files.reading.request import DateOrder, DecimalMark, Dialect, Request
from bt_polars._files.reading.sources import Inputs, Source
from bt_polars._files.stores import StorageOptions


def read_results(
    path: Inputs,
    *,
    columns: Sequence[str] | None = None,
    text: Sequence[str] = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    header: bool = True,
    header_row: int | None = None,
    sheet: str | None = None,
    ragged: bool = False,
    storage_options: StorageOptions | None = None,
) -> pl.DataFrame:
    """Read Parquet, Arrow IPC, CSV, TSV, JSON Lines or xlsx files into one frame.

    Rows keep their order. Left out are empty rows, rules and repeats of the header, and with a
    warning, the headings of sections and a last row of totals. A column of text gets a type only
    if all its values fit it, so a team called `NA` or `007` keeps its name.
    An ambiguous column stays text, with a `BTWarning` that names the option to pass; if it is
    among `columns`, it is a `DataError`.

    Args:
        path: A file, a glob, a folder (`key=value` folders become columns), or a list of these.
            Text may be compressed with gzip, bzip2, xz or Zstandard. A file named twice is read
            once.
        columns: Keep only these, spelled as given here, whatever their case or padding in the file.
        text: Columns whose text is kept as written.
        encoding: By default what a byte-order mark says, else UTF-8, else Windows-1252.
        separator: By default a comma, semicolon, tab or bar, whichever the file uses.
        decimal: The decimal mark, for numbers such as `1,250`.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`, for dates such as `01/02/2024`.
        header: False if there is none. The columns are then `column_1`, `column_2` and so on.
        header_row: The line or sheet row on which the table starts, counted from 1.
        sheet: The name of the sheet, if a workbook has several tables.
        ragged: Read rows with too few or too many values from the left, with no check.

    Raises:
        DataError: A file is damaged, or cannot be read without a guess.
        OSError: A file is absent or cannot be opened.
    """
    kept = [columns] if isinstance(columns, str) else list(columns or ())
    verbatim = (text,) if isinstance(text, str) else tuple(text)
    request = Request(
        Dialect(encoding, separator, decimal, date_order, header_row, sheet, ragged, header),
        needed=tuple(dict.fromkeys([*kept, *verbatim])),
        text=verbatim,
        keep_others=not kept,
    )
    files = sources.expand(path, storage_options=storage_options)
    with sources.naming_damage(files):
        return scan_results(files, request).collect()


def scan_results(files: Sequence[Source], request: Request) -> pl.LazyFrame:
    """The rows of `files`. Parquet and Arrow IPC files are not read until the frame is."""
    frames = combine(list(open_parts(files, request)), request)
    return frames[0] if len(frames) == 1 else pl.concat(frames)


def scan_each(files: Sequence[Source], request: Request) -> list[pl.LazyFrame]:
    """The rows that `scan_results` gives, as one frame for each file."""
    return combine(list(open_parts(files, request, share=False)), request)


def date_from(text: str, order: DateOrder | None) -> str | None:
    """One date in ISO form, from any spelling that a file may use. None if it is no date.

    Raises `ValueError` if it is not clearly one date.
    """
    cell = pl.Series([text])
    try:
        days = dates.compact_dates(cell)
        days = dates.dates(cell, order) if days is None else days
    except (numbers.AmbiguousError, dates.NoOrderError):
        raise ValueError(text) from None
    return None if days is None else str(days.item())
