"""The diagram of classes and of which dominates which."""

from dataclasses import dataclass

import altair as alt
import numpy as np
import polars as pl

from bt_polars._plot import style
from bt_polars._plot.boxes import LINE, Node, nodes_of
from bt_polars._plot.layout import Layout, lay_out
from bt_polars._plot.placement import Link
from bt_polars._plot.protocols import FitFrames
from bt_polars._plot.selection import Selection
from bt_polars._plot.style import FONT_SIZE, X, Y, layer
from bt_polars._plot.text import decimals

MOST_CLASSES = 200


@dataclass(frozen=True)
class Diagram:
    nodes: list[Node]
    arrows: list[Link]
    layout: Layout


def chart(fit: FitFrames, chosen: Selection) -> alt.LayerChart:
    teams = fit.teams()
    classes = (
        teams.with_columns(named=chosen.is_named(teams["team"]))
        .group_by("class_id")
        .agg(pl.col("rrwp").mean(), teams="team", named=pl.col("team").filter("named"))
        .sort("class_id")
    )
    classes, notes = _shown(classes, chosen)
    nodes = nodes_of(classes)
    arrows = _direct_arrows(fit, classes["teams"].list.first())
    layout = lay_out([node.extent for node in nodes], classes["rrwp"].to_numpy(), arrows)
    drawn = Diagram(nodes, arrows, layout)
    layers = [*_bands(layout), *_arrows(drawn), *_boxes(drawn)]
    notes = [*chosen.notes, *notes, *_guide(drawn, fit)]
    return style.assemble(layers, "Who dominates whom", notes, layout.width, layout.height)


def _shown(classes: pl.DataFrame, chosen: Selection) -> tuple[pl.DataFrame, list[str]]:
    """The classes of the teams named, or else the top ones and any that holds most teams."""
    size, total = pl.col("teams").list.len(), classes.height
    if chosen.named is None:
        shown = classes.filter((pl.col("class_id") <= chosen.top) | (2 * size > size.sum()))
        count = min(chosen.top, total)
        note = f"the top {count:,} of {total:,} classes"
        note += ", and the largest" * (shown.height > count)
    else:
        shown = classes.filter(pl.col("named").list.len() > 0)
        count = shown.height
        note = f"{count:,} of {total:,} classes"
    chosen.check(count, MOST_CLASSES, "classes")
    note = f"Showing {note}. An arrow may stand for a chain through the rest."
    return shown, [note] * (shown.height < total)


def _direct_arrows(fit: FitFrames, leaders: pl.Series) -> list[Link]:
    """Worked out among one team of each class drawn, so a path through another still shows."""
    place = {team: k for k, team in enumerate(leaders)}
    above = np.zeros((len(place), len(place)), dtype=bool)
    pairs = fit.pairs(True, teams=leaders).filter(pl.col("relation") == "dominates")
    for upper, lower in pairs.select("home", "away").rows():
        above[place[upper], place[lower]] = True
    return [(tail, tip) for tail, tip in np.argwhere(above & ~(above @ above)).tolist()]


def _guide(drawn: Diagram, fit: FitFrames) -> list[str]:
    venue = " on neutral ground" if fit.home_effect != "none" else ""
    guide = ["A box is a class: teams whose odds against each other the results can estimate."]
    if drawn.arrows:
        guide.append(
            "Arrows lead to the classes it dominates: "
            f"on these results, they cannot beat it{venue}."
        )
    if len(drawn.nodes) > 1:
        guide.append("Where no chain of arrows joins two boxes, the results cannot compare them.")
    guide.append(f"Height is mean RRWP: {style.RRWP_MEANS}.")
    if len(drawn.layout.bands) > 2:
        guide.append("Close values are spread out to make room.")
    if any(path[-1][1] < path[0][1] for path in drawn.layout.paths):
        guide.append("An arrow points up where the dominating class has the lower RRWP.")
    if fit.prior_sd is not None:
        guide.append("The prior sets the heights; classes and arrows come from the results alone.")
    return guide


def _bands(layout: Layout) -> list[alt.Chart]:
    """The scale: a stripe for each RRWP, with as many decimals as tell them apart."""
    digits = decimals([band.rrwp for band in layout.bands], apart=True)
    stripes = layer(
        [
            {"y": band.top - 3, "y2": band.bottom + 3, "middle": (band.top + band.bottom) / 2}
            | {"label": f"{band.rrwp:.{digits}f}"}
            for band in layout.bands
        ]
    )
    return [
        stripes.mark_rect(fill=style.FAINT, x=0, x2=layout.width, aria=False).encode(
            Y, y2=alt.Y2("y2:Q")
        ),
        stripes.mark_text(align="right", x=-8, color=style.MUTED, fontSize=FONT_SIZE).encode(
            alt.Y("middle:Q", scale=None),
            text=alt.Text("label:N"),
            description=alt.Description("label:N"),
        ),
        layer([{"label": "RRWP"}])
        .mark_text(align="right", x=-8, y=-10, color=style.MUTED, fontWeight="bold", aria=False)
        .encode(text=alt.Text("label:N")),
    ]


def _arrows(drawn: Diagram) -> list[alt.Chart]:
    shafts, heads = [], []
    for arrow, ((tail, tip), path) in enumerate(zip(drawn.arrows, drawn.layout.paths, strict=True)):
        (x, y), down = path[-1], 1 if path[-1][1] > path[0][1] else -1
        shafts += [
            {"arrow": arrow, "step": step, "x": round(across, 1), "y": round(height, 1)}
            for step, (across, height) in enumerate(path)
        ]
        meaning = f"{drawn.nodes[tail].label} → {drawn.nodes[tip].label}"
        heads.append({"x": x, "y": y - 4 * down, "turn": 90 + 90 * down, "says": meaning})
    return [
        layer(shafts)
        .mark_line(color=style.MUTED, strokeWidth=1.2, aria=False)
        .encode(X, Y, detail=alt.Detail("arrow:N"), order=alt.Order("step:Q")),
        layer(heads)
        .mark_point(
            shape="triangle-up",
            filled=True,
            color=style.MUTED,
            opacity=1,
            size=80,
            angle=style.own("turn"),
        )
        .encode(X, Y, tooltip=alt.Tooltip("says:N"), description=alt.Description("says:N")),
    ] * bool(heads)


def _boxes(drawn: Diagram) -> list[alt.Chart]:
    frames, lines = [], []
    digits = decimals([band.rrwp for band in drawn.layout.bands], apart=True)
    for node, box in zip(drawn.nodes, drawn.layout.boxes, strict=True):
        rrwp = f"{node.rrwp:.{digits}f}"
        facts = {"class_id": node.class_id, "rrwp": rrwp, "teams": node.members}
        frames.append(
            {"x": box.left, "x2": box.right, "y": box.top, "y2": box.bottom}
            | {"fill": "#d9ecf7" if node.size > 1 else "white", "label": node.label, **facts}
        )
        for across, room, column in node.placed:
            first = (box.top + box.bottom - (len(node.columns[0]) - 1) * LINE) / 2
            lines += [
                {"x": box.left + across, "y": first + k * LINE, "room": room, "line": line} | facts
                for k, line in enumerate(column)
            ]
    tooltip = style.tooltip(class_id="Class", rrwp="Mean RRWP", teams="Teams")
    return [
        layer(frames)
        .mark_rect(fill=style.own("fill"), stroke=style.BLUE, strokeWidth=1.2, cornerRadius=8)
        .encode(X, Y, x2=alt.X2("x2:Q"), y2=alt.Y2("y2:Q"))
        .encode(tooltip=tooltip, description=alt.Description("label:N")),
        # In a font wider than we allowed for, `limit` cuts a label short rather than let it spill.
        layer(lines)
        .mark_text(color=style.INK, fontSize=FONT_SIZE, limit=style.own("room"), aria=False)
        .encode(X, Y, text=alt.Text("line:N"), tooltip=tooltip),
    ]
