"""What the charts share: colours, inline data, pixel positions and the heading."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import altair as alt

from bt_polars._plot.text import as_text, width_of

# Blue and orange stay apart under every common colour blindness (Okabe and Ito's palette).
BLUE, ORANGE, VERMILION = "#0072b2", "#e69f00", "#d55e00"
INK, MUTED, FAINT = "#1f2328", "#59636e", "#f0f2f4"
_BLUES = ["#f2f8fc", "#8cc3e4", "#00609c"]
FONT_SIZE = 12
RRWP_MEANS = "the expected share of points from playing every other team"
STRENGTH_MEANS = "the log-odds of beating a side of strength 0"

# Fields that hold pixels. Names never enter a scale or an expression, so they can be anything.
# Channels are always given as objects: Altair takes many times longer to read a bare string.
X, Y = alt.X("x:Q", scale=None), alt.Y("y:Q", scale=None)


def layer(rows: list[dict[str, Any]]) -> alt.Chart:
    """Plain values bypass Altair's data transformers, and with them its limit on rows."""
    return alt.Chart({"values": rows})


def own(field: str) -> alt.ExprRef:
    """A mark's property from its row. Unlike a scale, it is not shared when charts are combined."""
    return alt.ExprRef(f"datum.{field}")


def tooltip(**titles: str) -> list[alt.Tooltip]:
    return [alt.Tooltip(f"{field}:N", title=title) for field, title in titles.items()]


def axis(title: str, **options: Any) -> alt.Axis:
    return alt.Axis(
        title=title,
        titleColor=MUTED,
        titleFontSize=FONT_SIZE,
        titleFontWeight="normal",
        titlePadding=8,
        labelColor=MUTED,
        labelFontSize=11,
        gridColor="#e4e7ea",
        **options,
    )


def legend(orient: Literal["bottom", "right"] = "bottom", **options: Any) -> alt.Legend:
    options = {"title": None, "titleFontSize": FONT_SIZE, "titleFontWeight": "normal", **options}
    return alt.Legend(orient=orient, labelFontSize=FONT_SIZE, labelLimit=0, **options)


def names(rows: list[dict[str, Any]], **place: Any) -> alt.Chart:
    """Each row's `label`, with its whole `team` as the tooltip."""
    text: alt.Chart = layer(rows).mark_text(color=INK, fontSize=FONT_SIZE, **place)
    return text.encode(
        text=alt.Text("label:N"),
        tooltip=alt.Tooltip("team:N"),
        description=alt.Description("label:N"),
    )


def figures(rows: list[dict[str, Any]], headings: dict[str, str], left: float) -> list[alt.Chart]:
    """These fields as columns of text from `left` on, with their headings above the plot."""
    table, columns = [{"y": -10, **headings}, *rows], []
    for field in headings:
        columns.append(
            layer(table)
            .mark_text(align="left", x=left, color=MUTED, fontSize=FONT_SIZE, aria=False)
            .encode(Y, text=alt.Text(f"{field}:N"))
        )
        left += round(max(width_of(row[field], FONT_SIZE) for row in table)) + 12
    return columns


def shade(title: str) -> alt.Color:
    """The field `p`, from 0 to 1, in blue."""
    key = legend("right", title=title, format=".0%", gradientLength=120)
    return alt.Color("p:Q", legend=key, scale=alt.Scale(domain=[0, 1], range=_BLUES))


def ink_on(chance: float) -> str:
    """The colour of text on that `shade`."""
    return "white" if chance > 0.8 else "black"


def padded_range(values: list[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    margin = (high - low) / 25 or abs(high) / 25 or 1
    return low - margin, high + margin


def share_range(values: list[float]) -> tuple[float, float]:
    """The part of 0 to 1 that holds these values, in steps of 0.05."""
    low, high = math.ceil(20 * min(values) - 1.01), math.floor(20 * max(values) + 1.01)
    return max(low, 0) / 20, min(high, 20) / 20


def assemble(
    layers: Sequence[alt.Chart], title: str, notes: list[str], width: float, height: float
) -> alt.LayerChart:
    """Stack the layers under a heading. Vega's own white ground keeps them legible on any page."""
    columns = min(max(int(width / 5.5), 90), 130)
    lines = [line for note in notes for line in textwrap.wrap(as_text(note), columns)]
    heading = alt.Title(
        title,
        subtitle=lines,
        anchor="start",
        color=INK,
        fontSize=15,
        offset=14,
        subtitleColor=MUTED,
        subtitleFontSize=FONT_SIZE,
        subtitleLineHeight=16,
        subtitlePadding=6,
    )
    # No top-level `config` or `background`: Altair refuses to combine charts that have them.
    return alt.LayerChart(
        layer=list(layers),
        title=heading,
        width=width,
        height=height,
        view=alt.ViewBackground(stroke=None),
    )
