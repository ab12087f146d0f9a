"""`bt-polars validate`."""

from typing import Annotated

import typer

import bt_polars
from bt_polars._cli.flags import ColumnFlags, FileFlags, Inputs, flag
from bt_polars._cli.printing import Format, print_frame
from bt_polars._cli.terminal import progress, say
from bt_polars._files import sources
from bt_polars._files.read import scan_results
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
    with progress("Checking"):
        games = scan_results(sources.expand(inputs), request)
        problems = bt_polars.validate(games, columns.home, columns.away, **options)
    if problems.height or form != "table":
        print_frame(problems, form)
    if problems.is_empty():
        say("No problems found.")
        return
    rows = problems["row"].n_unique()
    say(f"error: {rows:,} bad row{'s' * (rows > 1)}. Rows count from 0, below the header.")
    raise typer.Exit(1)
