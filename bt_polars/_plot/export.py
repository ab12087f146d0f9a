"""Write a chart to a file."""

from typing import TYPE_CHECKING, Literal

from bt_polars._errors import OptionError
from bt_polars._files.stores import Location, location
from bt_polars._files.writing.atomic import replacing
from bt_polars._plot.extra import require

if TYPE_CHECKING:
    from altair import TopLevelMixin

_Format = Literal["svg", "png", "html"]
_FORMATS: dict[str, _Format] = {".svg": "svg", ".png": "png", ".html": "html"}


def chart_format(path: str | Location) -> _Format:
    """The format that the name asks for. Raises `OptionError` if there is none."""
    kind = _FORMATS.get(location(path).suffix.lower())
    if kind is None:
        raise OptionError(f"A chart cannot be written as {path}. End it in .svg, .png or .html.")
    return kind


def write_chart(chart: "TopLevelMixin", path: str | Location) -> None:
    """Write SVG, PNG or HTML, by the suffix, whole or not at all. The HTML opens offline."""
    kind = chart_format(path)
    require("vl_convert")
    with replacing(path) as temporary:
        scale = 2 if kind == "png" else 1
        chart.save(temporary, format=kind, inline=kind == "html", scale_factor=scale)
