"""From a file's bytes to UTF-8: compression and encodings."""

from __future__ import annotations

import codecs
import re
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

from bt_polars._errors import DataError
from bt_polars._files.reading.sources import damaged
from bt_polars._spelling import option

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Decoding with "surrogateescape" leaves the byte 0xNN as U+DCNN. Windows itself reads the five
# bytes that code page 1252 leaves undefined as Latin-1.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_CHUNK_BYTES = 1 << 20
# Parallel compressors start with a frame that readers skip.
_ZSTANDARD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")
_MARKUP = re.compile(rb"\s*<(!doctype html|html[ >]|\?xml |table[ >])", re.I)
_NOT_PADDING = re.compile(rb"[^\0]")


class Text(NamedTuple):
    """A file's text in UTF-8. It is `doubtful` if Windows-1252 was assumed and looks wrong."""

    content: bytes
    doubtful: bool = False


def decompress(data: bytes, where: str) -> bytes:
    """Undo gzip, bzip2, xz or Zstandard. A stream cut short is an error, never fewer rows."""
    try:
        if data.startswith(b"\x1f\x8b"):
            import gzip

            return gzip.decompress(data)
        if re.match(rb"BZh\d(1AY&SY|\x17rE8P\x90)", data):  # a block, or an empty stream's end
            import bz2

            return _all_streams(data, bz2.BZ2Decompressor)
        if _ZSTANDARD.match(data):
            import pyarrow

            return bytes(pyarrow.input_stream(pyarrow.py_buffer(data), compression="zstd").read())
    except (EOFError, OSError, ValueError, zlib.error) as error:
        if "requires too much memory" in str(error):
            raise DataError(
                f"{where} is Zstandard with a long window, which cannot be read directly. "
                "Decompress it first, as this does: zstd -d --long=31"
            ) from error
        raise damaged(where, error) from error
    if data.startswith(b"\xfd7zXZ\0"):
        import lzma

        try:
            return _all_streams(data, lzma.LZMADecompressor)
        except (EOFError, lzma.LZMAError) as error:
            raise damaged(where, error) from error
    return data


def _all_streams(data: bytes, decompressor: Callable[[], Any]) -> bytes:
    """The standard library takes a damaged later stream for junk at the end, and ignores it."""
    parts, at = [], 0
    while at < len(data):
        stream = decompressor()
        while not stream.eof:
            if not (chunk := data[at : at + _CHUNK_BYTES]):
                raise EOFError("a stream has no end marker")
            parts.append(stream.decompress(chunk))
            at += len(chunk)
        more = _NOT_PADDING.search(data, at - len(stream.unused_data))
        at = more.start() if more else len(data)
    return b"".join(parts)


def decode(data: bytes, encoding: str | None, where: str) -> Text:
    """Decode by the option, else by what the file marks, else as UTF-8 and then Windows-1252."""
    encoding = encoding or _marked_encoding(data)
    doubtful = False
    try:
        if encoding is not None:
            data = data.decode(encoding).encode()
        elif not data.isascii():
            data.decode()
    except UnicodeError as error:
        if encoding is not None:
            raise DataError(
                f"{where} is cut short or is not {encoding} text ({error}). "
                f"Name its encoding, such as {option('encoding', 'cp1252')}."
            ) from error
        # Byte by byte, so that a UTF-8 file with lines pasted from an older one reads right too.
        escaped = data.decode("utf-8", "surrogateescape")
        # Western words never hold four accented letters in a row; other scripts' nearly all do.
        runs = re.findall(r"[^\x00-\x7f]{2,}", escaped)
        doubtful = any(
            len(run.encode("utf-8", "surrogateescape")) >= 4 and re.search("[\udc80-\udcff]", run)
            for run in runs
        )
        data = escaped.translate(_WINDOWS_1252).encode()
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:2000])) > 3 + len(data[:2000]) // 20:
        raise DataError(
            f"{where} is not a table in a known format. "
            "Use Parquet, Arrow IPC, CSV, TSV, JSON, PGN or xlsx."
        )
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if _MARKUP.match(data):
        raise DataError(
            f"{where} is a web page or XML, not a table. Download the file itself rather than the "
            "page that shows it, or open it in a spreadsheet program and save it as CSV or xlsx."
        )
    return Text(_unfenced(data.rstrip(b"\x1a")), doubtful)


def _unfenced(text: bytes) -> bytes:
    """Blank the Markdown fence round a pasted table, keeping the numbers of its lines."""
    if not text.startswith(b"```"):
        return text
    return re.sub(rb"\A```\w*|```\s*\Z", b"", text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start[1::2].count(0) > len(start) / 4 > start[::2].count(0):
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4 > start[1::2].count(0):
        return "utf-16-be"
    return None
