"""`bt-polars simulate`."""

from typing import Annotated, Literal

import polars as pl

from bt_polars._cli import inputs, outputs, saved
from bt_polars._cli.fitting import keys_of
from bt_polars._cli.fixtures import FixtureFlags, Fixtures, account
from bt_polars._cli.flags import FrameOut, Saved, flag, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._files.reading import sources
from bt_polars._files.reading.request import Request, Roles
from bt_polars._files.stores import Location
from bt_polars._files.writing import export
from bt_polars._plot.export import chart_format, write_chart
from bt_polars._progress import progress
from bt_polars._spelling import count

_PANEL = "Season"
_DECIMALS = {"mean_points": 1, "p_first": 3, "p_last": 3}


def simulate(
    name: Saved,
    paths: Fixtures,
    points: Annotated[
        tuple[float, float, float],
        flag("--points", "W T L", "Points for a win, tie and loss.", _PANEL),
    ] = (2, 1, 0),
    standings: Annotated[
        str | None,
        flag(
            "--standings",
            "FILE|0",
            "Each 'team' and its 'points' so far, or 0. Default: a fit's record; 0 for a track.",
            _PANEL,
        ),
    ] = None,
    runs: Annotated[int, flag("--runs", "N", "How many seasons to play.", _PANEL)] = 10_000,
    seed: Annotated[int, flag("--seed", "N", "The same seed gives the same table.", _PANEL)] = 0,
    level: Annotated[float, flag("--level", "P", "The level of low and high.", _PANEL)] = 0.9,
    *,
    flags: FixtureFlags,
    printing: PrintFlags,
    out: FrameOut = None,
    chart: Annotated[
        Location | None,
        output("--chart", "FILE", "Draw the chance of each place: .svg, .png or .html."),
    ] = None,
) -> None:
    """Play out fixtures, for the chance of each final place.

    Example: bt-polars simulate ratings/ games.csv --where "home_score is null" --points 3 1 0
    """
    if out is not None:
        export.writer_for(out)
    if chart is not None:
        chart_format(chart.name)
    so_far = [] if standings in (None, "0") else inputs.expand([str(standings)])
    result, table, fixtures = flags.open(name, paths, {"--out": out, "--chart": chart}, so_far)
    start: pl.DataFrame | Literal[0] | None = 0 if standings == "0" else None
    if so_far:
        start = _standings(so_far, result)
    with progress("Simulating"), table.reading():
        season = result.simulate(
            fixtures,
            points=points,
            standings=start,
            runs=runs,
            seed=seed,
            level=level,
            **flags.columns.options(result),
        )
    if chart is not None:
        with progress("Drawing"), outputs.writing(chart):
            write_chart(result.plot.places(season), str(chart))
    if out is not None:
        outputs.write_frame(season, out)
    if printing.wanted(out):
        layout = Layout(_DECIMALS, ["p_last", "points"], keys=keys_of(season, "team"))
        printing.show(season.drop("p_rank") if printing.for_people else season, layout)
        if printing.for_people:
            account(table, fixtures.height, count(runs, "run"))


def _standings(files: list[sources.Source], result: saved.Result) -> pl.DataFrame:
    """With its ids and keys typed as the result's are."""
    by = result.keys.get_columns()[: len(result.columns.get("by", ()))]
    keys = tuple(key.name for key in by)
    text = tuple(c.name for c in (result.ids.alias("team"), *by) if inputs.is_text(c.dtype))
    roles = Roles(ids=(("team",),), keys=keys, values=("points",))
    request = Request(needed=("team", "points"), roles=roles, text=text, optional=keys)
    table = inputs.read(files, request, None)
    with table.reading():
        return table.rows.collect()
