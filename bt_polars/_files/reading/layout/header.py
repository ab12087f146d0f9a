"""Find where the table starts in a grid of text cells, and name its columns."""

from __future__ import annotations

import re
import statistics
from collections.abc import Sequence
from itertools import pairwise

from bt_polars._files.reading.column_names import count_found
from bt_polars._files.reading.request import Request, names_two_sides

Row = Sequence[str]

SAMPLE_ROWS = 200
PADDING = " \t\r\n\0\u00a0\u2007\u202f\u3000\u200b\ufeff"
_MOST_TITLE_ROWS = 40
_FIGURE = re.compile(r"[-−+]?[.,]?\d[-+\d.,:/ TZeE]*")


def is_figure(cell: str) -> bool:
    """Whether a trimmed cell looks like a number, a date or a time."""
    return _FIGURE.fullmatch(cell) is not None


def filled(row: Row) -> int:
    """How many cells of a trimmed row hold something."""
    return sum(map(bool, row))


def first_row(rows: Sequence[Row], request: Request) -> int | None:
    """Which of the first trimmed rows is the header or, with none, the first game.

    None if all are empty. `rows` begin at any `header_row`.
    """
    used = [index for index, row in enumerate(rows) if filled(row)]
    if request.dialect.header_row:
        return 0 if 0 in used else None
    if not used:
        return None
    return _find_header(rows, used, request.named) if request.dialect.header else used[0]


def _find_header(rows: Sequence[Row], used: list[int], needed: Sequence[str]) -> int:
    top = used[:_MOST_TITLE_ROWS]
    named = max(top, key=lambda index: count_found(needed, rows[index]))
    if count_found(needed, rows[named]) >= 2:
        return named
    top = [index for index in top if not rows[index][0].startswith("# ")] or top
    usual = statistics.median_high(filled(rows[index]) for index in used)
    widest = 0
    for index, following in zip(top, [*top[1:], None], strict=True):
        width = filled(rows[index])
        # Only narrower rows are ever passed over, so no game is taken for a title.
        if width > widest and reads_as_header(rows, index):
            if following == index + 1 and _groups_columns(rows, index):
                return following
            next_is_wider = following is not None and filled(rows[following]) > width
            if following is None or not (next_is_wider and reads_as_header(rows, following)):
                if width >= usual - 1:
                    return index
            elif width > 1 and following == index + 1 and not _heads_figures(rows, following):
                return index
        widest = max(widest, width)
    first = next((index for index in top if 2 * filled(rows[index]) > usual), top[0])
    above = first - 1
    if above in top and filled(rows[above]) > 1 and reads_as_header(rows, above):
        return first if reads_as_header(rows, first) else above
    return first


def reads_as_header(rows: Sequence[Row], index: int) -> bool:
    """Whether a row holds no figure, and no text that another row holds too."""
    names = set(filter(None, rows[index]))
    below = {cell for row in rows[index + 1 :] if row != rows[index] for cell in row}
    return not any(map(is_figure, names)) and 2 * len(names & below) < len(names)


def _groups_columns(rows: Sequence[Row], index: int) -> bool:
    """Whether a row repeats one name across neighbouring columns, above their own names."""
    spans = any(name and name == beside for name, beside in pairwise(rows[index]))
    sides_below = spans and names_two_sides(rows[index + 1]) and not names_two_sides(rows[index])
    return sides_below and reads_as_header(rows, index + 1) and _heads_figures(rows, index + 1)


def _heads_figures(rows: Sequence[Row], index: int) -> bool:
    """Whether a row of distinct names has a figure below one, as no game of a table would."""
    names = [cell for cell in rows[index] if cell]
    below = (zip(rows[index], row, strict=False) for row in rows[index + 1 :])
    return len(set(names)) == len(names) and any(
        name and is_figure(cell) for pairs in below for name, cell in pairs
    )


def unique_names(header: Row) -> list[str]:
    """A blank name is `column_` and its position from 1, and a repeated one gains its position."""
    names: list[str] = []
    for position, cell in enumerate(header, 1):
        name = cell or f"column_{position}"
        while name in names or (name != cell and name in header):
            name += f"_{position}"
        names.append(name)
    return names
