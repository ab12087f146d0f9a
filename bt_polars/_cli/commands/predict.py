"""`bt-polars predict`."""

from typing import Annotated

import polars as pl

from bt_polars import Fit
from bt_polars._cli import inputs, outputs
from bt_polars._cli.fixtures import FixtureFlags, Fixtures, account
from bt_polars._cli.flags import FrameOut, Saved, flag
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._files.writing import export
from bt_polars._progress import progress

_BELIEFS = ("home_sd", "away_sd", "home_strength", "away_strength")
_CHANCES = ("p_home", "p_tie", "p_away")


def predict(
    name: Saved,
    paths: Fixtures,
    flags: FixtureFlags,
    printing: PrintFlags,
    out: FrameOut = None,
    fill: Annotated[
        bool, flag("--fill", None, "Equal shares where the results leave a probability open.")
    ] = False,
) -> None:
    """Add probabilities to fixtures, from a saved fit or track.

    Example: bt-polars predict ratings/ fixtures.csv --out forecasts.parquet
    """
    if out is not None:
        export.writer_for(out)
    result, table, fixtures = flags.open(name, paths, {"--out": out})
    options = flags.columns.options(result)
    if isinstance(result, Fit):
        options["fill"] = fill
    with progress("Predicting"), table.reading():
        forecasts: pl.DataFrame = result.predict(fixtures, **options)
    if out is not None:
        outputs.write_frame(forecasts, out)
    if printing.wanted(out):
        sides = {"home", "away", *inputs.columns_of(flags.columns.named(result), "home", "away")}
        carried = [column for column in fixtures.columns if column not in sides]
        spare = [*reversed(carried[1:]), "determined", *_BELIEFS, *carried[:1], "relation"]
        printing.show(forecasts, Layout(dict.fromkeys(_BELIEFS + _CHANCES, 3), spare))
        if printing.for_people:
            account(table, fixtures.height)
