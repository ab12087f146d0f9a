"""Tables of other libraries. A column that is not needed never stops one from being read."""

import os
from collections.abc import Collection
from typing import Any

import polars as pl

from bt_polars._errors import DataError, OptionError, warn
from bt_polars._spelling import call

_UNREADABLE = (
    TypeError,
    ValueError,
    OverflowError,
    NotImplementedError,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
)


def column_names(table: Any) -> list[str]:
    """The names of a table's columns, found without reading it where its library allows."""
    match _library(table):
        case "pandas" | "duckdb":
            return list(map(str, table.columns))
        case "pyarrow":
            return list(table.schema.names)
    return []


def converted(table: Any, needed: Collection[str] | None, keep_others: bool) -> pl.DataFrame:
    """Columns that are not `needed` are dropped, or kept as text if Polars cannot hold them."""
    library, source = _library(table), table
    names = column_names(table)
    if needed and set(needed) <= set(names) and len(set(names)) == len(names):
        wanted = [k for k, name in enumerate(names) if keep_others or name in needed]
        spare = [k for k in wanted if names[k] not in needed]
        source = _PREPARE[library](table, wanted, spare)
    try:
        frame = pl.DataFrame(source)
    except _UNREADABLE as error:
        raise DataError(f"The table cannot be read: {error}. Give each column one type.") from error
    if frame.is_empty() and hasattr(table, "read_next_batch"):
        warn(
            "spent-reader",
            "The Arrow reader gave no rows. A reader can be read only once; pass the table that "
            f"its {call('read_all')} gives.",
        )
    return frame


def _library(table: Any) -> str:
    library = type(table).__module__.partition(".")[0].lstrip("_")
    column = isinstance(table, pl.Series) or (library == "pandas" and not hasattr(table, "columns"))
    if column or not hasattr(table, "__arrow_c_stream__"):
        hint = f" Read files with {call('bt_polars.read_results')}."
        raise OptionError(
            f"Expected a Polars, pandas, pyarrow or DuckDB table, not {type(table).__name__}."
            + hint * isinstance(table, str | os.PathLike)
        )
    return library if library != "pyarrow" or hasattr(table, "schema") else ""


def _holds(column: Any) -> bool:
    try:
        pl.DataFrame(column)
    except _UNREADABLE:
        return False
    return True


def _pandas(table: Any, wanted: list[int], spare: list[int]) -> Any:
    names = table.columns
    plain = {k for k in spare if table.dtypes.iloc[k].kind in "biuf"}
    odd = [names[k] for k in spare if k not in plain and not _holds(table[[names[k]]])]
    return table.iloc[:, wanted].astype(dict.fromkeys(odd, "string"))


def _duckdb(table: Any, wanted: list[int], spare: list[int]) -> Any:
    names = ['"' + name.replace('"', '""') + '"' for name in table.columns]
    text = {k for k in spare if "INTERVAL" in str(table.types[k])}
    return table.project(
        ", ".join(f"{names[k]}::VARCHAR AS {names[k]}" if k in text else names[k] for k in wanted)
    )


def _pyarrow(table: Any, wanted: list[int], spare: list[int]) -> Any:
    import pyarrow as pa

    table = pa.table(table).select(wanted)
    for k in spare:
        if not _holds(table.select([k]).slice(0, 1)):
            text = [None if value is None else str(value) for value in table[k].to_pylist()]
            table = table.set_column(k, table.schema.names[k], pa.array(text, pa.string()))
    return table


_PREPARE = {"pandas": _pandas, "duckdb": _duckdb, "pyarrow": _pyarrow}
