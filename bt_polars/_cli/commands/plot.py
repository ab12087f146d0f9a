"""`bt-polars plot`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from bt_polars._cli import outputs
from bt_polars._cli.flags import Saved, flag, output
from bt_polars._errors import OptionError
from bt_polars._files import saved as store
from bt_polars._plot.export import chart_format, write_chart
from bt_polars._progress import progress


def plot(
    saved: Saved,
    out: Annotated[Path, output("--out", "FILE", "The .svg, .png or .html file to write.")],
    kind: Annotated[
        Literal["hierarchy", "teams", "pairs", "history"] | None,
        flag(
            "--kind",
            "KIND",
            "hierarchy, teams, pairs or history. Default: the hierarchy of a fit "
            "with several classes, and else teams.",
        ),
    ] = None,
    key: Annotated[
        list[str] | None,
        flag("--key", "NAME=VALUE", "The group or cut-off to draw, of a fit with several. Repeat."),
    ] = None,
    teams: Annotated[list[str] | None, flag("--team", "ID", "Draw these teams. Repeat.")] = None,
    top: Annotated[int | None, flag("--top", "N", "The most teams or classes to draw.")] = None,
) -> None:
    """Draw a saved fit. Needs the plot extra.

    Example: bt-polars plot ratings/ --kind teams --key season=2024 --out teams.svg
    """
    chart_format(out)
    chosen: dict[str, str] = {}
    for item in key or ():
        name, sign, value = item.partition("=")
        if not sign or chosen.setdefault(name, value) != value:
            raise OptionError(f"--key takes NAME=VALUE, once for each name; got {item!r}.")
    path = outputs.saved_path(saved)
    outputs.spare_inputs([out], [path])
    with progress("Drawing"):
        result = store.load(path)
        draw = getattr(result.plot, kind or "default")
        options: dict[str, Any] = {}
        if top is not None:
            options["top"] = top
        chart = draw(key=chosen or None, teams=teams or None, **options)
        with outputs.writing(out):
            write_chart(chart, out)
