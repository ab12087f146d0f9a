"""`--rejects` and `--max-rejects`: the job carries on without its bad rows, up to a point."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal

import polars as pl
import typer

from bt_polars._cli import outputs, runs, saved
from bt_polars._cli.flags import flag, output
from bt_polars._cli.inputs import Table
from bt_polars._errors import DataError, OptionError
from bt_polars._files.stores import Location
from bt_polars._files.writing import export
from bt_polars._spelling import call, count


def _limit(typed: str) -> str:
    if not re.fullmatch(r"[0-9]+|100%|([0-9]{1,2}|[0-9]{0,2}\.[0-9]+)%", typed):
        raise typer.BadParameter(f"{typed!r} is neither a count of rows nor a share such as 0.5%.")
    return typed


@dataclass(frozen=True)
class RejectFlags:
    """What becomes of bad rows. Without either flag, one stops the run."""

    rejects: Annotated[
        Location | None,
        output("--rejects", "FILE", "Set bad rows aside in this file, and use the rest.", "Rows"),
    ] = None
    max_rejects: Annotated[
        str | None,
        flag("--max-rejects", "N|P%", "Fail only past this many bad rows.", "Rows", parser=_limit),
    ] = None

    @property
    def on_bad_rows(self) -> Literal["raise", "skip"]:
        return "raise" if self.rejects is None and self.max_rejects is None else "skip"

    @property
    def needs_rows(self) -> bool:
        """Whether bad rows are wanted whole, with the place of each in its file."""
        return self.rejects is not None

    def check(self, inputs: Iterable[object], out: Location | None) -> None:
        """Refuse a file that is an input, or that `--out` stands for."""
        if self.rejects is not None:
            export.writer_for(self.rejects)
            outputs.spare_inputs([self.rejects], inputs, "--rejects")
            if outputs.is_taken(self.rejects, out):
                raise OptionError(f"{self.rejects} is a name that --out needs. Change --rejects.")

    def judge(self, result: saved.Result) -> None:
        """Warn of the rows that `result` skipped, or raise if they are too many."""
        counts = saved.row_counts(result)
        if not (bad := counts["bad"]):
            return
        column, problem = result.rejected()["column", "problem"].row(0)
        first, listed = f"column {column!r} has {problem}", f"{call('validate')} lists the rows"
        if bad == counts["rows"]:
            raise DataError(
                f"Every row is bad, so none is set aside: {first}. Check the column options; "
                f"{listed}."
            )
        if (limit := self.max_rejects) is not None:
            unit = Fraction(counts["rows"], 100) if limit.endswith("%") else 1
            if bad > Fraction(limit.removesuffix("%")) * unit:
                raise DataError(
                    f"{count(bad, 'bad row')} of {counts['rows']:,} is past --max-rejects {limit}. "
                    f"In the first, {first}; {listed}."
                )
        place = f"; {listed}" if self.rejects is None else f" in {self.rejects}"
        runs.current().warn("rejected-rows", f"Set {count(bad, 'bad row')} aside{place}.")

    def write(self, table: Table, result: saved.Result, out: Location | None) -> None:
        """Written even with no rows, so that the file never speaks of an earlier run."""
        if self.rejects is None:
            return
        with table.reading():
            rows = _whole_rows(table, result.rejected())
        if isinstance(out, Path) and outputs.same_place(self.rejects.parent, out):
            runs.current().check_warnings()
            out.mkdir(parents=True, exist_ok=True)
        outputs.write_frame(rows, self.rejects)


def _whole_rows(table: Table, problems: pl.DataFrame) -> pl.DataFrame:
    """Each bad row, once and whole, with its `problem`, `file` and `row`."""
    what = pl.format("{}: {}", "column", "problem").str.join("; ").alias("problem")
    found = problems.group_by("row", maintain_order=True).agg(what)
    rows, places = table.at(found["row"])
    for column in (found["problem"], *places):
        name = column.name
        while name in rows.columns:
            name += "_"
        rows = rows.hstack([column.alias(name)])
    return rows
