"""Bad rows: as a frame for `validate`, and as the message of a `DataError`."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from bt_polars._errors import DataError

SCHEMA = pl.Schema({"row": pl.Int64, "column": pl.String, "value": pl.String, "problem": pl.String})
_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Problem:
    """One way to be wrong, and the rows of a slice that are."""

    column: str
    what: str
    remedy: str
    values: pl.Series
    rows: pl.Series  # Boolean; null counts as false

    def cases(self, first_row: int) -> pl.DataFrame:
        rows = self.rows.fill_null(False).arg_true()
        values = self.values.gather(rows)
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object, pl.Duration):
            values = pl.Series([None if v is None else str(v) for v in values], dtype=pl.String)
        return pl.DataFrame(
            {"row": rows.cast(pl.Int64) + first_row, "value": values.cast(pl.String)}
        ).select(
            "row", pl.lit(self.column).alias("column"), "value", pl.lit(self.what).alias("problem")
        )


class Report:
    """Counts each problem over all slices, and keeps its first rows."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str, str], tuple[int, list[tuple[int, str | None]]]] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, problems: Iterable[Problem], first_row: int = 0) -> "Report":
        for problem in problems:
            if cases := problem.rows.sum():
                key = problem.column, problem.what, problem.remedy
                count, shown = self._found.get(key, (0, []))
                more = problem.cases(first_row).head(_SHOWN).select("row", "value").rows()
                self._found[key] = count + int(cases), (shown + more)[:_SHOWN]
        return self

    def error(self, footer: str = "Rows count from 0.") -> DataError:
        lines = []
        for (column, what, remedy), (count, shown) in self._found.items():
            rows = ", ".join(
                f"row {row} ({'null' if value is None else repr(value[:60])})"
                for row, value in shown
            )
            amount = f"{count:,} row" + "s" * (count > 1)
            more = ", ..." * (count > len(shown))
            lines.append(f"Column {column!r} has {what} in {amount}: {rows}{more}. {remedy}")
        return DataError("\n".join([*lines, footer]))
