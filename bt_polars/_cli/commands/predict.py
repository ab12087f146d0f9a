"""`bt-polars predict`."""

from dataclasses import dataclass
from typing import Annotated, Literal

import polars as pl

from bt_polars import Fit
from bt_polars._cli import inputs, outputs
from bt_polars._cli.fixtures import FixtureColumns, FixtureFlags, Fixtures, account
from bt_polars._cli.flags import FrameOut, Saved, column, flag
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._errors import OptionError
from bt_polars._files.writing import export
from bt_polars._progress import progress
from bt_polars._spelling import call

_BELIEFS = ("home_sd", "away_sd", "home_strength", "away_strength")
_DECIMALS = (
    dict.fromkeys((*_BELIEFS, "p_home", "p_tie", "p_away", "strength", "sd", "p_first"), 3)
    | {"mean_place": 1}
    | dict.fromkeys(("home_rating", "away_rating"), 0)
)


@dataclass(frozen=True)
class EntryColumns(FixtureColumns):
    """With the columns of a contest's entries."""

    contest: Annotated[list[str] | None, column("--contest", "Default: as in the fit. Repeat.")] = (
        None
    )
    entrant: Annotated[str | None, column("--entrant", "Default: as in the fit.")] = None


@dataclass(frozen=True)
class EntryFlags(FixtureFlags):
    """Which fixtures or entries, and how they are written."""

    columns: EntryColumns


def predict(
    name: Saved,
    paths: Fixtures,
    flags: EntryFlags,
    printing: PrintFlags,
    out: FrameOut = None,
    fill: Annotated[
        bool, flag("--fill", None, "Equal shares where the results leave a probability open.")
    ] = False,
    scale: Annotated[
        Literal["elo"] | None,
        flag("--scale", "elo", "From a track, add each side's rating and games so far."),
    ] = None,
) -> None:
    """Add probabilities to fixtures, from a saved fit or track.

    Example: bt-polars predict ratings/ fixtures.csv --out forecasts.parquet
    """
    if out is not None:
        export.writer_for(out)
    result, table, fixtures = flags.open(name, paths, {"--out": out})
    options = flags.columns.options(result) | table.members
    if isinstance(result, Fit):
        options["fill"] = fill
    if scale is not None:
        if isinstance(result, Fit):
            raise OptionError(f"--scale needs a track. For a fit, see {call('leaderboard')}.")
        options["scale"] = scale
    with progress("Predicting"), table.reading():
        forecasts: pl.DataFrame = result.predict(fixtures, **options).drop(table.derived)
    if out is not None:
        outputs.write_frame(forecasts, out)
    if printing.wanted(out):
        named = flags.columns.named(result) | table.members
        sides = {"home", "away", *inputs.columns_of(named, "home", "away", "entrant")}
        carried = [name for name in fixtures.columns if name not in (*sides, *table.derived)]
        spare = [*reversed(carried[1:]), "determined", *_BELIEFS, *carried[:1], "relation"]
        printing.show(forecasts, Layout(_DECIMALS, spare))
        if printing.for_people:
            account(table, fixtures.height)
