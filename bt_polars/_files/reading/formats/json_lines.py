"""Read JSON Lines, or one JSON array of objects."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from bt_polars._errors import DataError
from bt_polars._files.reading.column_names import count_found, fold
from bt_polars._files.reading.layout.header import PADDING
from bt_polars._files.reading.request import Request, names_two_sides

_SPACE = re.compile(r"(?:\s++|(?:#|//)[^\r\n]*+)*+")  # comments between objects too
_START = re.compile(_SPACE.pattern.encode() + rb'(?:(\[\s*)?\{\s*["}]|\[\s*\]\s*\Z)')


def is_json(text: bytes) -> bool:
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
    first: dict[str, Any] = {}
    for record in _objects(text, where):
        first = first or record
        for key, value in record.items():
            if key not in columns:
                columns[key] = [] if request.keep_others or fold(key) in needed else None
            values = columns[key]
            if values is not None:
                if len(values) < height:
                    values += [None] * (height - len(values))
                values.append(value)
        height += bool(record)
    _check_nesting(first, list(columns), height, request, where)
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


def _check_nesting(
    first: dict[str, Any], keys: list[str], height: int, request: Request, where: str
) -> None:
    """Raise if the objects only wrap the games. A game may itself hold a list, as of its goals."""

    def merit(names: list[str]) -> tuple[int, bool]:
        return count_found(request.named, names), names_two_sides(names)

    lists = list(_lists_in(first, ""))
    if not lists or (request.named and merit(keys)[0] == len(request.named)):
        return
    path, games = max(lists, key=lambda found: (merit(list(found[1][0])), len(found[1])))
    if merit(list(games[0])) > merit(keys) or (height == 1 and not any(merit(keys))):
        raise DataError(
            f"{where}: the games are nested under {path[1:].replace('[]', '')!r}. Save them as a "
            f"file of their own, one object a game, as this does: jq -c '{path}[]'"
        )


def _lists_in(record: dict[str, Any], path: str) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Each list of objects within `record`, with its path as jq spells it."""
    for key, value in record.items():
        inner = f"{path}.{key if key.isidentifier() else json.dumps(key)}"
        if isinstance(value, dict):
            yield from _lists_in(value, inner)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield inner, value
            yield from _lists_in(value[0], f"{inner}[]")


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
