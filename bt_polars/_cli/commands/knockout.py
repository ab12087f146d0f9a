"""`bt-polars knockout`."""

from typing import Annotated

import polars as pl
import typer

from bt_polars._cli.competitions import SeasonFlags, open_job, season
from bt_polars._cli.fitting import keys_of
from bt_polars._cli.fixtures import FixtureFlags
from bt_polars._cli.flags import FrameOut, Saved, output
from bt_polars._cli.layout import Layout
from bt_polars._cli.printing import PrintFlags
from bt_polars._files.stores import Location
from bt_polars._spelling import count

Bracket = Annotated[
    str,
    typer.Argument(
        metavar="BRACKET", help="A table of ties, with 'slot', 'round', 'first' and 'second'."
    ),
]


def knockout(
    name: Saved,
    bracket: Bracket,
    fixtures: Annotated[
        list[str] | None,
        season("--fixtures", "FILE", "A league or a group stage that comes first. Repeat."),
    ] = None,
    *,
    rules: SeasonFlags,
    flags: FixtureFlags,
    printing: PrintFlags,
    out: FrameOut = None,
    chart: Annotated[
        Location | None,
        output("--chart", "FILE", "Draw the chance of each round: .svg, .png or .html."),
    ] = None,
) -> None:
    """Play out a bracket, for the chance to reach and to win each round.

    Example: bt-polars knockout ratings/ bracket.csv --fixtures season.csv --keep-played
    """
    job = open_job(name, fixtures or [], rules, flags, out, chart, bracket)
    with job.playing():
        rounds = job.result.knockout(**job.options)
    job.write(rounds, lambda: job.result.plot.rounds(rounds))
    if printing.wanted(out):
        keys = keys_of(rounds, "round")
        if printing.for_people:
            wide = _by_team(rounds, keys)
            chances = wide.columns[len(keys) + 1 :]
            printing.show(wide, Layout(dict.fromkeys(chances, 3), chances[:-1], keys=keys))
            job.account(count(job.options["bracket"].height, "tie"))
        else:
            printing.show(rounds, Layout(keys=[*keys, "round"]))


def _by_team(rounds: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """A row a team, with its chance to reach each round and then to win, the likeliest first."""
    parts = []
    for own in rounds.partition_by(keys) if keys else [rounds]:
        each = [part.sort("team") for part in own.partition_by("round")]
        chances = {str(part["round"][0]): part["p_reach"] for part in each}
        columns = [*chances.items(), ("winner", each[-1]["p_win"])]
        wide = each[0].select(*keys, "team")
        for head, chance in columns:
            while head in wide.columns:
                head += " "
            wide = wide.with_columns(chance.alias(head))
        order = [wide[:, -k] for k in range(1, len(columns) + 1)]
        parts.append(wide.sort(order, descending=True, maintain_order=True))
    return pl.concat(parts, how="diagonal")
