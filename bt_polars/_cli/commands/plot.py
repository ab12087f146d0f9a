"""`bt-polars plot`."""

import inspect
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import polars as pl

from bt_polars._cli import inputs, outputs, saved
from bt_polars._cli.boards import BoardFlags, Scale
from bt_polars._cli.flags import Saved, flag, given, output
from bt_polars._errors import OptionError
from bt_polars._files.stores import Location
from bt_polars._plot.export import chart_format, write_chart
from bt_polars._progress import progress
from bt_polars._spelling import option

_KINDS = ("hierarchy", "teams", "leaderboard", "pairs", "history")


@dataclass(frozen=True)
class ChartFlags(BoardFlags):
    """The options that only some kinds of chart take. Each kind has its own default scale."""

    scale: Annotated[
        Scale | None,
        flag(
            "--scale", "SCALE", "elo, krach or strength. Default: elo, or for a history strength."
        ),
    ] = None  # type: ignore[assignment]
    since: Annotated[
        str | None,
        flag("--since", "DATE", "Start a history here, and hide teams with no game since."),
    ] = None
    context: Annotated[
        str | None, flag("--context", "VALUE", "Of a track, rate the teams in this context.")
    ] = None
    smooth: Annotated[
        bool, flag("--smooth", None, "Judge a track's past strengths by later games too.")
    ] = False


def plot(
    name: Saved,
    out: Annotated[Location, output("--out", "FILE", "The .svg, .png or .html file to write.")],
    kind: Annotated[
        Literal["hierarchy", "teams", "leaderboard", "pairs", "history"] | None,
        flag(
            "--kind",
            "KIND",
            "hierarchy, teams, leaderboard, pairs or history. Default: the hierarchy of a fit "
            "with several classes, and else teams.",
        ),
    ] = None,
    key: Annotated[
        list[str] | None,
        flag("--key", "NAME=VALUE", "The group or cut-off to draw, of a fit with several. Repeat."),
    ] = None,
    teams: Annotated[list[str] | None, flag("--team", "ID", "Draw these teams. Repeat.")] = None,
    top: Annotated[int | None, flag("--top", "N", "The most teams or classes to draw.")] = None,
    title: Annotated[str | None, flag("--title", "TEXT", "The chart's heading.")] = None,
    *,
    flags: ChartFlags,
) -> None:
    """Draw a saved fit or track. Needs the plot extra.

    Example: bt-polars plot ratings/ --kind leaderboard --key season=2024 --out board.svg
    """
    chart_format(out)
    chosen: dict[str, str] = {}
    for item in key or ():
        column, sign, value = item.partition("=")
        if not sign or chosen.setdefault(column, value) != value:
            raise OptionError(f"--key takes NAME=VALUE, once for each name; got {item!r}.")
    path = saved.path_of(name)
    outputs.spare_inputs([out], [path])
    with progress("Drawing"):
        result = saved.load(path)
        draw = getattr(result.plot, kind or "default", None)
        if draw is None:
            raise OptionError(f"A track has no {kind}. Use --kind teams, leaderboard or history.")
        options = _options(result, draw, flags) | ({} if top is None else {"top": top})
        chart = draw(key=chosen or None, teams=teams or None, title=title, **options)
        with outputs.writing(out):
            write_chart(chart, out)


def _options(result: saved.Result, draw: Any, flags: ChartFlags) -> dict[str, Any]:
    """The arguments for the flags that were given. One that this chart lacks is an error."""

    def takes(chart: Any, name: str) -> bool:
        return chart is not None and name in inspect.signature(chart).parameters

    every = flags.options(result.ids.dtype)
    options = {name: every[name] for name in given(flags)}
    if flags.scale == "elo" and not takes(draw, "scale"):
        del options["scale"]  # which every kind has always let pass
    for name in options:
        if not takes(draw, name):
            kinds = [kind for kind in _KINDS if takes(getattr(result.plot, kind, None), name)]
            needs = f"--kind {' or '.join(kinds)}" if kinds else "a saved track"
            raise OptionError(f"{option(name)} needs {needs}.")
    if flags.since is not None:
        columns = result.summary().schema
        dates = columns.get("last_date", columns.get("as_of", pl.Date()))
        options["since"] = inputs.cutoff("--since", flags.since, dates, None)
    return options
