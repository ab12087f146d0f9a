"""`bt-polars plot`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from bt_polars._cli import outputs, saved
from bt_polars._cli.boards import BoardFlags
from bt_polars._cli.flags import Saved, flag, given, output
from bt_polars._errors import OptionError
from bt_polars._files.saved import load
from bt_polars._plot.export import chart_format, write_chart
from bt_polars._progress import progress
from bt_polars._spelling import option


def plot(
    name: Saved,
    out: Annotated[Path, output("--out", "FILE", "The .svg, .png or .html file to write.")],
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
    *,
    rating: BoardFlags,
) -> None:
    """Draw a saved fit or track. Needs the plot extra.

    Example: bt-polars plot ratings/ --kind teams --key season=2024 --out teams.svg
    """
    chart_format(out)
    chosen: dict[str, str] = {}
    for item in key or ():
        column, sign, value = item.partition("=")
        if not sign or chosen.setdefault(column, value) != value:
            raise OptionError(f"--key takes NAME=VALUE, once for each name; got {item!r}.")
    if kind != "leaderboard" and (idle := given(rating)):
        raise OptionError(f"{option(idle[0])} needs --kind leaderboard.")
    path = saved.path_of(name)
    outputs.spare_inputs([out], [path])
    with progress("Drawing"):
        result = load(path)
        draw = getattr(result.plot, kind or "default", None)
        if draw is None:
            raise OptionError(f"A track has no {kind}. Use --kind teams, leaderboard or history.")
        options: dict[str, Any] = {}
        if kind == "leaderboard":
            options |= rating.options(saved.groups_of(result).ids.dtype)
        if top is not None:
            options["top"] = top
        chart = draw(key=chosen or None, teams=teams or None, **options)
        with outputs.writing(out):
            write_chart(chart, out)
