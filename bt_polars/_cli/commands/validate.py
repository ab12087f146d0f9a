"""`bt-polars validate`."""

import typer

import bt_polars
from bt_polars._cli import inputs
from bt_polars._cli.flags import FileFlags, FitColumnFlags, Inputs, Where
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.terminal import say
from bt_polars._files.reading import sources
from bt_polars._progress import progress
from bt_polars._spelling import count


def validate(
    paths: Inputs,
    columns: FitColumnFlags,
    where: Where = None,
    *,
    file_flags: FileFlags,
    printing: PrintFlags,
) -> None:
    """List every row that 'fit' would refuse.

    The exit status is 1 if there is any.

    Example: bt-polars validate games.csv --result outcome --format csv
    """
    options = columns.options()
    inputs.check_options(bt_polars.validate, options)
    request = inputs.request_for(options, file_flags.dialect())
    files = sources.expand(paths)
    table = inputs.read(files, request, where, placed=True)
    with progress("Checking"), table.reading():
        found = bt_polars.validate(table.rows, **options)
        problems = found.with_columns(table.at(found["row"])[1])
    if problems.height or not printing.for_people:
        printing.show(problems, Layout(spare=["file"] * (len(files) == 1)))
    if problems.is_empty():
        say("No problems found.")
        return
    bad = count(found["row"].n_unique(), "bad row")
    say(f"error: {bad}. Rows count from 0, below the header.")
    raise typer.Exit(1)
