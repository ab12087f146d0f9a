"""`bt-polars simulate`."""

from typing import Annotated

from bt_polars._cli.competitions import SeasonFlags, open_job, season
from bt_polars._cli.fitting import keys_of
from bt_polars._cli.fixtures import FixtureFlags, Fixtures
from bt_polars._cli.flags import FrameOut, Saved, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._files.stores import Location

_DECIMALS = {"mean_points": 1, "p_first": 3, "p_last": 3}


def simulate(
    name: Saved,
    paths: Fixtures,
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
    job = open_job(name, paths, rules, flags, out, chart)
    with job.playing():
        table = job.result.simulate(**job.options, level=level)
    job.write(table, lambda: job.result.plot.places(table))
    if printing.wanted(out):
        layout = Layout(_DECIMALS, ["p_last", "points"], keys=keys_of(table, "team"))
        printing.show(table.drop("p_rank") if printing.for_people else table, layout)
        if printing.for_people:
            job.account()
