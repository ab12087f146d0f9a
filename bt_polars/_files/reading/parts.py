"""Open each input file by what its bytes say it is, under the column names of the request."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import polars as pl

from bt_polars._errors import DataError, warn
from bt_polars._files.reading import missing_columns, sources
from bt_polars._files.reading.column_names import find, fold
from bt_polars._files.reading.formats import decode, excel, json_lines, pgn
from bt_polars._files.reading.formats.delimited import read_delimited
from bt_polars._files.reading.layout.header import PADDING
from bt_polars._files.reading.request import Part, Request
from bt_polars._files.reading.sources import Source
from bt_polars._spelling import option

_STREAM_START = b"\xff\xff\xff\xff"
_STREAM_END = _STREAM_START + bytes(4)


def open_parts(files: Sequence[Source], request: Request, share: bool = True) -> Iterator[Part]:
    """The files in order. Columnar ones stay lazy, and alike neighbours may `share` a scan."""
    spellings: dict[str, str] = {}

    def likeness(file: Source) -> object:
        kind = sources.columnar_format(file.local)
        return (kind, file.keys, sources.scan(file).collect_schema()) if kind and share else file

    for _, group in groupby(files, likeness):
        alike = list(group)
        first = alike[0]
        if sources.columnar_format(first.local):
            part = Part(first.path, sources.scan_alike(alike, request.keep_others))
        else:
            part = _load(first, request)
        part = part._replace(frame=sources.with_keys(part.frame, first.keys))
        yield _renamed(part, request, spellings)


def _load(file: Source, request: Request) -> Part:
    path = file.path
    data = decode.decompress(Path(file.local).read_bytes(), path)
    if data.startswith(_STREAM_START) and not data.endswith(_STREAM_END):
        raise sources.damaged(path, EOFError("the Arrow stream has no end marker"))
    for start, read in (
        (b"PAR1", pl.read_parquet),
        (b"ARROW1\0\0", pl.read_ipc),
        (_STREAM_START, _read_streams),
    ):
        if data.startswith(start):
            try:
                return Part(path, read(io.BytesIO(data)).lazy())
            except sources.UNREADABLE as error:
                raise sources.damaged(path, error) from error
    if excel.is_workbook(data):
        table = excel.read_workbook(data, request, path)
        return Part(path, table.lazy(), frozenset(table.columns))
    text = decode.decode(data, request.dialect.encoding, path)
    del data
    if json_lines.is_json(text.content):
        table, raw = json_lines.read_json(text.content.decode(), request, path)
        return Part(path, table.lazy(), raw)
    if pgn.is_pgn(text.content):
        table, separator = pgn.read_pgn(text.content.decode()), None
    else:
        table, separator = read_delimited(text.content, request, path)
    if text.doubtful:
        _report_encoding(table, request, path)
    if table.width == 1 and not request.named and len(re.split(r"[ :~^]+", table.columns[0])) > 2:
        warn(
            "one-column",
            f"{path} is read as one column, {table.columns[0][:60]!r}. If that is several, give "
            f"what parts them with {option('separator')}.",
        )
    return Part(path, table.lazy(), frozenset(table.columns), separator)


def _read_streams(file: io.BytesIO) -> pl.DataFrame:
    """Every Arrow stream in `file`. Polars stops at the end of the first."""
    data = file.getvalue()
    if _STREAM_END + _STREAM_START not in data:
        return pl.read_ipc_stream(file)
    import pyarrow

    source, tables = pyarrow.BufferReader(data), []
    try:
        while source.tell() < len(data):
            tables.append(pl.DataFrame(pyarrow.ipc.open_stream(source).read_all()))
    except pyarrow.ArrowException as error:
        raise OSError(str(error)) from error
    return pl.concat(tables)


def _report_encoding(table: pl.DataFrame, request: Request, path: str) -> None:
    needed = {fold(name): name for name in request.named}
    for column in table:
        garbled = column.filter(column.str.contains(r"[^\x00-\x7f]{2}"))
        if len(garbled):
            request.doubt(
                needed.get(fold(column.name), column.name),
                f"{path} is not UTF-8, and as Windows-1252 its column {column.name!r} holds "
                f"{garbled[0][:40]!r}. Name the file's encoding, such as "
                f"{option('encoding', 'cp1251', 'cp932', 'gbk')}.",
            )


def _renamed(part: Part, request: Request, spellings: dict[str, str]) -> Part:
    """Spell needed columns as asked, and the others as the first file that held them did."""
    headers = part.frame.collect_schema().names()
    matches = {name: find(name, headers, part.where) for name in request.named}
    found = {name: header for name, header in matches.items() if header is not None}
    if missing := [name for name in matches if name not in found]:
        raise missing_columns.error_for(missing, part, request)
    new = {found[name]: name for name in request.needed}
    if len(new) < len(set(request.needed)):
        raise DataError(f"Two of the names {list(request.needed)} mean one column of {part.where}.")
    for name in request.extra:
        new.setdefault(found[name], name)
    for name in request.if_held:
        if (header := find(name, headers, part.where)) is not None:
            new.setdefault(header, name)
    if request.keep_others:
        for header in (header for header in headers if header not in new):
            name = spellings.setdefault(fold(header), header.strip(PADDING))
            new[header] = header if name in headers or name in new.values() else name
        new = {header: new[header] for header in headers}
    kept = {name: header for header, name in new.items()} | found
    # By position, since Polars takes a name such as "^.*$" or "*" for a pattern.
    frame = part.frame.select(pl.nth(headers.index(old)).alias(name) for name, old in kept.items())
    return part._replace(frame=frame, raw=frozenset(n for n in kept if kept[n] in part.raw))
