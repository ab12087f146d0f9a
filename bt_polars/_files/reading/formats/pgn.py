"""Read chess games in Portable Game Notation. A game's tags are its row, and its moves are left."""

from __future__ import annotations

import re

import polars as pl

from bt_polars._files.reading.layout.header import PADDING

_START = re.compile(rb'(?:\s++|[%;][^\r\n]*+)*+\[\w+\s+"[^\r\n]*?"\s*\]')
_TAG = re.compile(r'(?<![^\r\n\]])[ \t]*\[(\w+)[ \t]+"((?:\\.|[^\\\r\n])*?)"[ \t]*\]')


def is_pgn(text: bytes) -> bool:
    return _START.match(text) is not None


def read_pgn(text: str) -> pl.DataFrame:
    """A column of text for each tag. PGN writes what is unknown, as of a date, with "?"."""
    games: list[dict[str, str]] = []
    end = 0
    for tag in _TAG.finditer(text):
        if not games or tag[1] in games[-1] or text[end : tag.start()].strip():
            games.append({})
        games[-1][tag[1]], end = tag[2], tag.end()
    names = dict.fromkeys((name for game in games for name in game), pl.String)
    value = pl.all().str.replace_all(r'\\(["\\])', "$1").str.strip_chars(PADDING)
    return pl.DataFrame(games, names).select(
        value.str.replace(r"^[\d.?]*\?[\d.?]*$", "").replace("", None)
    )
