"""Tell rows that merely end early or late from rows whose cells have slipped a column.

A cell is familiar to a column if it is empty or the regular rows hold its like there: the same
text, or any figure for a figure. A row has slipped if mending it at one place leaves more of its
cells familiar.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate

from bt_polars._files.reading.layout.header import PADDING, Row, is_figure

_MOST_LABELS = 6


class Columns:
    """What the regular rows of a table hold in each column."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._seen: list[set[str]] = [set() for _ in range(width)]

    def learn(self, columns: Iterable[Iterable[str]]) -> None:
        """Take in more regular rows, given column by column."""
        for seen, cells in zip(self._seen, columns, strict=False):
            seen.update(_kind(cell.strip(PADDING)) for cell in set(cells))

    def learn_if_alike(self, rows: Sequence[Row]) -> bool:
        """Take `rows` as the regular ones if there are no others and they only lack last headers.

        That needs a last named column of figures or labels, and no row numbers in the first: R
        writes those with no header.
        """
        width = self.width
        if self._seen[0] or {len(row) > width for row in rows} != {True}:
            return False
        first, last = [row[0] for row in rows], {_kind(row[width - 1]) for row in rows}
        numbered = all(map(str.isdigit, first)) and len(set(first)) == len(first)
        labels = len(last) <= _MOST_LABELS and width > 2
        if numbered or not labels or len(set(map(len, rows))) > 1:
            return False
        self.learn(zip(*rows, strict=True))
        return True

    def may_have_slipped(self, row: Row, within: int) -> bool:
        """Whether a trimmed row of the wrong length may be amiss in its first `within` columns."""
        width, kinds = self.width, [_kind(cell) for cell in row]
        head = self._familiar(kinds, 0)
        if len(row) < width:
            tail = self._familiar(kinds, 1)
            places = range(min(len(row), within))
            return any(head[at] + tail[-1] - tail[at] > head[-1] for at in places)
        surplus = max(index for index, cell in enumerate(row) if cell) + 1 - width
        if surplus <= 0 and "" not in self._seen[-1]:
            return False
        spill = max(surplus, 1)
        tail = self._familiar(kinds[spill:], 0)
        mended = max(
            head[at]
            + self._knows(at, _kind(",".join(filter(None, row[at : at + spill + 1]))))
            + (tail[-1] - tail[at + 1])
            for at in range(within)
        )
        # Cells past the last column are dropped only on evidence; empty ones need none.
        return mended >= head[-1] if surplus > 0 else mended > head[-1]

    def reads_as_row(self, row: Row) -> bool:
        """Whether a trimmed line from within a quoted value is much like the regular rows."""
        known = [
            kind for kind, seen in zip(map(_kind, row), self._seen, strict=False) if kind in seen
        ]
        return 2 * len(known) >= len(row) == self.width and bool({*known} - {"", "0"})

    def _familiar(self, kinds: list[str], start: int) -> list[int]:
        """How many of the first 0, 1, 2... cells are familiar when laid from column `start`."""
        places = zip(range(start, self.width), kinds, strict=False)
        return list(accumulate((self._knows(*place) for place in places), initial=0))

    def _knows(self, column: int, kind: str) -> bool:
        return not kind or kind in self._seen[column]


def _kind(cell: str) -> str:
    return "0" if is_figure(cell) else cell
