"""The diagram of classes and of which dominates which."""

from dataclasses import dataclass

import altair as alt
import numpy as np

from bt_polars._engine.arrays import Floats, Ints
from bt_polars._engine.separation import verdicts
from bt_polars._engine.solution import Solution
from bt_polars._plot import style
from bt_polars._plot.layout import Layout, lay_out
from bt_polars._plot.placement import Link
from bt_polars._plot.selection import Selection, how_many, top_note
from bt_polars._plot.style import FONT_SIZE, X, Y, layer
from bt_polars._plot.text import decimals, shortened, width_of
from bt_polars._results.frames import in_rank_order

MOST_CLASSES = 200
_NAMES_IN_A_BOX, _NAMES_IN_A_TOOLTIP = 8, 500
_LINE, _PADDING = 15, 6


@dataclass(frozen=True)
class Node:
    class_id: int
    size: int
    rrwp: float
    names: list[str]  # best first; the first few hundred of a huge class

    @property
    def lines(self) -> list[str]:
        if self.size <= _NAMES_IN_A_BOX:
            return [shortened(name) for name in self.names]
        return [f"{self.size:,} teams", f"including {shortened(self.names[0])}"]

    @property
    def label(self) -> str:
        return ", ".join(self.lines)

    @property
    def members(self) -> str:
        rest = self.size - len(self.names)
        return ", ".join(self.names) + (f" and {rest:,} more" if rest else "")

    @property
    def extent(self) -> tuple[float, float]:
        width = max(width_of(line, FONT_SIZE) for line in self.lines) + 2 * _PADDING
        return max(width, 48), len(self.lines) * _LINE + 10


@dataclass(frozen=True)
class Diagram:
    nodes: list[Node]
    arrows: list[Link]
    layout: Layout
    notes: list[str]


def diagram(table: Selection, top: int) -> Diagram:
    solution = table.fit._solution
    sizes = np.bincount(solution.class_id)
    total, largest = len(sizes) - 1, int(sizes.argmax())
    count = how_many(top, total, MOST_CLASSES, "classes")
    shown, notes = list(range(1, count + 1)), top_note(count, total, "classes")
    if largest > count and 2 * sizes[largest] > sizes.sum():
        shown.append(largest)
        notes = [f"Showing the top {count:,} of {total:,} classes, and the largest."]
    if len(shown) < total:
        notes[0] += " An arrow may stand for a chain through the rest."

    ranked = in_rank_order(solution)
    members = [ranked[solution.class_id[ranked] == class_id] for class_id in shown]
    leaders = np.array([teams[0] for teams in members])
    rrwp: Floats = solution.class_rrwp[leaders]
    nodes = [
        Node(class_id, len(teams), float(value), table.names(teams[:_NAMES_IN_A_TOOLTIP]))
        for class_id, teams, value in zip(shown, members, rrwp, strict=True)
    ]
    arrows = _direct_arrows(solution, leaders)
    return Diagram(nodes, arrows, lay_out([node.extent for node in nodes], rrwp, arrows), notes)


def _direct_arrows(solution: Solution, teams: Ints) -> list[Link]:
    """Worked out among these teams alone, so a path through a class left out still shows."""
    count = len(teams)
    verdict = solution.separation.verdicts(np.repeat(teams, count), np.tile(teams, count), True)
    above = (verdicts.relation(verdict) == verdicts.DOMINATES).reshape(count, count)
    return [(tail, tip) for tail, tip in np.argwhere(above & ~(above @ above)).tolist()]


def chart(table: Selection, top: int) -> alt.LayerChart:
    drawn = diagram(table, top)
    layout = drawn.layout
    layers = [*_bands(layout), *_arrows(drawn), *_boxes(drawn)]
    notes = [*table.notes, *drawn.notes, *_guide(drawn, table.fit._solution)]
    return style.assemble(layers, "Who dominates whom", notes, layout.width, layout.height)


def _guide(drawn: Diagram, solution: Solution) -> list[str]:
    venue = " on neutral ground" if solution.model.has_home else ""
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
    if solution.model.prior_sd is not None:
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
        for index, line in enumerate(node.lines):
            y = (box.top + box.bottom + (2 * index + 1 - len(node.lines)) * _LINE) / 2
            x, room = (box.left + box.right) / 2, box.right - box.left - 2
            lines.append({"x": x, "y": y, "room": room, "line": line, **facts})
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
