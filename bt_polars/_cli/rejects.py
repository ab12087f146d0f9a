"""`--rejects`: bad rows go whole to a file, and the job carries on without them."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from bt_polars._cli import outputs
from bt_polars._cli.inputs import Table
from bt_polars._errors import DataError, OptionError, warn
from bt_polars._files.reading.request import Request
from bt_polars._files.writing import export
from bt_polars._results.shared.display import count
from bt_polars._spelling import call


def check(path: Path, inputs: Iterable[str | Path], out: Path | None) -> None:
    """Refuse a file that is an input, or that `--out` stands for."""
    export.writer_for(path)
    outputs.spare_inputs([path], inputs, "--rejects")
    taken = [] if out is None else [out, *(out / name for name in outputs.NAMES)]
    if os.path.realpath(path) in map(os.path.realpath, taken):
        raise OptionError(f"{path} is a name that --out needs. Change --rejects.")


def whole_rows(request: Request) -> Request:
    """`request`, with the other columns carried along."""
    return replace(request, keep_others=True, others_as_written=True)


def bad_rows(table: Table, problems: pl.DataFrame) -> pl.DataFrame:
    """Each row that `validate` found, once and whole, with its `problem`, `file` and `row`."""
    what = pl.format("{}: {}", "column", "problem").str.join("; ").alias("problem")
    found = problems.group_by("row", maintain_order=True).agg(what)
    if found.height and found.height == table.height():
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
