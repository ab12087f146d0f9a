"""`bt-polars backtest`."""

from typing import Annotated, Any

import bt_polars
from bt_polars._cli import inputs, outputs, runs, team_tables
from bt_polars._cli.fitting import keys_of
from bt_polars._cli.flags import FileFlags, FrameOut, Inputs, TrackColumnFlags, Where, flag
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._cli.tracking import TrackModelFlags
from bt_polars._errors import OptionError
from bt_polars._files.reading.request import Request
from bt_polars._files.writing import export
from bt_polars._progress import progress

_DECIMALS = dict.fromkeys(("log_loss", "brier", "behind", "behind_se"), 4) | {"accuracy": 3}


def backtest(
    paths: Inputs,
    since: Annotated[
        str, flag("--since", "DATE", "Tune on the games before this, and score the rest.")
    ],
    against: Annotated[
        list[str] | None,
        flag("--against", "NAME=H,[T,]A", "Columns of someone else's probabilities. Repeat."),
    ] = None,
    *,
    columns: TrackColumnFlags,
    model: TrackModelFlags,
    where: Where = None,
    file_flags: FileFlags,
    printing: PrintFlags,
    out: FrameOut = None,
) -> None:
    """Score a track's forecasts beside Elo's and any others.

    Example: bt-polars backtest games.csv --scores hg ag --date date --since 2020-01-01
    """
    options, rivals = columns.options() | model.options(), _rivals(against or [])
    inputs.check_options(bt_polars.track, {"date": None} | options)
    dialect = file_flags.dialect()
    if out is not None:
        export.writer_for(out)
    chances = tuple(name for names in rivals.values() for name in names if name is not None)

    def request(named: Any) -> Request:
        return inputs.request_for({**named, "against": chances}, dialect)

    files = inputs.expand(paths)
    outputs.spare_inputs([out], [file.path for file in files])
    table = inputs.read_named(files, options, request, where)
    options |= table.members | team_tables.arguments(columns, table)
    dates = table.rows.collect_schema()[options["date"]]
    start = inputs.cutoff("--since", since, dates, file_flags.date_order)
    with progress("Backtesting"), table.reading():
        scores = bt_polars.backtest(table.rows, **options, since=start, against=rivals or None)
    runs.current().report.counts["rows"] = table.total
    runs.current().report.model = {"kind": "backtest", **model.options()}
    if out is not None:
        outputs.write_frame(scores, out)
    if printing.wanted(out):
        printing.show(scores, Layout(_DECIMALS, ["brier", "games"], keys=keys_of(scores, "model")))


def _rivals(typed: list[str]) -> dict[str, Any]:
    """Each name's columns for a home win, a tie (or None) and an away win."""
    rivals: dict[str, Any] = {}
    for item in typed:
        name, _, listed = item.partition("=")
        home, *others = (column.strip() for column in listed.split(","))
        if not name or name in rivals or len(others) not in (1, 2):
            raise OptionError(
                f"--against takes NAME=HOME,TIE,AWAY or NAME=HOME,AWAY, once for each name; got "
                f"{item!r}."
            )
        rivals[name] = home, others[0] if len(others) == 2 else None, others[-1]
    return rivals
