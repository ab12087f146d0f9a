"""Mend the cells of an xlsx file that the workbook reader would misread or choke on."""

from __future__ import annotations

import io
import re
import zipfile
import zlib

UNCALCULATED = "#RECALCULATE"

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?: [^>]*+)?)(?<!/)>\s*+"
    rb"<(?P=prefix)f(?: [^>]*+)?(?:(?<=/)>|/>|>[^<]*+</(?P=prefix)f>)\s*+"
    rb"(?:<(?P=prefix)v(?: ?/>|>(?P<value>[^<]*+)</(?P=prefix)v>)\s*+)?</(?P=prefix)c>"
)
_TYPE = re.compile(rb""" t=["']\w+["']""")
# The reader knows only the errors of older spreadsheets, and refuses a book with any other.
_NEW_ERROR = re.compile(
    rb"""( t=["']e["'](?:[^>]*+>[^<]*+<){1,3}?(?:\w+:)?v>)"""
    rb"#(?!N/A<|DIV/0!<|NAME\?<|NULL!<|NUM!<|REF!<|VALUE!<)[^<]*+"
)
_ASKS_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def mended(data: bytes) -> bytes:
    """The workbook, with the text `UNCALCULATED` for each formula that has no value yet.

    Errors such as #SPILL! become #VALUE!. What is not a whole xlsx file is left to the reader.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book:
            stale = bool(_ASKS_TO_CALCULATE.search(book.read("xl/workbook.xml")))
            changed = {}
            for name in filter(_SHEET.fullmatch, book.namelist()):
                sheet = book.read(name)
                if (new := _marked(_NEW_ERROR.sub(rb"\1#VALUE!", sheet), stale)) != sheet:
                    changed[name] = new
            if not changed:
                return data
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
                for name in dict.fromkeys(book.namelist()):
                    copy.writestr(name, changed.get(name) or book.read(name))
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError):
        return data
    return buffer.getvalue()


def _marked(sheet: bytes, stale: bool) -> bytes:
    if not _FORMULA.search(sheet):
        return sheet
    # Libraries that write formulas store no value, or else 0 for all, and ask for a calculation.
    zeros = stale and all(
        cell["value"] in (None, b"", b"0") for cell in _FORMULA_CELL.finditer(sheet)
    )

    def mark(cell: re.Match[bytes]) -> bytes:
        is_text = re.search(rb"""t=["']str["']""", cell["attributes"]) is not None
        has_value = cell["value"] or (is_text and re.search(rb"[<:]v ?/?>", cell[0]))
        if has_value and (is_text or not zeros):
            return cell[0]
        prefix, attributes = cell["prefix"], _TYPE.sub(b"", cell["attributes"])
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    return _FORMULA_CELL.sub(mark, sheet)
