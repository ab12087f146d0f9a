"""`bt-polars validate`."""

from typing import Annotated

import polars as pl
import typer

import bt_polars
from bt_polars._cli.flags import ColumnFlags, FileFlags, Inputs, flag
from bt_polars._cli.printing import Format, print_frame
from bt_polars._cli.terminal import printable, progress, say
from bt_polars._files.reading import sources
from bt_polars._files.reading.read import scan_each
from bt_polars._intake.options import parse


def validate(
    inputs: Inputs,
    columns: ColumnFlags,
    file_flags: FileFlags,
    form: Annotated[Format, flag("--format", None, "How to print the bad rows.")] = "table",
) -> None:
    """List every row that 'fit' would refuse. The exit status is 1 if there is any.

    Example: bt-polars validate games.csv --result outcome --format csv
    """
    options = columns.options()
    parse(columns.home, columns.away, options, fitting=False)
    request = columns.request(file_flags.dialect())
    files = sources.expand(inputs)
    with progress("Checking"), sources.naming_damage(files):
        frames = scan_each(files, request)
        found = bt_polars.validate(pl.concat(frames), columns.home, columns.away, **options)
        problems = _by_file(found, files, frames)
    if problems.height or form != "table":
        print_frame(problems, form)
    if problems.is_empty():
        say("No problems found.")
        return
    rows = found["row"].n_unique()
    say(f"error: {rows:,} bad row{'s' * (rows > 1)}. Rows count from 0, below the header.")
    raise typer.Exit(1)


def _by_file(
    problems: pl.DataFrame, files: list[sources.Source], frames: list[pl.LazyFrame]
) -> pl.DataFrame:
    """Add each problem's `file`, and count its `row` within that file."""
    heights = pl.concat(frame.select(pl.len().cast(pl.Int64)) for frame in frames).collect()["len"]
    ends = heights.cum_sum()
    index = ends.search_sorted(problems["row"].cast(pl.Int64), side="right")
    return problems.with_columns(
        row=problems["row"] - (ends - heights).gather(index),
        file=pl.Series([printable(file.path) for file in files]).gather(index),
    )
