"""`bt-polars predict`."""

from pathlib import Path
from typing import Annotated

import polars as pl

from bt_polars._cli import outputs
from bt_polars._cli.fixtures import FixtureFlags, Fixtures, account
from bt_polars._cli.flags import Saved, flag, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._files.writing import export
from bt_polars._progress import progress
from bt_polars._results.fit import Fit

_BELIEFS = ("home_sd", "away_sd", "home_strength", "away_strength")
_CHANCES = ("p_home", "p_tie", "p_away")


def predict(
    saved: Saved,
    paths: Fixtures,
    flags: FixtureFlags,
    printing: PrintFlags,
    out: Annotated[
        Path | None,
        output("--out", "FILE", "Write a .parquet, .csv, .tsv, .json, .jsonl or .arrow file."),
    ] = None,
    fill: Annotated[
        bool, flag("--fill", None, "Equal shares where the results leave a probability open.")
    ] = False,
) -> None:
    """Add probabilities to fixtures, from a saved fit or track.

    Example: bt-polars predict ratings/ fixtures.csv --out forecasts.parquet
    """
    if out is not None:
        export.writer_for(out)
    result, table, fixtures = flags.open(saved, paths, {"--out": out})
    options = flags.columns.options() | ({"fill": fill} if isinstance(result, Fit) else {})
    with progress("Predicting"), table.reading():
        forecasts: pl.DataFrame = result.predict(fixtures, **options)
    if out is not None:
        outputs.write_frame(forecasts, out)
    if printing.wanted(out):
        own = result._columns
        sides = {"home", "away", flags.columns.home or own.home, flags.columns.away or own.away}
        carried = [name for name in fixtures.columns if name not in sides]
        spare = [*reversed(carried[1:]), "determined", *_BELIEFS, *carried[:1], "relation"]
        printing.show(forecasts, Layout(dict.fromkeys(_BELIEFS + _CHANCES, 3), spare))
        if printing.for_people:
            account(table, fixtures.height)
