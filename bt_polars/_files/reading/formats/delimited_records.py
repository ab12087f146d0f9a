"""Split delimited text into records with the standard library, one at a time."""

from __future__ import annotations

import contextlib
import csv
import re
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bt_polars._errors import DataError
from bt_polars._files.reading.layout.header import PADDING

LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_LONGEST_CELL = 2**31 - 1  # the most that a C long holds on Windows
_limit_lock = threading.RLock()


class Record(NamedTuple):
    cells: list[str]
    line: int
    start: int  # offsets in the text
    end: int
    lines: int


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """Lift the limit on a cell's length. It is one for the process, so threads take turns."""
    with _limit_lock:
        limit = csv.field_size_limit(_LONGEST_CELL)
        try:
            yield
        finally:
            csv.field_size_limit(limit)


def records(
    text: str, separator: str, start: int = 0, where: str | None = None
) -> Iterator[Record]:
    """The records from the offset `start`. With `where`, a quote that swallows rows is an error."""
    line, end = len(LINE.findall(text, 0, start)), start

    def lines() -> Iterator[str]:
        nonlocal end
        for match in LINE.finditer(text, start):
            end = match.end()
            yield match[0]

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=separator != " ")
    done = 0
    for cells in reader:
        if where is not None and (reader.line_num > done + 1 or end == len(text)):
            _check_quotes(text[start:end], separator, f"{where}, line {line + done + 1}")
        yield Record(cells, line + done + 1, start, end, reader.line_num - done)
        done, start = reader.line_num, end


def trimmed(cells: Sequence[str]) -> list[str]:
    return [cell.strip(PADDING) for cell in cells]


def _check_quotes(record: str, separator: str, where: str) -> None:
    between = re.escape(separator)
    cell = rf'(?: *+"(?:[^"]|"")*+" *+|(?! *")[^{between}\r\n]*+)'
    # A cell such as `"Doc" Smith` is harmless as long as it stays on its line.
    loose = rf' *+"[^"\r\n]*+"[^{between}\r\n]*+'
    if not re.fullmatch(rf"(?:(?:{cell}|{loose}){between})*+(?:{cell}|{loose})[\r\n]*", record):
        raise DataError(
            f"{where}: a quotation mark opens a value and is not closed, in {record[:60]!r}. "
            'Close or remove it; inside a quoted value, write it twice ("").'
        )
