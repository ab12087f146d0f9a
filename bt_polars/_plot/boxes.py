"""What a class's box says: its members, in as many columns as there is room for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from bt_polars._plot.layout import ROW_WIDTH
from bt_polars._plot.style import FONT_SIZE
from bt_polars._plot.text import as_text, shortened, width_of

LINE = 15
_PADDING, _LEAST_WIDTH, _SHORT_COLUMN = 6, 48, 8
_NAMES_IN_A_CHART, _NAMES_IN_A_BOX, _NAMES_IN_A_TOOLTIP = 240, 72, 500
_BEST_OF_MANY = 23


@dataclass(frozen=True)
class Node:
    class_id: int
    size: int
    rrwp: float
    names: list[str]  # best first; the first few hundred of a huge class
    lines: list[str]  # what is written in the box

    @property
    def label(self) -> str:
        if len(self.lines) <= _SHORT_COLUMN:
            return ", ".join(self.lines)
        return f"{self.size:,} teams, including {self.lines[0]}"

    @property
    def members(self) -> str:
        rest = self.size - len(self.names)
        return ", ".join(self.names) + (f" and {rest:,} more" if rest else "")

    @cached_property
    def columns(self) -> list[list[str]]:
        """Short columns, unless that would make the box too wide."""
        count = min(-(-len(self.lines) // _SHORT_COLUMN), int(ROW_WIDTH // _room(self.lines)))
        height = -(-len(self.lines) // max(count, 1))
        return [self.lines[start : start + height] for start in range(0, len(self.lines), height)]

    @property
    def placed(self) -> list[tuple[float, float, list[str]]]:
        """Each column, after its centre's distance from the box's left and the room for a line."""
        widths = np.array([_room(column) for column in self.columns])
        centres = np.cumsum(widths) - widths / 2
        return list(zip(centres.tolist(), (widths - 2).tolist(), self.columns, strict=True))

    @property
    def extent(self) -> tuple[float, float]:
        return sum(map(_room, self.columns)), len(self.columns[0]) * LINE + 10


def nodes_of(classes: pl.DataFrame) -> list[Node]:
    """`classes` has `class_id`, `rrwp`, its `teams`, and those of them that the call `named`."""
    sizes = classes["teams"].list.len().to_numpy()
    room = _NAMES_IN_A_BOX
    while room > 2 and np.minimum(sizes, room).sum() > _NAMES_IN_A_CHART:
        room -= 1
    nodes = []
    first_few = classes.with_columns(pl.col("teams").list.head(_NAMES_IN_A_TOOLTIP))
    for found, size in zip(first_few.iter_rows(named=True), sizes.tolist(), strict=True):
        listed = found["named"] or found["teams"]
        if len(listed) > room:
            listed = listed[: min(room - 1, _BEST_OF_MANY)]
        lines = [shortened(as_text(team)) for team in listed]
        lines += [f"and {size - len(listed):,} more"] * (size > len(listed))
        names = [as_text(team) for team in found["teams"]]
        nodes.append(Node(found["class_id"], size, found["rrwp"], names, lines))
    return nodes


def _room(lines: list[str]) -> float:
    return max(max(width_of(line, FONT_SIZE) for line in lines) + 2 * _PADDING, _LEAST_WIDTH)
