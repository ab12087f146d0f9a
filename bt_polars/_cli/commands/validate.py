"""`bt-polars validate`."""

from functools import partial

import bt_polars
from bt_polars._cli import inputs, runs, team_tables
from bt_polars._cli.flags import FileFlags, FitColumnFlags, Inputs, Where
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.terminal import say
from bt_polars._errors import DataError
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
    request = partial(inputs.request_for, dialect=file_flags.dialect())
    files = inputs.expand(paths)
    table = inputs.read_named(files, options, request, where, placed=True)
    options |= table.members | team_tables.arguments(columns, table)
    with progress("Checking"), table.reading():
        found = bt_polars.validate(table.rows, **options)
        problems = found.with_columns(table.at(found["row"])[1])
    bad = found["row"].n_unique()
    runs.current().report.counts |= {"rows": table.total, "rejected": bad}
    if bad or not printing.for_people:
        printing.show(problems, Layout(spare=["file"] * (len(files) == 1)))
    if bad:
        raise DataError(f"{count(bad, 'bad row')}. Rows count from 0, below the header.")
    runs.current().check_warnings()
    say("No problems found.")
