"""Read CSV and TSV text into a table of trimmed text.

Polars' own parser pads short rows and can only cut or refuse long ones, so it cannot tell a
slipped row from a harmless one. Arrow's strict parser takes regular files; the standard library's
takes the rest, row by row.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any, Literal

import numpy as np
import polars as pl

from bt_polars._errors import DataError, warn
from bt_polars._files.reading.column_names import count_found
from bt_polars._files.reading.formats import delimited_start, markdown
from bt_polars._files.reading.formats.delimited_ragged import Columns
from bt_polars._files.reading.formats.delimited_records import (
    LINE,
    Record,
    long_cells,
    records,
    trimmed,
)
from bt_polars._files.reading.formats.delimited_start import Start
from bt_polars._files.reading.layout.header import PADDING, filled, unique_names
from bt_polars._files.reading.layout.rows import lone_rows, table_of, trimmed_cells
from bt_polars._files.reading.request import Request
from bt_polars._spelling import option

_BATCH_ROWS = 50_000
_BLOCK_BYTES = 1 << 22
_MOST = 0.8  # of the lines in a quoted value, for it to be taken for swallowed games
_STARTS_PADDING = np.isin(range(256), [space.encode()[0] for space in PADDING])
_ENDS_PADDING = np.isin(range(256), [space.encode()[-1] for space in PADDING])


def read_delimited(
    data: bytes, request: Request, where: str, parser: Literal["arrow", "csv"] | None = None
) -> tuple[pl.DataFrame, str]:
    """The table in the UTF-8 text `data`, and its separator. `parser` allows only that one."""
    top = delimited_start.top_of(data, request)
    if request.dialect.separator in (None, "|") and markdown.is_markdown(top):
        data = markdown.as_delimited(data.decode()).encode()
    elif delimited_start.is_spaced(top, request):
        data = delimited_start.with_tabs(data.decode()).encode()
    top = delimited_start.top_of(data, request)
    with long_cells():
        start = delimited_start.find_start(top, request, where)
    body = None if parser == "csv" else _read_regular(data, len(top[: start.body].encode()), start)
    if body is None:
        assert parser != "arrow"
        with long_cells():
            body = _read_irregular(data.decode(), start, request, where)
    return table_of(start.header, body, request, where), start.separator


def _read_regular(data: bytes, offset: int, start: Start) -> pl.DataFrame | None:
    """Parse from the byte `offset` at speed, or return None if any row needs a closer look."""
    import pyarrow
    import pyarrow.csv

    quoted = data.find(b'"', offset) >= 0
    if quoted and data.count(b'"', offset) % 2:
        return None
    names = [str(index) for index in range(len(start.header))]
    try:
        parsed = pyarrow.csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(data).slice(offset)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=start.separator, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pyarrow.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    frame = pl.DataFrame(pl.from_arrow(parsed, rechunk=False))
    if quoted and any(frame.select(pl.all().str.contains(r'[\r\n]|^ +"').any()).row(0)):
        return None
    padded = [name for name in names if any(map(_may_be_padded, parsed[name].chunks))]
    return frame.with_columns(trimmed_cells(frame.select(padded)).get_columns())


def _may_be_padded(cells: Any) -> bool:
    """Whether a cell of an Arrow array starts or ends with a byte that padding does.

    Looking costs a tenth of trimming, and so about halves the reading of a large clean file.
    """
    _, offsets, text = cells.buffers()
    if not text:
        return False
    bounds = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    content = np.frombuffer(text, np.uint8, bounds[-1])
    if content.view(np.int8).min(initial=127) > ord(" "):  # visible ASCII alone
        return False
    return any(
        is_edge.take(content.take(places, mode="clip")).any()
        for is_edge, places in ((_STARTS_PADDING, bounds), (_ENDS_PADDING, bounds - 1))
    )


def _read_irregular(text: str, start: Start, request: Request, where: str) -> pl.DataFrame:
    width = len(start.header)
    named = max((index for index, cell in enumerate(start.header, 1) if cell), default=width)
    schema = {str(index): pl.String for index in range(width)}
    columns, batches = Columns(width), [pl.DataFrame(schema=schema)]
    odd: dict[int, Record] = {}
    spanning: list[Record] = []
    held = enumerate(
        record
        for record in records(text, start.separator, start.body, where)
        if "".join(record.cells).strip(PADDING)
    )
    usual = None
    while batch := list(islice(held, _BATCH_ROWS)):
        # A separator after every row but the header makes every row longer than it.
        usual = usual or Counter(len(record.cells) for _, record in batch).most_common(1)[0][0]
        regular, rows = [], []
        for row, record in batch:
            cells = record.cells
            if record.lines > 1:
                spanning.append(record._replace(cells=[]))
            rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
            if named <= len(cells) <= width or (
                len(cells) == usual > width and not "".join(cells[width:]).strip(PADDING)
            ):
                regular.append(rows[-1])
            else:
                odd[row] = record
        columns.learn(zip(*regular, strict=True))
        batches.append(pl.DataFrame(dict(zip(schema, zip(*rows, strict=True), strict=True))))
    body = trimmed_cells(pl.concat(batches))
    if not request.dialect.ragged:
        if odd:
            _check_end(odd[max(odd)], text, named, where)
        if suspects := _without_headings(odd, body):
            _judge(suspects, columns, named, _reach(start.header, request), where)
        _warn_of_swallowed_rows(spanning, columns, text, start.separator, where)
    return body


def _without_headings(odd: dict[int, Record], body: pl.DataFrame) -> list[Record]:
    lone = {row for row, record in odd.items() if filled(trimmed(record.cells)) == 1}
    headings = lone.intersection(lone_rows(body).headings) if lone else lone
    return [record for row, record in odd.items() if row not in headings]


def _reach(header: Sequence[str], request: Request) -> int:
    """How many columns from the left hold all that the request uses."""
    names = enumerate(unique_names(header), 1)
    used = [index for index, name in names if count_found(request.named, [name])]
    return len(header) if request.uses_all or not used else used[-1]


def _check_end(last: Record, text: str, named: int, where: str) -> None:
    if len(last.cells) < named and last.end == len(text) and text[-1] not in "\r\n":
        raise DataError(
            f"{where} seems cut short: it stops in line {last.line}, after {len(last.cells)} of "
            f"{named} values. Export it again, or pass {option('ragged', True)} if it is whole."
        )


def _warn_of_swallowed_rows(
    spanning: Sequence[Record], columns: Columns, text: str, separator: str, where: str
) -> None:
    """Two stray quotation marks, such as ditto marks, make one valid value of the rows between."""
    for record in spanning:
        lines = [line for line in LINE.findall(text, record.start, record.end) if line.strip()]
        rows = [trimmed(line.split(separator)) for line in lines]
        if sum(map(columns.reads_as_row, rows)) >= _MOST * len(rows):
            warn(
                "open-quote",
                f"{where}: a quoted value that opens on line {record.line} runs over "
                f"{len(rows) - 1} more line(s) that look like games, and those are not counted. "
                f"Remove any stray quotation marks, or pass {option('ragged', True)} if meant.",
            )
            return


def _judge(odd: Sequence[Record], columns: Columns, named: int, reach: int, where: str) -> None:
    """Raise if a row of the wrong length may be misread; warn of rows that end early."""
    rows = [trimmed(record.cells) for record in odd]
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
            "ragged-rows",
            f"{where}: every row has more values than the {named} headers. The last ones are "
            f"ignored; {option('ragged', True)} accepts that silently.",
        )
    if spilled := [record for record, _ in doubtful if len(record.cells) > named]:
        warn(
            "ragged-rows",
            f"{where}: {len(spilled)} row(s) have too many values, the first on line "
            f"{spilled[0].line}. The surplus seems to lie in columns that are not used, and is "
            f"ignored; {option('ragged', True)} accepts that silently.",
        )
    short = [record for record in odd if len(record.cells) < named]
    if short:
        warn(
            "ragged-rows",
            f"{where}: {len(short)} row(s) end early, the first on line {short[0].line}. Their "
            f"last values are read as missing; {option('ragged', True)} accepts that silently.",
        )
