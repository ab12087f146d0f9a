"""From the top of delimited text, find its separator and where its table starts."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from bt_polars._errors import DataError
from bt_polars._files.reading.column_names import count_found
from bt_polars._files.reading.formats.delimited_records import LINE, records, trimmed
from bt_polars._files.reading.layout.header import (
    SAMPLE_ROWS,
    filled,
    first_row,
    reads_as_header,
)
from bt_polars._files.reading.request import Request, names_two_sides
from bt_polars._spelling import option

_SEPARATORS = ",;\t|"
_TOP_LINES = 10 * SAMPLE_ROWS  # a record may span several
_WORD = re.compile(r'(?:"[^"]*+")++|[^ \r\n]++')


class Start(NamedTuple):
    """How a table starts. With no header, each of its cells is empty."""

    separator: str
    header: list[str]
    body: int  # the offset in the text of the first row
    merit: tuple[float, ...]


def top_of(data: bytes, request: Request) -> str:
    """Enough whole lines of UTF-8 to find the start in."""
    end = 0
    for _ in range((request.dialect.header_row or 0) + _TOP_LINES):
        if not (end := data.find(b"\n", end) + 1):
            return data.decode()
    return data[:end].decode()


def find_start(top: str, request: Request, where: str) -> Start:
    """The likeliest start, of those under each separator."""
    dialect = request.dialect
    declared = re.match(r'"?sep=(.)"?[\r\n]', top, re.I)
    present = [mark for mark in _SEPARATORS if mark in top] or [","]
    separators = dialect.separator or (declared[1] if declared else present)
    first = dialect.header_row or (2 if declared else 1)
    found = [start for mark in separators if (start := _start(top, mark, first, request))]
    if not found:
        raise DataError(
            f"{where} has no table from line {dialect.header_row}. Check {option('header_row')}."
            if dialect.header_row
            else f"{where} is empty: it has no header and no rows. Export it again."
        )
    return max(found, key=lambda start: start.merit)


def _start(top: str, separator: str, first: int, request: Request) -> Start | None:
    later = (record for record in records(top, separator) if record.line >= first)
    sample = list(islice(later, SAMPLE_ROWS))
    rows = [trimmed(record.cells) for record in sample]
    index = first_row(rows, request)
    if index is None:
        return None
    used = [row for row in rows[index:] if filled(row)]
    header, body = rows[index], sample[index].end
    if not request.dialect.header:
        header, body = [""] * Counter(map(len, used)).most_common(1)[0][0], sample[index].start
    merit = (
        count_found(request.named, header),
        len(header) > 1,
        sum(len(row) > 1 for row in used) / len(used),
        sum(len(row) > 1 for row in rows),
        reads_as_header(rows, index),
        filled(rows[index]),
    )
    return Start(separator, header, body, merit)


def is_spaced(top: str, request: Request) -> bool:
    """Whether runs of spaces part the columns: most lines then have as many words as the first."""
    if request.dialect.separator is not None:
        return False
    first = (request.dialect.header_row or 1) - 1
    lines = [line[0] for line in islice(LINE.finditer(top), first, first + SAMPLE_ROWS)]
    rows = [words for line in lines if (words := _WORD.findall(line))]
    if len(rows) < 2 or any(
        mark in re.sub(r'"[^"]*"', "", word) for word in rows[0] for mark in _SEPARATORS
    ):
        return False
    # A title has no separator either, but the lines under it have, and the same number each.
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines[1:] if line.strip()]
    for mark in _SEPARATORS:
        counts = [line.count(mark) for line in bare]
        if 2 * sum(map(bool, counts)) >= len(counts):
            return False
    header = [word.strip('"') for word in rows[0]]
    is_table = len(header) > 2 or names_two_sides(header) or count_found(request.named, header) > 1
    return is_table and 2 * sum(len(row) == len(header) for row in rows[1:]) >= len(rows) - 1


def with_tabs(text: str) -> str:
    """Spaced text with one tab between its words, line for line."""
    return "".join("\t".join(_WORD.findall(line)) + "\n" for line in LINE.findall(text))
