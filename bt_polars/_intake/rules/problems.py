"""Bad rows: as a frame for `validate`, and as the message of a `DataError`."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import polars as pl

from bt_polars._errors import RowDataError

SCHEMA = pl.Schema({"row": pl.Int64, "column": pl.String, "value": pl.String, "problem": pl.String})
_SHOWN = 3


class Many(NamedTuple):
    """So many bad rows that the column is at fault: `rows` or more, and over `share` of all."""

    rows: int
    share: float


class Proviso(NamedTuple):
    """Rows that are bad only if the whole table `shows` this fact, or only if it does not."""

    fact: str
    shows: bool = True

    def holds(self, facts: Set[str]) -> bool:
        return (self.fact in facts) == self.shows


@dataclass(frozen=True, eq=False)
class Problem:
    """One way to be wrong, and the rows of a slice that are."""

    column: str
    what: str
    remedy: str
    values: pl.Series
    rows: pl.Series  # Boolean; null counts as false
    many: Many | None = None
    proviso: Proviso | None = None
    numbers: pl.Series | None = None  # each row's number, if they do not run on from the first

    def cases(self, first_row: int, most: int | None = None) -> pl.DataFrame:
        rows = self.rows.fill_null(False).arg_true()[:most]
        values = self.values.gather(rows)
        rows = rows if self.numbers is None else self.numbers.gather(rows)
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object, pl.Duration):
            cells = values.to_list()
            values = pl.Series([None if v is None else str(v) for v in cells], dtype=pl.String)
        return pl.DataFrame(
            {"row": rows.cast(pl.Int64) + first_row, "value": values.cast(pl.String)}
        ).select(
            "row", pl.lit(self.column).alias("column"), "value", pl.lit(self.what).alias("problem")
        )


@dataclass(frozen=True)
class Finding:
    """One problem, counted over many slices. `shown` has the first rows of its first `source`."""

    column: str
    what: str
    remedy: str
    many: Many | None
    proviso: Proviso | None
    count: int
    source: str
    shown: tuple[tuple[int, str | None], ...]

    def joined(self, later: "Finding") -> "Finding":
        more = later.shown if later.source == self.source else ()
        shown = sorted({*self.shown, *more}, key=lambda case: case[0])[:_SHOWN]
        return replace(self, count=self.count + later.count, shown=tuple(shown))

    def __str__(self) -> str:
        rows = ", ".join(
            f"row {row} ({'null' if value is None else repr(value[:60])})"
            for row, value in self.shown
        )
        amount = f"{self.count:,} row" + "s" * (self.count > 1)
        more = ", ..." * (self.count > len(self.shown))
        return (
            f"{self.source}{': ' * bool(self.source)}Column {self.column!r} has {self.what} in "
            f"{amount}: {rows}{more}. {self.remedy}"
        )


@dataclass
class Report:
    """Counts each problem over all slices, and keeps its first rows."""

    findings: dict[object, Finding] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.findings)

    def add(self, problems: Iterable[Problem], first_row: int = 0, source: str = "") -> "Report":
        for problem in problems:
            if count := int(problem.rows.sum()):
                shown = tuple(problem.cases(first_row, _SHOWN).select("row", "value").rows())
                kind = problem.column, problem.what, problem.remedy, problem.many, problem.proviso
                self.extend([Finding(*kind, count, source, shown)])
        return self

    def extend(self, findings: Iterable[Finding]) -> "Report":
        for finding in findings:
            key = finding.column, finding.what, finding.proviso
            earlier = self.findings.get(key)
            self.findings[key] = finding if earlier is None else earlier.joined(finding)
        return self

    def given(self, facts: Set[str]) -> "Report":
        """What is wrong, now that the whole table's facts are known."""
        return Report().extend(
            replace(finding, proviso=None)
            for finding in self.findings.values()
            if finding.proviso is None or finding.proviso.holds(facts)
        )

    def error(self, footer: str = "Rows count from 0.") -> RowDataError:
        return RowDataError("\n".join([*map(str, self.findings.values()), footer]))
