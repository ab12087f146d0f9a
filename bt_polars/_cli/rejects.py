"""`--rejects`: bad rows go whole to a file, and the job carries on without them."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from bt_polars._cli import outputs, saved
from bt_polars._cli.inputs import Table
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._files.writing import export
from bt_polars._spelling import call, count


def check(path: Path, inputs: Iterable[str | Path], out: Path | None) -> None:
    """Refuse a file that is an input, or that `--out` stands for."""
    export.writer_for(path)
    outputs.spare_inputs([path], inputs, "--rejects")
    taken = [] if out is None else [out, *(out / name for name in outputs.NAMES)]
    if os.path.realpath(path) in map(os.path.realpath, taken):
        raise OptionError(f"{path} is a name that --out needs. Change --rejects.")


@contextlib.contextmanager
def counted_later() -> Iterator[None]:
    """Drop the library's warning of skipped rows, for one that says where they went."""
    show = warnings.showwarning

    def show_others(message: Any, *details: Any, **more: Any) -> None:
        if getattr(message, "code", None) != "rejected-rows":
            show(message, *details, **more)

    warnings.showwarning = show_others
    try:
        yield
    finally:
        warnings.showwarning = show


def bad_rows(table: Table, result: saved.Result) -> pl.DataFrame:
    """Each row that `result` skipped, once and whole, with its `problem`, `file` and `row`."""
    problems = result.rejected()
    what = pl.format("{}: {}", "column", "problem").str.join("; ").alias("problem")
    found = problems.group_by("row", maintain_order=True).agg(what)
    if found.height and found.height == saved.row_counts(result)["rows"]:
        column, problem = problems["column", "problem"].row(0)
        raise DataError(
            f"Every row is bad, so none is set aside: column {column!r} has {problem}. "
            f"Check the column options; {call('validate')} lists the rows."
        )
    rows, places = table.at(found["row"])
    for column in (found["problem"], *places):
        name = column.name
        while name in rows.columns:
            name += "_"
        rows = rows.hstack([column.alias(name)])
    return rows


def write(rows: pl.DataFrame, path: Path, out: Path | None) -> None:
    """Written even with no rows, so that the file never speaks of an earlier run."""
    if out is not None and os.path.realpath(path.parent) == os.path.realpath(out):
        with outputs.writing(path):
            out.mkdir(parents=True, exist_ok=True)
    outputs.write_frame(rows, path)
    if rows.height:
        warn("rejected-rows", f"Set {count(rows.height, 'bad row')} aside in {path}.")
