"""Read CSV and TSV text into a table of trimmed text.

Polars' own parser pads short rows and can only cut or refuse long ones, so it cannot tell a
slipped row from a harmless one. Arrow's strict parser takes regular files; the standard library's
takes the rest, row by row.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import polars as pl

from bt_polars._errors import DataError, warn
from bt_polars._files.reading import layout
from bt_polars._files.reading.layout import PADDING, SAMPLE_ROWS
from bt_polars._files.reading.names import count_found
from bt_polars._files.reading.ragged import Columns
from bt_polars._files.reading.request import Request, option

_SEPARATORS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_BATCH_ROWS = 50_000
_LONGEST_CELL = 2**31 - 1


class _Record(NamedTuple):
    cells: list[str]
    line: int
    start: int  # offsets in the text
    end: int
    lines: int


class _Header(NamedTuple):
    separator: str
    record: _Record
    merit: tuple[float, ...]


def read_delimited(text: str, request: Request, where: str) -> tuple[pl.DataFrame, str]:
    """The table in `text`, and its separator."""
    limit = csv.field_size_limit(_LONGEST_CELL)
    try:
        separator, header, _ = _find_header(text, request, where)
        body = _read_regular(text[header.end :], separator, len(header.cells))
        if body is None:
            body = _read_irregular(text, separator, header, request, where)
    finally:
        csv.field_size_limit(limit)
    return layout.table_of(header.cells, body, request.needed, where), separator


def _find_header(text: str, request: Request, where: str) -> _Header:
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.I)
    separators = request.dialect.separator or (declared[1] if declared else _SEPARATORS)
    found = []
    for separator in separators:
        records = _records(text, separator)
        first = request.dialect.header_row or (2 if declared else 1)
        sample = list(islice((record for record in records if record.line >= first), SAMPLE_ROWS))
        rows = [_trimmed(record.cells) for record in sample]
        index = layout.find_header(rows[:1] if request.dialect.header_row else rows, request.needed)
        if index is None:
            continue
        used = [row for row in rows[index:] if layout.filled(row)]
        merit = (
            count_found(request.needed, rows[index]),
            len(rows[index]) > 1,
            sum(len(row) > 1 for row in used) / len(used),
            sum(len(row) > 1 for row in rows),
            layout.reads_as_header(rows, index),
            layout.filled(rows[index]),
        )
        found.append(_Header(separator, sample[index]._replace(cells=rows[index]), merit))
    if not found:
        row = request.dialect.header_row
        raise DataError(
            f"{where} has no header on line {row}. Check the header_row option."
            if row
            else f"{where} is empty: it has no header and no rows. Export it again."
        )
    return max(found, key=lambda header: header.merit)


def _records(
    text: str, separator: str, after: _Record | None = None, where: str | None = None
) -> Iterator[_Record]:
    """The records that follow `after`. With `where`, a quote that swallows rows is an error."""
    line, start = (0, 0) if after is None else (len(_LINE.findall(text, 0, after.end)), after.end)
    end = start

    def lines() -> Iterator[str]:
        nonlocal end
        for match in _LINE.finditer(text, start):
            end = match.end()
            yield match[0]

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=separator != " ")
    done = 0
    for cells in reader:
        if where is not None and (reader.line_num > done + 1 or end == len(text)):
            _check_quotes(text[start:end], separator, f"{where}, line {line + done + 1}")
        yield _Record(cells, line + done + 1, start, end, reader.line_num - done)
        done, start = reader.line_num, end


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


def _read_regular(body: str, separator: str, width: int) -> pl.DataFrame | None:
    """Parse at speed, or return None if any row needs a closer look."""
    import pyarrow
    import pyarrow.csv

    quoted = '"' in body
    if quoted and (body.count('"') % 2 or f'{separator} "' in body):
        return None
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    frame = pl.DataFrame(table)
    if quoted and any(column.str.contains(r'[\r\n]|^ +"').any() for column in frame):
        return None
    return frame


def _read_irregular(
    text: str, separator: str, header: _Record, request: Request, where: str
) -> pl.DataFrame:
    width = len(header.cells)
    named = max(index for index, cell in enumerate(header.cells) if cell) + 1
    schema = {str(index): pl.String for index in range(width)}
    columns, batches = Columns(width), [pl.DataFrame(schema=schema)]
    odd: list[_Record] = []
    spanning: list[_Record] = []
    records = (
        record
        for record in _records(text, separator, header, where)
        if "".join(record.cells).strip(PADDING)
    )
    usual = None
    while batch := list(islice(records, _BATCH_ROWS)):
        # A separator after every row but the header makes every row longer than it.
        usual = usual or Counter(len(record.cells) for record in batch).most_common(1)[0][0]
        regular, rows = [], []
        for record in batch:
            cells = record.cells
            if record.lines > 1:
                spanning.append(record._replace(cells=[]))
            rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
            if named <= len(cells) <= width or (
                len(cells) == usual > width and not "".join(cells[width:]).strip(PADDING)
            ):
                regular.append(rows[-1])
            else:
                odd.append(record)
        columns.learn(zip(*regular, strict=True))
        batches.append(pl.DataFrame(dict(zip(schema, zip(*rows, strict=True), strict=True))))
    if not request.dialect.ragged:
        if odd:
            _judge(odd, columns, text, named, _reach(header.cells, request), where)
        _warn_of_swallowed_rows(spanning, columns, text, separator, where)
    return pl.concat(batches)


def _reach(header: Sequence[str], request: Request) -> int:
    """How many columns from the left hold all that the request keeps."""
    kept = [index for index, cell in enumerate(header, 1) if count_found(request.needed, [cell])]
    return len(header) if request.keep_others or not kept else kept[-1]


def _warn_of_swallowed_rows(
    spanning: Sequence[_Record], columns: Columns, text: str, separator: str, where: str
) -> None:
    """Two stray quotation marks, such as ditto marks, make one valid value of the rows between."""
    for record in spanning:
        lines = [line for line in _LINE.findall(text, record.start, record.end) if line.strip()]
        rows = [_trimmed(line.split(separator)) for line in lines]
        if all(map(columns.reads_as_row, rows)):
            warn(
                f"{where}: a quoted value that opens on line {record.line} runs over "
                f"{len(rows) - 1} more line(s) that look like games, and those are not counted. "
                f"Remove any stray quotation marks, or pass {option('ragged', True)} if meant."
            )
            return


def _judge(
    odd: Sequence[_Record], columns: Columns, text: str, named: int, reach: int, where: str
) -> None:
    """Raise if a row of the wrong length may be misread; warn of rows that end early."""
    last = odd[-1]
    if len(last.cells) < named and last.end == len(text) and text[-1] not in "\r\n":
        raise DataError(
            f"{where} seems cut short: it stops in line {last.line}, after {len(last.cells)} of "
            f"{named} values. Export it again, or pass {option('ragged', True)} if it is whole."
        )
    rows = [_trimmed(record.cells) for record in odd]
    all_long = columns.learn_if_alike(rows)
    width = columns.width
    doubtful = [
        pair for pair in zip(odd, rows, strict=True) if columns.may_have_slipped(pair[1], width)
    ]
    slipped = [record for record, row in doubtful if columns.may_have_slipped(row, reach)]
    if slipped:
        first = slipped[0]
        raise DataError(
            f"{where}: {len(slipped)} row(s) may have values in the wrong columns. Line "
            f"{first.line} has {len(first.cells)} values under {named} headers: "
            f"{repr(first.cells)[:200]}. Quote any value that holds the separator and write out "
            f"empty ones, or pass {option('ragged', True)} to read such rows from the left."
        )
    if all_long:
        warn(
            f"{where}: every row has more values than the {named} headers. The last ones are "
            f"ignored; {option('ragged', True)} accepts that silently."
        )
    if spilled := [record for record, _ in doubtful if len(record.cells) > named]:
        warn(
            f"{where}: {len(spilled)} row(s) have too many values, the first on line "
            f"{spilled[0].line}. The surplus seems to lie in columns that are not used, and is "
            f"ignored; {option('ragged', True)} accepts that silently."
        )
    short = [record for record in odd if len(record.cells) < named]
    if short:
        warn(
            f"{where}: {len(short)} row(s) end early, the first on line {short[0].line}. Their "
            f"last values are read as missing; {option('ragged', True)} accepts that silently."
        )


def _trimmed(cells: Sequence[str]) -> list[str]:
    return [cell.strip(PADDING) for cell in cells]
