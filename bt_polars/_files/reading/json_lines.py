"""Read JSON Lines, or one JSON array of objects."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.reading.layout import PADDING
from bt_polars._files.reading.names import fold
from bt_polars._files.reading.request import Request

_SPACE = re.compile(r"(?:\s++|(?:#|//)[^\r\n]*+)*+")  # comments between objects too
_START = re.compile(_SPACE.pattern + r'(?:(\[\s*)?\{\s*["}]|\[\s*\]\s*\Z)')


def is_json(text: str) -> bool:
    """Whether `text` opens as JSON objects do."""
    return _START.match(text) is not None


def read_json(text: str, request: Request, where: str) -> tuple[pl.DataFrame, frozenset[str]]:
    """The table, and its columns whose text is still to be typed.

    A column keeps its JSON type where all its values share one. Otherwise, and for nested
    values, it is text: a type that changes far down never loses or rounds a value.
    """
    needed = {fold(name) for name in request.named}
    columns: dict[str, list[object] | None] = {}
    height = 0
    for record in _objects(text, where):
        for key, value in record.items():
            if key not in columns:
                columns[key] = [] if request.keep_others or fold(key) in needed else None
            values = columns[key]
            if values is not None:
                if len(values) < height:
                    values += [None] * (height - len(values))
                values.append(value)
        height += bool(record)
    series, raw = [], set()
    for key, values in columns.items():
        values = values or []
        name = key if key.strip(PADDING) in columns else key.strip(PADDING)
        column = _series(_whole(name), values + [None] * (height - len(values)))
        series.append(column)
        # Numbers in quotes are text on purpose.
        if column.dtype == pl.String:
            numbers = column.cast(pl.Float64, strict=False)
            if numbers.null_count() > column.null_count() or _types(values) != {str}:
                raw.add(column.name)
    return pl.DataFrame(series), frozenset(raw)


def _objects(text: str, where: str) -> Iterator[dict[str, Any]]:
    decoder, at = json.JSONDecoder(), 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, end = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise DataError(
                f"{where}, line {error.lineno}: this is not valid JSON ({error.msg}). "
                "Mend the line, or export the file again if it was cut short."
            ) from error
        for record in value if isinstance(value, list) else [value]:
            if not isinstance(record, dict):
                line = text.count("\n", 0, at) + 1
                raise DataError(
                    f"{where}, line {line}: expected one JSON object a game, "
                    f"but found {json.dumps(record)[:60]}."
                )
            yield record
        at = end


def _types(values: list[object]) -> set[type]:
    return set(map(type, values)) - {type(None)}


def _series(name: str, values: list[Any]) -> pl.Series:
    types = _types(values)
    if types == {bool}:
        return pl.Series(name, values, pl.Boolean)
    if types == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pl.Series(name, values, pl.Int64)
    exact = (isinstance(value, float) or abs(value or 0) < 2**53 for value in values)
    if types in ({float}, {int, float}) and all(exact):
        return pl.Series(name, values, pl.Float64).fill_nan(None)
    if types != {str}:
        values = [
            value
            if value is None or isinstance(value, str)
            else json.dumps(value, ensure_ascii=False)
            for value in values
        ]
    try:
        text = pl.Series(name, values, pl.String)
    except (UnicodeEncodeError, TypeError):
        text = pl.Series(name, [value and _whole(value) for value in values], pl.String)
    return text.str.strip_chars(PADDING).replace("", None)


def _whole(text: str) -> str:
    """Spell out half of an escaped emoji, which cutting a text leaves and UTF-8 cannot hold."""
    return text.encode(errors="backslashreplace").decode()
