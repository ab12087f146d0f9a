"""The one pass over the user's table: read, validate and count each slice."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import polars as pl

from bt_polars._errors import DataError
from bt_polars._intake.codes import is_text
from bt_polars._intake.options import Options
from bt_polars._intake.problems import Report
from bt_polars._intake.rows import Rows
from bt_polars._intake.schema import is_validating, violation
from bt_polars._intake.tables import Frame, in_slices, pick
from bt_polars._intake.tally import Tally, count, merge


def rows_of(
    frame: Frame, options: Options, has_x: Callable[[], bool] | None = None
) -> Iterator[tuple[int, Rows]]:
    """Each slice of the table with its first row's number."""
    picked = pick(frame, options.roles())
    eager = isinstance(frame, pl.DataFrame)
    has_x = has_x or cache(lambda: holds_x(picked, "in-memory" if eager else "auto"))
    return ((start, Rows(raw, options, has_x)) for start, raw in in_slices(frame, picked))


def holds_x(picked: pl.LazyFrame, engine: Literal["auto", "in-memory"] = "auto") -> bool:
    """Whether the `result` column has an X anywhere, which makes it 1/X/2."""
    if not is_text(picked.collect_schema()["result"]):
        return False
    label = pl.col("result").cast(pl.String).str.strip_chars()
    return bool(picked.select(label.is_in(["x", "X"]).any()).collect(engine=engine).item())


def tally_of(
    frame: Frame, options: Options, has_x: Callable[[], bool] | None = None, first_row: int = 0
) -> Tally:
    """Validate and count the games, a slice at a time. Raises `DataError` for any bad row."""
    parts: list[Tally] = []
    report = Report()
    for start, rows in rows_of(frame, options, has_x):
        if report or is_validating():
            report.add(rows.problems(), first_row + start)
        elif failure := violation(rows.games):
            report.add(rows.problems(), first_row + start)
            if not report:
                raise DataError(failure)
        if not report:
            parts.append(count(rows))
            if sum(len(part.home) for part in parts[1:]) > len(parts[0].home):
                parts = [merge(parts)]
        del rows
    if report:
        raise report.error(
            "Rows count from 0; `validate` lists every one, so they can be set aside."
        )
    return merge(parts)
