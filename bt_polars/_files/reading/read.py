"""Read results from files as users have them."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from bt_polars._files.reading import sources
from bt_polars._files.reading.column_types import dates, numbers
from bt_polars._files.reading.column_types.offsets import as_text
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
    """Read files of results, as people save them, into one frame.

    The formats are Parquet, Arrow IPC, CSV, TSV, Markdown, JSON, PGN and xlsx, and Delta tables.
    Rows keep their order. Left out are empty rows, rules and repeats of the header, and with a
    warning, the headings of sections and a last row of totals.

    Args:
        path: A file, a glob, a folder, or a list of these: local, or starting with `s3://`,
            `gs://` or `az://`. A file may be compressed with gzip, bzip2, xz or Zstandard. One
            that is named twice is read once.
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
        storage_options: Settings for the object store, such as `{"aws_region": "eu-west-1"}`.
            They take precedence over its environment variables.

    Returns:
        One row for each row of the files, with these columns:

        - Those of the files, or just `columns`. Text gets a type only if all its values fit it, so
          a team called `NA` or `007` keeps its name. An ambiguous column stays text, with a
          `BTWarning` that names the option to pass.
        - One for each folder named `key=value` on the files' paths.
        - `<column>_utc_offset_minutes`, last, for each column of times written with offsets. The
          times themselves are in UTC, and this lets `fit` and `track` keep each game on its day.

    Raises:
        DataError: A file is damaged, or one of `columns` is missing or ambiguous.
        OptionError: An option, or a URL, is not valid.
        FileNotFoundError: A file is absent, or a glob or a folder holds none.
        OSError: A file cannot be opened, or the store refuses access or cannot be reached.

    Examples:
        >>> import bt_polars as bt
        >>> from pathlib import Path
        >>> _ = Path("games.csv").write_text("Date;Home;Away;Result\\n31.01.2025;Ants;NA;H\\n")
        >>> bt.read_results("games.csv", columns=["date", "home", "away"]).rows()
        [(datetime.date(2025, 1, 31), 'Ants', 'NA')]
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
    return None if days is None else as_text(days).item()
