"""`bt-polars plot`."""

from pathlib import Path
from typing import Annotated, Literal

import bt_polars
from bt_polars._cli import outputs
from bt_polars._cli.flags import SavedFit, flag, output
from bt_polars._cli.terminal import progress
from bt_polars._errors import OptionError


def plot(
    saved: SavedFit,
    out: Annotated[Path, output("FILE", "The .svg, .png or .html file to write.")],
    kind: Annotated[
        Literal["hierarchy", "teams", "pairs", "history"], flag("--kind", None, "The chart.")
    ] = "hierarchy",
    key: Annotated[
        list[str] | None,
        flag("--key", "NAME=VALUE", "The group or cut-off to draw, of a fit with several. Repeat."),
    ] = None,
) -> None:
    """Draw a saved fit. Needs the plot extra.

    Example: bt-polars plot ratings/ --kind teams --key season=2024 --out teams.svg
    """
    if out.suffix.lower() not in (".svg", ".png", ".html"):
        raise OptionError(f"The name {out} must end in .svg, .png or .html.")
    chosen: dict[str, str] = {}
    for item in key or ():
        name, sign, value = item.partition("=")
        if not sign or chosen.setdefault(name, value) != value:
            raise OptionError(f"--key takes NAME=VALUE, once for each name; got {item!r}.")
    path = outputs.saved_fit_path(saved)
    outputs.spare_inputs([out], [path])
    with progress("Drawing"):
        chart = getattr(bt_polars.load(path).plot, kind)(key=chosen or None)
        from bt_polars._plot.export import write_chart

        with outputs.writing(out):
            write_chart(chart, out)
