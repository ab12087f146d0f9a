"""Read one sheet of a workbook into a table of trimmed text."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from bt_polars._errors import DataError, warn
from bt_polars._files.reading.column_names import count_found, fold
from bt_polars._files.reading.formats import excel_formulas
from bt_polars._files.reading.layout.header import (
    PADDING,
    SAMPLE_ROWS,
    filled,
    first_row,
)
from bt_polars._files.reading.layout.rows import table_of, trimmed_cells
from bt_polars._files.reading.request import Request, Roles, is_outcome
from bt_polars._spelling import option

if TYPE_CHECKING:
    from fastexcel import ExcelReader


class _Sheet(NamedTuple):
    name: str
    first_row: int
    header: list[str]
    visible: bool


def is_workbook(data: bytes) -> bool:
    """Whether `data` opens as xlsx (a zip archive) or xls does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(data: bytes, request: Request, where: str) -> pl.DataFrame:
    """The table on the sheet that was asked for, or on the only one that can be meant."""
    try:
        import fastexcel
    except ImportError as error:
        raise ImportError(
            f"Reading {where} needs the excel extra. In a clone of bt-polars, run: "
            'pip install ".[excel]"'
        ) from error
    try:
        book = fastexcel.read_excel(excel_formulas.mended(data))
        sheet = _choose(book, request, where)
        body = _cells(book, sheet.name).slice(sheet.first_row)
    except fastexcel.FastExcelError as error:
        raise DataError(
            f"{where} cannot be read as a workbook ({str(error).splitlines()[0]}). "
            "Unpack it if it is a zip archive, or save it again as xlsx with no password."
        ) from error
    table = table_of(sheet.header, trimmed_cells(body), request, where)
    _check_calculated(table, request, where)
    # A workbook holds a date as that day's midnight.
    return table.with_columns(
        column.str.strip_suffix(" 00:00:00")
        for column in table
        if column.str.contains(r"^\d{4}-\d\d-\d\d 00:00:00$").any()
    )


def _check_calculated(table: pl.DataFrame, request: Request, where: str) -> None:
    """A formula with no value would pass for an unplayed game, or for a score of 0."""
    roles = Roles().with_guesses(table.columns, ())
    for column in table:
        if not (count := (column == excel_formulas.UNCALCULATED).sum()):
            continue
        name = column.name
        message = (
            f"{where}: column {name!r} has {count:,} formula(s) that were never calculated. "
            "Open the workbook in a spreadsheet program, recalculate it and save it."
        )
        unasked = request.roles is None and request.keep_others
        likely = is_outcome(name, roles) or name in roles.id_columns
        if count_found(request.named, [name]) or (unasked and likely):
            raise DataError(message)
        if unasked:
            warn(
                "uncalculated-formulas",
                f"{message} Until then they read as {excel_formulas.UNCALCULATED}.",
            )


def _choose(book: ExcelReader, request: Request, where: str) -> _Sheet:
    asked, names = request.dialect.sheet, book.sheet_names
    if asked is not None:
        names = [name for name in names if fold(name) == fold(asked)]
        if not names:
            raise DataError(f"{where} has no sheet {asked!r}. Its sheets are {book.sheet_names}.")
    sheets = [sheet for name in names if (sheet := _glance(book, name, request))]
    if not sheets:
        raise DataError(f"{where} is empty: it has no header and no rows. Export it again.")

    def merit(sheet: _Sheet) -> tuple[int, bool, bool]:
        is_table = (filled if request.dialect.header else len)(sheet.header) > 1
        return count_found(request.named, sheet.header), is_table, sheet.visible

    top = max(map(merit, sheets))
    best = [sheet for sheet in sheets if merit(sheet) == top]
    if len(best) > 1:
        raise DataError(
            f"{where} has tables on {len(best)} sheets. "
            f"Choose one with {option('sheet', *(sheet.name for sheet in best))}."
        )
    return best[0]


def _glance(book: ExcelReader, name: str, request: Request) -> _Sheet | None:
    first = (request.dialect.header_row or 1) - 1
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.height:
        return None
    sample = pl.DataFrame(sheet).slice(first, 1 if request.dialect.header_row else SAMPLE_ROWS)
    rows = [[(cell or "").strip(PADDING) for cell in row] for row in sample.iter_rows()]
    index = first_row(rows, request)
    if index is None:
        return None
    visible = sheet.visible == "visible"
    if not request.dialect.header:
        return _Sheet(name, first + index, [""] * len(rows[index]), visible)
    return _Sheet(name, first + index + 1, rows[index], visible)


def _cells(book: ExcelReader, name: str) -> pl.DataFrame:
    """Every cell as text, with nothing lost."""
    batch, errors = book.load_sheet(
        name, header_row=None, skip_rows=0, dtypes="string"
    ).to_arrow_with_errors()
    numbers = pl.DataFrame(book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float"))
    broken: dict[int, list[int]] = {}
    for error in errors.errors if errors else []:
        if "Error(NA)" not in error.detail:
            broken.setdefault(error.position[1], []).append(error.position[0])
    columns = []
    for index, (text, number) in enumerate(zip(pl.DataFrame(batch), numbers, strict=True)):
        # fastexcel rounds numbers to nine decimals when it writes them as text.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        column = number.cast(pl.String).zip_with(rounded, text).alias(text.name)
        # An error such as #REF! would otherwise be a null, and its game pass for unplayed.
        columns.append(column.scatter(broken[index], "#ERROR") if index in broken else column)
    return pl.DataFrame(columns)
