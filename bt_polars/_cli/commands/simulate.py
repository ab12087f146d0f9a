"""`bt-polars simulate`."""

from typing import Annotated

import typer

from bt_polars._cli import outputs, saved
from bt_polars._cli.competitions import SeasonFlags, open_job, season
from bt_polars._cli.fitting import keys_of
from bt_polars._cli.fixtures import FixtureFlags
from bt_polars._cli.flags import FrameOut, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._errors import OptionError
from bt_polars._files.stores import Location

_DECIMALS = {"mean_points": 1, "p_first": 3, "p_last": 3}


def simulate(
    name: Annotated[
        str, typer.Argument(metavar="FIT", help="A saved fit or track, or dated results to track.")
    ],
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="FIXTURES", help="Files, globs or folders. Default: those results."),
    ] = None,
    *,
    rules: SeasonFlags,
    level: Annotated[float, season("--level", "P", "The level of low and high.")] = 0.9,
    flags: FixtureFlags,
    printing: PrintFlags,
    out: FrameOut = None,
    chart: Annotated[
        Location | None,
        output("--chart", "FILE", "Draw the chance of each place: .svg, .png or .html."),
    ] = None,
) -> None:
    """Play out a season, for the chance of each final place.

    Example: bt-polars simulate ratings/ season.csv --keep-played --points 3 1 0
    """
    if not paths and (outputs.is_saved(saved.path_of(name)) or flags.columns.date is None):
        raise OptionError(
            "Give the FIXTURES to play after a saved FIT; or give one file of results and "
            "fixtures, with its --date."
        )
    job = open_job(name, paths or [name], rules, flags, out, chart, tracked=not paths)
    with job.playing():
        table = job.result.simulate(**job.options, level=level)
    job.write(table, lambda: job.result.plot.places(table))
    if printing.wanted(out):
        layout = Layout(_DECIMALS, ["p_last", "points"], keys=keys_of(table, "team"))
        printing.show(table.drop("p_rank") if printing.for_people else table, layout)
        if printing.for_people:
            job.account()
